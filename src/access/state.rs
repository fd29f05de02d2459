//! What this area holds in memory.

use super::idempotency::KeyLocks;
use super::sign_in::GuessLimits;
use crate::platform::app::App;
use crate::platform::clock::Clock;
use crate::platform::counters::Counters;
use crate::platform::id::ApiKeyId;

pub struct State {
    pub(super) guess_limits: GuessLimits,
    pub(super) idempotency_locks: KeyLocks,
    pub(super) key_uses: Counters<ApiKeyId>,
}

impl State {
    pub fn new(clock: &Clock) -> Self {
        Self {
            guess_limits: GuessLimits::new(clock),
            idempotency_locks: KeyLocks::default(),
            key_uses: Counters::default(),
        }
    }

    pub(super) fn of(app: &App) -> &Self {
        app.state()
    }
}
