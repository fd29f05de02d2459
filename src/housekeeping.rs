//! Periodic chores: saving activity, the review alarm, and each table's retention rule.

use crate::app::{App, Tx};
use crate::clock::{DAY, MINUTE, Time};
use crate::error::Result;
use crate::{access, activity, audit, idempotency, licensing, outbox, providers, sales};

/// Runs until it is dropped.
pub async fn run(app: App, started_at: Time) {
    let mut woke_at = started_at;
    let mut daily_at = None;
    loop {
        app.clock.sleep_until(woke_at + MINUTE).await;
        woke_at = app.clock.now();
        activity::flush(&app).await;
        app.uploads.prune(woke_at);
        if daily_at.is_none_or(|time: Time| (woke_at - time).abs() >= DAY) {
            match app.write(daily).await {
                Ok(()) => daily_at = Some(woke_at),
                Err(error) => tracing::error!(%error, "cannot do the daily chores"),
            }
        }
    }
}

fn daily(tx: &Tx<'_>) -> Result<()> {
    audit::review::raise_alarm_if_overdue(tx)?;
    access::sessions::prune(tx)?;
    audit::prune(tx)?;
    idempotency::prune(tx)?;
    licensing::seats::prune(tx)?;
    providers::upkeep::prune(tx)?;
    sales::provider_events::prune(tx)?;
    outbox::mail::prune(tx)?;
    outbox::deliveries::prune(tx)
}
