//! Sends what is due, in one queue for each endpoint.

use std::sync::Arc;

use serde_json::Value;

use super::deliveries::{Delivery, record_attempt};
use super::endpoints;
use super::sender::{Sender, Signatures};
use crate::platform::app::{App, Db};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select};
use crate::platform::error::Result;
use crate::platform::id::EndpointId;
use crate::platform::secrets::Purpose;
use crate::platform::{jobs, settings};

/// Runs until it is dropped. A delivery that is cut short stays pending, and goes out again.
pub async fn run(app: App) {
    let sender = Arc::new(Sender::default());
    jobs::run(app, schedule, move |app, endpoint_id| send_next(app, sender.clone(), endpoint_id))
        .await;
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

/// Returns whether anything was due.
async fn send_next(app: App, sender: Arc<Sender>, endpoint_id: EndpointId) -> Result<bool> {
    let next = app.read(move |db| {
        let due = Select::<Delivery>::all()
            .with("endpoint_id = ? AND status = 'pending'", endpoint_id)
            .with("next_attempt_at <= ?", db.now)
            .order_by("next_attempt_at, rowid");
        due.first(db)?.map(|delivery| Ok((endpoints::find(db, endpoint_id)?, delivery))).transpose()
    });
    let Some((endpoint, mut delivery)) = next.await?.filter(|(endpoint, _)| endpoint.active) else {
        return Ok(false);
    };
    let uses_original_names = app.read(settings::uses_original_names).await?;
    if let Some(sealed) = delivery.sealed_invoice_id.as_ref().filter(|_| uses_original_names) {
        let mut body: Value = serde_json::from_str(&delivery.body)?;
        body["data"]["invoice_id"] = app.vault.open(Purpose::InvoiceId, sealed)?.expose().into();
        delivery.body = body.to_string();
    }
    let prefix = if uses_original_names { "sha256=" } else { "" };
    let sign = |sealed| {
        app.vault
            .open(Purpose::WebhookSecret, sealed)
            .map(|secret| format!("{prefix}{}", secret.sign(delivery.body.as_bytes())))
    };
    let signatures = Signatures {
        current: sign(&endpoint.sealed_secret)?,
        next: endpoint.sealed_next_secret.as_ref().map(sign).transpose()?,
    };
    let attempt = sender.send(&endpoint, &signatures, &delivery).await;
    app.write(move |tx| record_attempt(tx, delivery.id, &attempt)).await.map(|()| true)
}
