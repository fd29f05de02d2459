//! Rate limits that follow our [`Clock`] and stay within a fixed amount of memory.

use std::hash::Hash;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use governor::middleware::NoOpMiddleware;
use governor::state::{InMemoryState, NotKeyed};
use governor::{Quota, RateLimiter};
use quick_cache::sync::Cache;

use crate::platform::clock::Clock;
use crate::platform::error::{Error, Kind, Result};

const MAX_TRACKED_KEYS: usize = 10_000;

type Bucket = RateLimiter<NotKeyed, InMemoryState, Clock, NoOpMiddleware<Duration>>;

impl governor::clock::Clock for Clock {
    type Instant = Duration;

    fn now(&self) -> Duration {
        self.elapsed()
    }
}

pub struct RateLimit<K> {
    buckets: Cache<K, Arc<Bucket>>,
    quota: Quota,
    clock: Clock,
}

impl<K: Hash + Eq + Clone> RateLimit<K> {
    /// Allows each key `burst` at once, and as many again over each `period_seconds`.
    pub fn new(clock: &Clock, burst: u32, period_seconds: i64) -> Self {
        let period = Duration::from_secs(period_seconds.unsigned_abs());
        let quota = Quota::with_period(period / burst)
            .zip(NonZeroU32::new(burst))
            .map(|(quota, burst)| quota.allow_burst(burst))
            .expect("a limit has a period and a burst");
        Self { buckets: Cache::new(MAX_TRACKED_KEYS), quota, clock: clock.clone() }
    }

    pub fn take(&self, key: &K) -> Result<()> {
        let bucket = self.buckets.get_or_insert_with(key, || {
            Ok::<_, Error>(Arc::new(RateLimiter::direct_with_clock(self.quota, self.clock.clone())))
        })?;
        bucket.check().map_err(|until| {
            let wait = until.wait_time_from(self.clock.elapsed());
            let seconds = wait.as_secs() + u64::from(wait.subsec_nanos() > 0);
            Error::new(
                Kind::RateLimited { retry_after_seconds: seconds },
                format_args!("too many attempts; try again in {seconds} seconds"),
            )
        })
    }
}
