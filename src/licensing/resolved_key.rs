//! One key on one machine, with its license and its seat, and the checks that follow from them.

use std::sync::OnceLock;

use super::licenses::Status;
use super::presented::Presented;
use super::validation::Validation;
use super::{Validity, seats};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::error::Result;
use crate::platform::id::MachineId;
use crate::platform::input::{Seats, text_enum, tidy};
use crate::platform::license_key::{FingerprintHash, KeyError};
use crate::platform::rendered::Rendered;
use crate::platform::secrets::Secret;

/// On an unlimited license, further machines pass without a record, so that they cannot fill the
/// disk.
const MAX_RECORDED_SEATS: i64 = 100_000;

text_enum! {
    /// Why a key was refused, in the order of the checks.
    pub enum Refusal {
        BadFormat = "bad_format",
        BadSignature = "bad_signature",
        NotFound = "not_found",
        Revoked = "revoked",
        Suspended = "suspended",
        ProductMismatch = "product_mismatch",
        Expired = "expired",
        FingerprintMismatch = "fingerprint_mismatch",
        MachineCapExceeded = "machine_cap_exceeded",
        /// The same, while the original daemon's names are switched on.
        TooManyMachines = "too_many_machines",
        /// The machine has had another trial of the product.
        TrialUsed = "trial_used",
        /// From a heartbeat only: the machine holds no seat.
        NotActivated = "not_activated",
    }
}

impl From<KeyError> for Refusal {
    fn from(error: KeyError) -> Self {
        match error {
            KeyError::BadFormat => Self::BadFormat,
            KeyError::BadSignature => Self::BadSignature,
        }
    }
}

/// Holds nothing that depends on the time, so it stays true until the license or its seats change.
#[derive(Debug)]
pub struct ResolvedKey {
    pub presented: Presented,
    pub fingerprint: Option<FingerprintHash>,
    pub license: Validity,
    pub seat: Option<MachineId>,
    /// A key with today's terms, if the presented one has older ones.
    pub fresh_key: Option<Secret>,
    /// What a validation that passes before the expiry is told.
    pub answer: OnceLock<Rendered<Validation>>,
}

impl ResolvedKey {
    pub fn load(
        db: &Db<'_>,
        presented: Presented,
        fingerprint: Option<FingerprintHash>,
    ) -> Result<Result<Self, Refusal>> {
        match presented.license().first(db)? {
            None => Ok(Err(Refusal::NotFound)),
            Some(license) => Self::of(db, presented, fingerprint, license),
        }
    }

    pub fn of(
        db: &Db<'_>,
        presented: Presented,
        fingerprint: Option<FingerprintHash>,
        license: Validity,
    ) -> Result<Result<Self, Refusal>> {
        if presented.is_replaced(&license) {
            return Ok(Err(Refusal::Revoked));
        }
        if presented.is_forged(db)? {
            return Ok(Err(Refusal::BadSignature));
        }
        let seat =
            fingerprint.map(|hash| seats::held_by(db, license.id, hash)).transpose()?.flatten();
        let is_stale = !presented.is_up_to_date(db, &license) && !presented.is_ahead_of(&license);
        let fresh_key = is_stale.then(|| presented.renewed(db, &license));
        Ok(Ok(Self { presented, fingerprint, license, seat, fresh_key, answer: OnceLock::new() }))
    }

    pub fn reload(&self, db: &Db<'_>) -> Result<Result<Self, Refusal>> {
        Self::load(db, self.presented.clone(), self.fingerprint)
    }

    pub fn needs_seat(&self) -> bool {
        let Validity { max_machines, active_count, .. } = self.license;
        self.seat.is_none()
            && (max_machines != Seats::UNLIMITED || active_count < MAX_RECORDED_SEATS)
    }

    /// Whether a new machine that finds no room might yet get a seat that has lapsed.
    pub fn may_find_lapsed_seat(&self, product_slug: Option<&str>, now: Time) -> bool {
        !self.license.seat_timeout_seconds.is_zero()
            && self.check(product_slug, now).is_ok()
            && self.admit(product_slug, now).is_err()
    }

    /// Every check but the one for a free seat.
    pub fn check(&self, product_slug: Option<&str>, now: Time) -> Result<(), Refusal> {
        let license = &self.license;
        match license.status {
            Status::Revoked => return Err(Refusal::Revoked),
            Status::Suspended => return Err(Refusal::Suspended),
            Status::Active => {}
        }
        let slug = product_slug.map(tidy).filter(|slug| !slug.is_empty());
        if slug.is_some_and(|slug| !license.is_for(slug)) {
            return Err(Refusal::ProductMismatch);
        }
        if license.is_expired(now) {
            return Err(Refusal::Expired);
        }
        match (self.presented.bound_to(), self.fingerprint) {
            (Some(bound), Some(presented)) if bound != presented => {
                Err(Refusal::FingerprintMismatch)
            }
            _ => Ok(()),
        }
    }

    /// Every check. `Some` is a machine that is new and may take a seat.
    pub fn admit(
        &self,
        product_slug: Option<&str>,
        now: Time,
    ) -> Result<Option<FingerprintHash>, Refusal> {
        self.check(product_slug, now)?;
        let newcomer = self.fingerprint.filter(|_| self.needs_seat());
        match self.license.max_machines {
            seats if newcomer.is_none() || seats.has_room(self.license.active_count) => {
                Ok(newcomer)
            }
            Seats::ONE => Err(Refusal::FingerprintMismatch),
            _ => Err(Refusal::MachineCapExceeded),
        }
    }
}
