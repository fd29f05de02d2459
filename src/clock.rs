//! The only source of time, so that tests can move it.

use std::fmt::{self, Display};
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::{Duration, Instant};

use rusqlite::types::{FromSql, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;
use tokio::sync::watch;

use crate::input::schema;

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
/// The longest duration that any input may name.
pub const CENTURY: i64 = 36_525 * DAY;

/// A moment, to the second. Unix seconds in the database and in keys, RFC 3339 on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Time(i64);

schema!(
    Time,
    json!({"type": "string", "format": "date-time", "examples": ["2030-01-31T12:00:00Z"]})
);

impl Time {
    /// As the time at which something is due: at once.
    pub const EPOCH: Self = Self(0);

    pub const fn from_unix(seconds: i64) -> Self {
        Self(seconds)
    }

    pub const fn unix(self) -> i64 {
        self.0
    }

    /// Midnight UTC of the same day.
    pub const fn start_of_day(self) -> Self {
        Self(self.0 - self.0.rem_euclid(DAY))
    }

    fn timestamp(self) -> jiff::Timestamp {
        jiff::Timestamp::from_second(self.0).unwrap_or(jiff::Timestamp::MAX)
    }
}

impl Add<i64> for Time {
    type Output = Self;

    fn add(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds))
    }
}

impl Sub<i64> for Time {
    type Output = Self;

    fn sub(self, seconds: i64) -> Self {
        Self(self.0.saturating_sub(seconds))
    }
}

impl Sub for Time {
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

impl Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.timestamp(), f)
    }
}

impl FromStr for Time {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let timestamp: jiff::Timestamp = (text.trim().parse())
            .map_err(|_| "must be an RFC 3339 time with a zone, such as 2030-01-31T12:00:00Z")?;
        // In a license key, second 0 means "never".
        match timestamp.as_second() {
            seconds @ 1.. => Ok(Self(seconds)),
            _ => Err("must be after 1970-01-01T00:00:00Z"),
        }
    }
}

impl TryFrom<String> for Time {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl ToSql for Time {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        self.0.to_sql()
    }
}

impl FromSql for Time {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_i64().map(Self)
    }
}

#[derive(Debug, Clone)]
pub struct Clock(Source);

#[derive(Debug, Clone)]
enum Source {
    System { started: Instant },
    Manual(watch::Sender<Dial>),
}

#[derive(Debug, Clone, Copy)]
struct Dial {
    now: Time,
    /// How far it has jumped, in all.
    set_by: i64,
}

impl Clock {
    pub fn system() -> Self {
        Self(Source::System { started: Instant::now() })
    }

    /// A clock that stands still until [`Clock::advance`] moves it.
    pub fn manual(start: Time) -> Self {
        Self(Source::Manual(watch::Sender::new(Dial { now: start, set_by: 0 })))
    }

    /// Moves a manual clock and wakes whatever sleeps on it.
    pub fn advance(&self, seconds: i64) {
        self.turn(seconds, 0);
    }

    /// Sets a manual clock's date, though no time has passed.
    pub fn jump(&self, seconds: i64) {
        self.turn(seconds, seconds);
    }

    fn turn(&self, seconds: i64, set_by: i64) {
        let Source::Manual(dial) = &self.0 else { panic!("only a manual clock can be moved") };
        dial.send_modify(|dial| {
            *dial = Dial { now: dial.now + seconds, set_by: dial.set_by + set_by }
        });
    }

    pub fn now(&self) -> Time {
        match &self.0 {
            #[expect(clippy::disallowed_methods, reason = "this is the clock")]
            Source::System { .. } => Time(jiff::Timestamp::now().as_second()),
            Source::Manual(dial) => dial.borrow().now,
        }
    }

    /// Time since a fixed point. Unlike [`Clock::now`], setting the system's date does not move it.
    pub(crate) fn elapsed(&self) -> Duration {
        match &self.0 {
            Source::System { started } => started.elapsed(),
            Source::Manual(dial) => {
                let Dial { now, set_by } = *dial.borrow();
                Duration::from_secs((now.0 - set_by).unsigned_abs())
            }
        }
    }

    /// Waits for `deadline`, but a minute at most, so that a caller notices when the date is set.
    pub(crate) async fn sleep_until(&self, deadline: Time) {
        match &self.0 {
            Source::System { .. } => {
                let seconds = (deadline - self.now()).clamp(0, MINUTE);
                tokio::time::sleep(Duration::from_secs(seconds.unsigned_abs())).await;
            }
            Source::Manual(dial) => {
                let before = dial.borrow().set_by;
                let is_due = |dial: &Dial| dial.now >= deadline || dial.set_by != before;
                drop(dial.subscribe().wait_for(is_due).await);
            }
        }
    }
}
