//! What this area holds in memory.

use rusqlite::Connection;

use super::Issuer;
use super::activity::Activity;
use super::cache::ValidationCache;
use super::validation::Counts;
use crate::platform::app::App;
use crate::platform::clock::{Clock, HOUR, Time};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;
use crate::platform::rate_limit::RateLimit;

pub struct State {
    pub(super) issuer: Issuer,
    pub(super) cache: ValidationCache,
    pub(super) activity: Activity,
    pub(super) counts: Counts,
    /// Seats that apps give back.
    pub(super) release_limit: RateLimit<LicenseId>,
    pub(super) started_at: Time,
}

impl State {
    pub fn new(clock: &Clock, issuer: Issuer) -> Self {
        Self {
            issuer,
            cache: ValidationCache::new(),
            activity: Activity::default(),
            counts: Counts::default(),
            release_limit: RateLimit::new(clock, 1000, HOUR),
            started_at: clock.now(),
        }
    }

    /// Returns what the writer must run after each commit.
    pub fn watch(&self, writer: &Connection) -> Result<impl Fn() + Send + use<>> {
        self.cache.watch(writer)
    }

    pub(super) fn of(app: &App) -> &Self {
        app.state()
    }
}
