//! Periodic chores: saving activity, the review alarm, each table's retention rule, and mending
//! what a wrong clock has scheduled.

use serde_json::json;

use crate::access::{self, api_keys, idempotency, review};
use crate::licensing::{self, activity};
use crate::outbox::{self, Event, emit};
use crate::platform::app::{App, Tx};
use crate::platform::background::to_the_end;
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::db::Commit;
use crate::platform::error::Result;
use crate::transfer::uploads;
use crate::{audit, billing, providers};

/// Runs until it is dropped.
pub async fn run(app: App, started_at: Time) {
    let (mut woke_at, mut daily_at, mut rescheduled_for) = (started_at, None, None);
    loop {
        // At boot too, since the clock may have been set in between.
        let last_jump = Some(app.clock_jumps.last());
        if rescheduled_for != last_jump && has_done(&app, reschedule).await {
            rescheduled_for = last_jump;
        }
        tokio::select! {
            () = app.clock.sleep_until(woke_at + MINUTE) => {}
            () = activity::wait_for_backlog(&app) => {}
        }
        woke_at = app.clock.now();
        save_counters(&app).await;
        uploads::prune(&app, woke_at);
        let is_due = daily_at.is_none_or(|time: Time| (woke_at - time).abs() >= DAY);
        if is_due && app.clock_jumps.trusted_from() <= woke_at && has_done(&app, daily).await {
            daily_at = Some(woke_at);
        }
    }
}

/// Runs to its end even if the caller leaves, so that nothing is counted twice.
pub async fn save_counters(app: &App) {
    let app = app.clone();
    let saved = to_the_end(async move {
        let (keys, licenses) = tokio::join!(api_keys::save_uses(&app), activity::save(&app));
        keys.and(licenses)
    });
    if let Err(error) = saved.await {
        tracing::error!(%error, "cannot save last-seen times and counters");
    }
}

async fn has_done(app: &App, chores: fn(&Tx<'_>) -> Result<()>) -> bool {
    app.write_in(Commit::Alone, chores)
        .await
        .inspect_err(|error| tracing::error!(%error, "cannot do the chores"))
        .is_ok()
}

fn reschedule(tx: &Tx<'_>) -> Result<()> {
    billing::orders::poller::reschedule(tx)?;
    billing::subscriptions::cycle::reschedule(tx)?;
    outbox::deliveries::reschedule(tx)?;
    access::totp::rewind(tx)
}

fn raise_review_alarm(tx: &Tx<'_>) -> Result<()> {
    let (overdue, threshold) = (review::count_overdue(tx)?, tx.app.config.review_overdue_threshold);
    if overdue > threshold.into() {
        tracing::error!(overdue, "high-impact actions have waited over 30 days for a review");
        emit(tx, Event::AuditReviewOverdue, &json!({"overdue": overdue, "threshold": threshold}))?;
    }
    Ok(())
}

fn daily(tx: &Tx<'_>) -> Result<()> {
    raise_review_alarm(tx)?;
    access::sessions::prune(tx)?;
    audit::prune(tx)?;
    idempotency::prune(tx)?;
    licensing::seats::prune(tx)?;
    providers::upkeep::prune(tx)?;
    billing::orders::provider_events::prune(tx)?;
    outbox::mail::prune(tx)?;
    outbox::deliveries::prune(tx)
}
