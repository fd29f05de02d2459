use std::fmt::{self, Display};
use std::ops::{Add, Sub};
use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use rusqlite::types::{FromSql, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;

use crate::platform::input::schema;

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

    /// After any other.
    pub(crate) const END: Self = Self(i64::MAX);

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

    /// Such as `2030-01-31`, in UTC.
    pub fn date(self) -> String {
        self.timestamp().strftime("%F").to_string()
    }

    /// The same day and time of day, or the month's last day if it has no such day.
    pub fn plus_months(self, months: i64) -> Self {
        let moved = jiff::Span::new()
            .try_months(months)
            .and_then(|span| self.in_utc().checked_add(span))
            .and_then(|time| Offset::UTC.to_timestamp(time));
        Self(moved.map_or(if months < 0 { i64::MIN } else { i64::MAX }, jiff::Timestamp::as_second))
    }

    /// `None` unless this is a whole number of calendar months from `first`.
    pub fn months_since(self, first: Self) -> Option<i64> {
        let index = |time: DateTime| 12 * i64::from(time.year()) + i64::from(time.month());
        Some(index(self.in_utc()) - index(first.in_utc()))
            .filter(|months| first.plus_months(*months) == self)
    }

    fn in_utc(self) -> DateTime {
        Offset::UTC.to_datetime(self.timestamp())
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
