//! How the copy stands, for the API, the pages, the doctor and the metrics alike.

use serde::Serialize;
use utoipa::ToSchema;

use super::lines::Hold;
use super::progress::Progress;
use super::settings::Settings;
use super::tracking::Change;
use super::{DestinationUrl, files};
use crate::access::{Permit, can};
use crate::platform::app::Db;
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::input::{Name, text_enum};

/// A copy that is further behind calls for the operator.
const LATE_AFTER: i64 = 15 * MINUTE;
const SAME_DISK: &str =
    "the destination is on the same disk as the data, so the copy is lost if that disk dies";

text_enum! {
    #[schema(as = OffsiteState)]
    pub enum State {
        Off = "off",
        /// A whole copy is being sent, and the present recovery key opens none yet.
        Starting = "starting",
        /// It has every change, apart from counters and last-seen times.
        Current = "current",
        Behind = "behind",
        /// Nothing is copied until the master confirms that this server is the live one.
        Held = "held",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Offsite {
    pub state: State,
    pub url: Option<DestinationUrl>,
    pub username: Option<Name>,
    /// Whatever was committed before this time is in the copy.
    pub copied_at: Option<Time>,
    /// How long the oldest change has waited: 0 in an idle shop, and null while the copy is off.
    pub age_seconds: Option<i64>,
    /// The files of releases that the copy does not have yet. They follow the changes.
    pub files_waiting: i64,
    /// When a restore from the copy was last tried with success.
    pub proved_at: Option<Time>,
    /// Why nothing is being copied.
    pub problem: Option<String>,
    pub warnings: Vec<String>,
}

impl Hold {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Outdated => {
                "the destination has newer data than this server, or another server is still \
                 writing to it"
            }
            Self::Replaced => {
                "a server that was restored from this shop's data has taken over, and this one \
                 lacks whatever has happened there"
            }
        }
    }
}

impl Offsite {
    pub fn of(db: &Db<'_>) -> Result<Self> {
        let (settings, progress) = (Settings::load(db)?, Progress::checked(db)?);
        let state = match &progress.run {
            _ if settings.is_none() => State::Off,
            _ if progress.hold.is_some() => State::Held,
            Some(run) if run.has_state && Change::is_any(db, false)? => State::Behind,
            Some(run) if run.has_state => State::Current,
            _ => State::Starting,
        };
        let waited = progress.behind_since.filter(|_| state != State::Current);
        let rival_seen_at = progress.rival_seen_at.filter(|at| db.now - *at < 7 * DAY);
        let files = settings.as_ref().map(|it| files::waiting(db, it)).transpose()?;
        let (files_waiting, file_failure) = files.unwrap_or_default();
        let warnings = [
            file_failure.map(|cause| format!("the copy lacks the file {cause}")),
            settings.as_ref().filter(|it| it.is_same_disk).map(|_| SAME_DISK.to_owned()),
            progress.proof_failure.map(|cause| format!("the last proof failed: {cause}")),
            rival_seen_at.map(|at| {
                format!(
                    "a second server, restored from this one, was seen on {}; only one of them \
                     should run",
                    format::moment(at)
                )
            }),
        ];
        let failure = progress.failure.map(|cause| format!("the destination fails: {cause}"));
        Ok(Self {
            state,
            files_waiting,
            age_seconds: settings
                .is_some()
                .then(|| waited.map_or(0, |since| (db.now - since).max(0))),
            username: settings.as_ref().and_then(|it| it.username.clone()),
            url: settings.map(|it| it.url),
            copied_at: progress.copied_at,
            proved_at: progress.proved_at,
            problem: progress.hold.map(|hold| hold.in_words().into()).or(failure),
            warnings: warnings.into_iter().flatten().collect(),
        })
    }

    pub fn is_late(&self) -> bool {
        let is_at_work = self.state == State::Starting && self.problem.is_none();
        self.state == State::Held || (self.age_seconds > Some(LATE_AFTER) && !is_at_work)
    }

    /// Such as `2 hours behind`.
    pub fn age_in_words(&self) -> String {
        match (self.state, self.age_seconds.unwrap_or(0)) {
            (State::Off, _) => "off".into(),
            (State::Held, _) => "stopped until you confirm".into(),
            (State::Starting, _) if self.problem.is_none() => "sending a whole copy".into(),
            (State::Current, _) if self.files_waiting > 0 => {
                "up to date, but for some files".into()
            }
            (State::Current, _) => "up to date".into(),
            (_, ..MINUTE) => "under a minute behind".into(),
            (_, age) => format!("{} behind", format::roughly(age)),
        }
    }
}

pub async fn get(permit: Permit<can::Govern>) -> Result<Offsite> {
    permit.read(|db, _| Offsite::of(db)).await
}
