//! What this area holds in memory.

use futures_util::future::BoxFuture;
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
use crate::platform::secrets::Secret;

/// Brings back whatever a key holds that a restore has lost. That needs the ledger, which is above.
pub type Heal = fn(App, Secret) -> BoxFuture<'static, Result<()>>;

pub struct State {
    pub(super) heal: Heal,
    pub(super) issuer: Issuer,
    pub(super) cache: ValidationCache,
    pub(super) activity: Activity,
    pub(super) counts: Counts,
    /// Seats that apps give back.
    pub(super) release_limit: RateLimit<LicenseId>,
    pub(super) started_at: Time,
}

impl State {
    pub fn new(clock: &Clock, issuer: Issuer, heal: Heal) -> Self {
        Self {
            heal,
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
