use serde::Deserialize;
use utoipa::ToSchema;

use super::bounded;
use crate::platform::clock::{CENTURY, DAY, Time};
use crate::platform::error::{Error, Result};

bounded!(Seconds, 0, CENTURY);
bounded!(Days, 0, CENTURY / DAY);
bounded!(Months, 0, 1200);
bounded!(Rank, 0, 1_000_000);
bounded! {
    /// How many machines may hold a license at once. 0 is any number.
    Seats, 0, 1_000_000
}
bounded! {
    /// How many times a tier's price and seats one license has.
    Quantity, 1, 10_000
}
bounded! {
    /// In basis points: 1900 is 19%.
    TaxRate, 0, 10_000
}
bounded!(BatchSize, 1, 1000);
bounded!(LeaseSeconds, 60, CENTURY);
bounded!(Uses, 1, 1_000_000_000);
bounded!(PageSize, 1, 1000);
bounded!(Offset, 0, 1_000_000_000);

impl Seconds {
    pub const fn is_zero(self) -> bool {
        self.0 == 0
    }
}

impl LeaseSeconds {
    /// Outlasts a home server's holiday.
    pub const fn usual() -> Self {
        Self(7 * DAY)
    }
}

impl Months {
    #[expect(clippy::trivially_copy_pass_by_ref, reason = "serde passes a reference")]
    pub const fn is_zero(&self) -> bool {
        self.0 == 0
    }

    /// For programs that know periods only in days: 30 for one month, and 365 for twelve.
    pub const fn in_days(self) -> Days {
        Days(self.0 * 365 / 12)
    }
}

impl From<Days> for Seconds {
    fn from(days: Days) -> Self {
        Self(days.0 * DAY)
    }
}

impl Quantity {
    pub const ONE: Self = Self(1);

    pub const fn one() -> Self {
        Self::ONE
    }

    #[expect(clippy::trivially_copy_pass_by_ref, reason = "serde passes a reference")]
    pub const fn is_one(&self) -> bool {
        self.0 == 1
    }
}

impl Seats {
    pub const ONE: Self = Self(1);
    pub const MOST: Self = Self(1_000_000);
    pub const UNLIMITED: Self = Self(0);

    /// `None` past the limit.
    pub fn times(self, quantity: Quantity) -> Option<Self> {
        (self.0 * quantity.0).try_into().ok()
    }

    pub fn exceeds(self, other: Self) -> bool {
        other != Self::UNLIMITED && (self == Self::UNLIMITED || self > other)
    }

    pub fn has_room(self, taken: i64) -> bool {
        self == Self::UNLIMITED || taken < self.0
    }
}

#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
pub struct Paging {
    /// How many rows to return. The default is 100.
    limit: Option<PageSize>,
    /// How many rows to skip.
    offset: Option<Offset>,
}

impl Paging {
    /// What is out of range gets the default.
    pub fn new(limit: i64, offset: i64) -> Self {
        Self { limit: limit.try_into().ok(), offset: offset.try_into().ok() }
    }

    pub fn limit(self) -> i64 {
        self.limit.map_or(100, i64::from)
    }

    pub fn offset(self) -> i64 {
        self.offset.map_or(0, i64::from)
    }
}

pub fn within_century(field: &str, time: Option<Time>, now: Time) -> Result<()> {
    match time {
        Some(time) if time - now > CENTURY => {
            Err(Error::invalid(field, "must be within 100 years"))
        }
        _ => Ok(()),
    }
}
