//! How much each license may download, so that a leaked link cannot fill a home's uplink.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use quick_cache::sync::Cache;

use crate::platform::clock::DAY;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::format;
use crate::platform::id::{LicenseId, ProductId};
use crate::platform::input::Seats;

const MAX_TRACKED: usize = 50_000;
const MOST_SEATS: u64 = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Account {
    License(LicenseId),
    /// For a public release, and for a trial, of which anybody can have many.
    Client(ProductId, IpAddr),
}

/// Bytes a day, in copies of the product's largest file: 30, or fewer of a huge one, and two for
/// each further seat.
pub fn daily_bytes(largest_file: u64, seats: Seats) -> u64 {
    let seats = match i64::from(seats).unsigned_abs() {
        0 => MOST_SEATS,
        seats => seats.min(MOST_SEATS),
    };
    let copies = ((20 << 30) / largest_file.max(1)).clamp(5, 30) + 2 * (seats - 1);
    largest_file.max(1) * copies
}

/// What has been taken, and drains evenly.
#[derive(Default)]
struct Level {
    bytes: u64,
    at: Duration,
}

impl Level {
    /// The error is how many seconds to wait.
    fn take(&mut self, bytes: u64, daily: u64, now: Duration) -> Result<(), u64> {
        let day = u128::from(DAY.unsigned_abs());
        let drained = u128::from(now.saturating_sub(self.at).as_secs()) * u128::from(daily) / day;
        // Time that has drained nothing yet still counts later.
        if drained > 0 {
            (self.bytes, self.at) =
                (self.bytes.saturating_sub(drained.try_into().unwrap_or(u64::MAX)), now);
        }
        match (self.bytes + bytes).saturating_sub(daily) {
            0 => {
                self.at = if self.bytes == 0 { now } else { self.at };
                self.bytes += bytes;
                Ok(())
            }
            over => {
                Err((u128::from(over) * day).div_ceil(daily.into()).try_into().unwrap_or(u64::MAX))
            }
        }
    }
}

pub struct Allowances(Cache<Account, Arc<Mutex<Level>>>);

/// Bytes that are paid for and not yet sent. Dropping it gives them back, so that a download which
/// is cut off and resumed costs no more than a whole one.
pub struct Credit {
    levels: Vec<Arc<Mutex<Level>>>,
    pub unsent: u64,
}

impl Drop for Credit {
    fn drop(&mut self) {
        for level in &self.levels {
            let mut level = level.lock();
            level.bytes = level.bytes.saturating_sub(self.unsent);
        }
    }
}

impl Allowances {
    pub fn new() -> Self {
        Self(Cache::new(MAX_TRACKED))
    }

    pub(super) fn take(
        &self,
        accounts: &[Account],
        bytes: u64,
        daily: u64,
        now: Duration,
    ) -> Result<Credit> {
        let mut credit = Credit { levels: Vec::new(), unsent: bytes };
        for account in accounts {
            let level = self.0.get_or_insert_with(account, || Ok::<_, Error>(Arc::default()))?;
            level.lock().take(bytes, daily, now).map_err(|seconds| {
                let wait = format::roughly(seconds.cast_signed().max(60));
                Error::new(
                    Kind::RateLimited { retry_after_seconds: seconds },
                    format_args!("this has been downloaded too often today; try again in {wait}"),
                )
            })?;
            credit.levels.push(level);
        }
        Ok(credit)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn no_history_gets_more_than_its_days_allow_and_the_wait_is_enough(
            largest in prop_oneof![1..100_u64, 1..=(8_u64 << 30)],
            steps in prop::collection::vec((0..2000_u64, 1..=100_u64), 1..200),
        ) {
            let (daily, mut level) = (daily_bytes(largest, Seats::ONE), Level::default());
            let (mut seconds, mut sent) = (0, 0);
            for (pause, percent) in steps {
                let bytes = (largest * percent).div_ceil(100);
                seconds += pause;
                if let Err(wait) = level.take(bytes, daily, Duration::from_secs(seconds)) {
                    seconds += wait;
                    prop_assert_eq!(level.take(bytes, daily, Duration::from_secs(seconds)), Ok(()));
                }
                sent += bytes;
                prop_assert!(sent <= daily + daily * seconds / 86_400);
            }
        }
    }
}
