//! Refusals are recorded within a budget, so that a flood of them cannot fill the disk.

use std::sync::atomic::{AtomicU64, Ordering};

use super::Deed;
use super::entries::Verdict;
use crate::app::App;
use crate::clock::{Clock, DAY};
use crate::error::Error;
use crate::rate_limit::RateLimit;

const ROWS_A_DAY_AN_ACTOR: u32 = 100;
const MAX_DETAIL_BYTES: usize = 2048;

pub struct RefusalBudget {
    by_actor: RateLimit<String>,
    unrecorded: AtomicU64,
}

impl RefusalBudget {
    pub fn new(clock: &Clock) -> Self {
        Self {
            by_actor: RateLimit::new(clock, ROWS_A_DAY_AN_ACTOR, DAY),
            unrecorded: AtomicU64::new(0),
        }
    }
}

/// Never fails: the caller is refused whether or not the row could be written.
pub async fn record_refusal(app: &App, mut deed: Deed, error: &Error) {
    let budget = &app.refusal_budget;
    if budget.by_actor.take(&deed.actor_hash).is_err() {
        budget.unrecorded.fetch_add(1, Ordering::Relaxed);
        return;
    }
    if serde_json::json!(deed.details).to_string().len() > MAX_DETAIL_BYTES {
        deed.details.clear();
    }
    deed.result = Verdict::Denied;
    let mut deed = deed.noting("refusal", error.public_message());
    if let unrecorded @ 1.. = budget.unrecorded.swap(0, Ordering::Relaxed) {
        deed = deed.noting("earlier_refusals_not_recorded", unrecorded);
    }
    if let Err(error) = app.write(|tx| super::record(tx, deed)).await {
        tracing::error!(%error, "cannot record a refusal");
    }
}
