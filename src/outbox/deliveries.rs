//! One event on its way to one endpoint.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Event;
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::Result;
use crate::platform::id::{DeliveryId, EndpointId, EventId};
use crate::platform::input::{Paging, text_enum};
use crate::platform::money::ProviderKind;
use crate::platform::secrets::Sealed;

const MAX_ATTEMPTS: u32 = 10;
const KEEP_DELIVERED_FOR: i64 = 30 * DAY;
const KEEP_OTHERS_FOR: i64 = 90 * DAY;

text_enum! {
    pub enum DeliveryStatus {
        Pending = "pending",
        Delivered = "delivered",
        Failed = "failed",
    }
}

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct Delivery in "webhook_deliveries" {
        pub id: DeliveryId,
        pub endpoint_id: EndpointId,
        pub event_id: EventId,
        pub event_type: Event,
        /// The text that is posted and signed, but for any `invoice_id`.
        pub body: String,
        #[serde(skip)]
        pub(super) sealed_invoice_id: Option<Sealed>,
        /// That of the order in the body, if it holds one.
        #[serde(skip)]
        provider: Option<ProviderKind>,
        pub status: DeliveryStatus,
        pub attempts: u32,
        pub next_attempt_at: Option<Time>,
        pub last_attempt_at: Option<Time>,
        pub last_status_code: Option<u16>,
        pub last_error: Option<String>,
        pub created_at: Time,
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DeliveryFilter {
    pub status: Option<DeliveryStatus>,
    pub endpoint_id: Option<EndpointId>,
}

/// How one try went.
pub(super) struct Attempt {
    pub status_code: Option<u16>,
    pub error: Option<String>,
}

fn visible(actor: &Actor) -> Select<'_, Delivery> {
    Select::all().within("provider IS NULL OR provider", actor.providers())
}

fn find(db: &Db<'_>, actor: &Actor, id: DeliveryId) -> Result<Delivery> {
    visible(actor).with("id = ?", id).one(db, "webhook delivery")
}

pub async fn list(
    permit: Permit<can::ReadWebhooks>,
    filter: DeliveryFilter,
    paging: Paging,
) -> Result<Page<Delivery>> {
    permit
        .read(move |db, actor| {
            visible(actor)
                .filter("status = ?", filter.status)
                .filter("endpoint_id = ?", filter.endpoint_id)
                .newest_first()
                .page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadWebhooks>, id: DeliveryId) -> Result<Delivery> {
    permit.read(move |db, actor| find(db, actor, id)).await
}

/// Sends it again now, with a fresh set of attempts.
pub async fn retry(permit: Permit<can::WriteWebhooks>, id: DeliveryId) -> Result<Delivery> {
    permit
        .write(Action::WebhookDeliveryRetry, (), move |tx, actor, ()| {
            let provider = find(tx, actor, id)?.provider;
            tx.update(
                "webhook_deliveries",
                id,
                columns![status: DeliveryStatus::Pending, attempts: 0, next_attempt_at: tx.now],
            )?;
            let target = Target::new("webhook_delivery", id).of_provider(provider);
            Ok(Outcome::Changed(target, find(tx, actor, id)?))
        })
        .await
}

pub(super) fn record_attempt(tx: &Tx<'_>, id: DeliveryId, attempt: &Attempt) -> Result<()> {
    // The row may have been retried, or deleted with its endpoint, while the call was out.
    let Some(delivery) = Select::<Delivery>::all().with("id = ?", id).first(tx)? else {
        return Ok(());
    };
    let attempts = delivery.attempts + 1;
    let (status, next_attempt_at) = after_attempt(attempts, attempt.error.is_some(), tx.now);
    tx.update(
        "webhook_deliveries",
        id,
        columns![
            status, attempts, next_attempt_at,
            last_attempt_at: tx.now,
            last_status_code: attempt.status_code,
            last_error: attempt.error,
            sealed_invoice_id: delivery.sealed_invoice_id.filter(|_| attempt.error.is_some()),
        ],
    )
}

/// No wait between attempts is as long as a day, unless the clock ran ahead.
pub fn reschedule(tx: &Tx<'_>) -> Result<()> {
    ["webhook_deliveries", "mails"].into_iter().try_for_each(|table| {
        let sql = format!(
            "UPDATE {table} SET next_attempt_at = ? WHERE status = 'pending'
                           AND next_attempt_at > ?"
        );
        tx.run(&sql, [tx.now, tx.now + DAY]).map(drop)
    })
}

/// The status after so many attempts, and when to make the next.
pub(super) fn after_attempt(
    attempts: u32,
    failed: bool,
    now: Time,
) -> (DeliveryStatus, Option<Time>) {
    match attempts {
        _ if !failed => (DeliveryStatus::Delivered, None),
        MAX_ATTEMPTS.. => (DeliveryStatus::Failed, None),
        _ => (DeliveryStatus::Pending, Some(now + back_off(attempts))),
    }
}

/// 10 seconds, tripled each time, give or take a fifth: about 27 hours over ten attempts.
fn back_off(failures: u32) -> i64 {
    let wait = 10 * 3_i64.pow(failures - 1);
    wait + rand::random_range(-wait / 5..=wait / 5)
}

/// What an active endpoint is still owed is never dropped.
pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run(
        "DELETE FROM webhook_deliveries
         WHERE coalesce(last_attempt_at, created_at) < iif(status = 'delivered', ?, ?)
         AND (status <> 'pending' OR endpoint_id IN (SELECT id FROM webhook_endpoints
         WHERE NOT active))",
        [tx.now - KEEP_DELIVERED_FOR, tx.now - KEEP_OTHERS_FOR],
    )
    .map(drop)
}
