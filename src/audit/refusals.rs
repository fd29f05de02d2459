//! Refusals are recorded within a budget, so that a flood of them cannot fill the disk.

use std::sync::atomic::{AtomicU64, Ordering};

use super::NewEntry;
use super::entries::Verdict;
use crate::platform::app::App;
use crate::platform::clock::{Clock, DAY};
use crate::platform::error::Error;
use crate::platform::rate_limit::RateLimit;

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
pub async fn record_refusal(app: &App, mut entry: NewEntry, error: &Error) {
    let budget: &RefusalBudget = app.state();
    if budget.by_actor.take(&entry.actor_hash).is_err() {
        budget.unrecorded.fetch_add(1, Ordering::Relaxed);
        return;
    }
    if serde_json::json!(entry.details).to_string().len() > MAX_DETAIL_BYTES {
        entry.details.clear();
    }
    entry.result = Verdict::Denied;
    let mut entry = entry.noting("refusal", error.public_message());
    if let unrecorded @ 1.. = budget.unrecorded.swap(0, Ordering::Relaxed) {
        entry = entry.noting("earlier_refusals_not_recorded", unrecorded);
    }
    if let Err(error) = app.write(|tx| super::record(tx, entry)).await {
        tracing::error!(%error, "cannot record a refusal");
    }
}
