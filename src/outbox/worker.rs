//! Sends what is due. Each endpoint has a task of its own, so a dead one delays no other.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;

use super::deliveries::{Delivery, record_attempt};
use super::endpoints;
use super::sender::Sender;
use crate::app::{App, Db};
use crate::clock::{MINUTE, Time};
use crate::db::{Execute, Select};
use crate::error::Result;
use crate::id::EndpointId;
use crate::secrets::Purpose;

/// After a fault of ours, such as a full disk, so that one event is not sent in a tight loop.
const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(10);

/// Runs until it is dropped. A delivery that is cut short stays pending, and goes out again.
pub async fn run(app: App) {
    let sender = Arc::new(Sender::default());
    let mut commits = app.commits();
    let mut tasks = JoinSet::new();
    let mut busy = HashMap::new();
    loop {
        commits.mark_unchanged();
        let now = app.clock.now();
        let mut wake_at = now + MINUTE;
        let schedule = app
            .read(schedule)
            .await
            .inspect_err(|error| tracing::error!(%error, "cannot read the outbox"));
        for (endpoint_id, due_at) in schedule.unwrap_or_default() {
            if due_at > now {
                wake_at = wake_at.min(due_at);
            } else {
                busy.entry(endpoint_id).or_insert_with(|| {
                    tasks.spawn(drain(app.clone(), sender.clone(), endpoint_id)).id()
                });
            }
        }
        tokio::select! {
            Ok(()) = commits.changed() => {}
            () = app.clock.sleep_until(wake_at) => {}
            Some(ended) = tasks.join_next_with_id() => {
                let ended = ended.map_or_else(|panic| panic.id(), |(task, ())| task);
                busy.retain(|_, task| *task != ended);
            }
        }
    }
}

/// When each endpoint's next delivery is due.
fn schedule(db: &Db<'_>) -> Result<Vec<(EndpointId, Time)>> {
    db.rows(
        "SELECT id, (SELECT min(next_attempt_at) FROM webhook_deliveries
                     WHERE endpoint_id = webhook_endpoints.id AND status = 'pending') AS due_at
         FROM webhook_endpoints WHERE active AND due_at IS NOT NULL",
        [],
        |row| row.try_into(),
    )
}

async fn drain(app: App, sender: Arc<Sender>, endpoint_id: EndpointId) {
    loop {
        match send_next(&app, &sender, endpoint_id).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => {
                tracing::error!(%error, %endpoint_id, "cannot deliver webhooks");
                return tokio::time::sleep(PAUSE_AFTER_FAULT).await;
            }
        }
    }
}

/// Returns whether anything was due.
async fn send_next(app: &App, sender: &Sender, endpoint_id: EndpointId) -> Result<bool> {
    let next = app.read(move |db| {
        let due = Select::<Delivery>::all()
            .with("endpoint_id = ? AND status = 'pending'", endpoint_id)
            .with("next_attempt_at <= ?", db.now)
            .order_by("next_attempt_at, rowid");
        due.first(db)?.map(|delivery| Ok((endpoints::find(db, endpoint_id)?, delivery))).transpose()
    });
    let Some((endpoint, delivery)) = next.await?.filter(|(endpoint, _)| endpoint.active) else {
        return Ok(false);
    };
    let secret = app.vault.open(Purpose::WebhookSecret, &endpoint.sealed_secret)?;
    let attempt = sender.send(&endpoint, &secret, &delivery).await;
    app.write(move |tx| record_attempt(tx, delivery.id, &attempt)).await.map(|()| true)
}
