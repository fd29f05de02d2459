//! Periodic chores: saving activity, the review alarm, each table's retention rule, and mending
//! what a wrong clock has scheduled.

use crate::app::{App, Tx};
use crate::clock::{DAY, MINUTE, Time};
use crate::db::Commit;
use crate::error::Result;
use crate::{access, activity, audit, billing, idempotency, licensing, outbox, providers};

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
            () = app.activity.crowded() => {}
        }
        woke_at = app.clock.now();
        activity::flush(&app).await;
        app.uploads.prune(woke_at);
        let is_due = daily_at.is_none_or(|time: Time| (woke_at - time).abs() >= DAY);
        if is_due && app.clock_jumps.trusted_from() <= woke_at && has_done(&app, daily).await {
            daily_at = Some(woke_at);
        }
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

fn daily(tx: &Tx<'_>) -> Result<()> {
    audit::review::raise_alarm_if_overdue(tx)?;
    access::sessions::prune(tx)?;
    audit::prune(tx)?;
    idempotency::prune(tx)?;
    licensing::seats::prune(tx)?;
    providers::upkeep::prune(tx)?;
    billing::orders::provider_events::prune(tx)?;
    outbox::mail::prune(tx)?;
    outbox::deliveries::prune(tx)
}
