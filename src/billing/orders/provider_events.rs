//! Incoming webhooks: checked, recorded once, and answered with a fresh read of the invoice.

use rusqlite::params;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Order;
use super::settlement::{read_invoice, settle};
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::billing::healing::search;
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::{ConnectionId, EventId, OrderRef, ProductId};
use crate::platform::input::{Paging, text_enum};
use crate::platform::money::ProviderKind;
use crate::providers::ProviderEvent;
use crate::providers::connections::Connection;

const FRESH_WITHIN: i64 = 5 * MINUTE;
const KEEP_FOR: i64 = 90 * DAY;

text_enum! {
    pub enum EventStatus {
        Applied = "applied",
        /// Signed, but with a time too far from ours. It waits for a replay.
        Stale = "stale",
    }
}

record! {
    /// The body is not kept: it is never acted on, and it holds the provider's invoice id.
    #[derive(Debug, Serialize, ToSchema)]
    pub struct ReceivedEvent in "provider_events" {
        pub id: EventId,
        pub provider: ProviderKind,
        pub provider_event_id: String,
        pub event_type: String,
        pub order_ref: OrderRef,
        pub product_id: ProductId,
        pub status: EventStatus,
        pub sent_at: Time,
        pub received_at: Time,
    }
}

impl ReceivedEvent {
    fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products()).within("provider", actor.providers())
    }

    fn find(db: &Db<'_>, actor: &Actor, id: EventId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "provider event")
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EventFilter {
    pub status: Option<EventStatus>,
    pub order_ref: Option<OrderRef>,
}

pub async fn receive(
    app: &App,
    connection_id: ConnectionId,
    proof: &str,
    body: &[u8],
) -> Result<()> {
    let connection = app.read(move |db| Connection::load(db, connection_id)).await?;
    let event = connection.provider(app)?.authenticate_event(proof, body)?;
    let invoice_id = event.invoice_id.clone();
    let order = app
        .read(move |db| {
            Select::<Order>::all()
                .with("provider_invoice_id = ?", invoice_id)
                .with("connection_id = ?", connection_id)
                .first(db)
        })
        .await?;

    if (app.clock.now() - event.sent_at).saturating_abs() > FRESH_WITHIN {
        if let Some(order) = order {
            app.write(move |tx| note(tx, &order, &event, EventStatus::Stale)).await?;
        }
        return Err(Error::new(
            Kind::Unauthorized,
            "the event's timestamp is more than 5 minutes from now",
        ));
    }
    // A store's webhook hears of all its invoices, whoever made them.
    let order = match (order, &event.invoice_id) {
        (None, Some(id)) => search::adopt_if_lost(app, connection, id).await?,
        (order, _) => order,
    };
    let Some(order) = order else { return Ok(()) };
    let invoice = read_invoice(app, &order).await?;
    app.write(move |tx| match (note(tx, &order, &event, EventStatus::Applied)?, invoice) {
        (true, Some(invoice)) => settle(tx, order.order_ref, &invoice),
        _ => Ok(()),
    })
    .await
}

/// False for an event that has been applied before.
fn note(tx: &Tx<'_>, order: &Order, event: &ProviderEvent, status: EventStatus) -> Result<bool> {
    tx.update("connections", order.connection_id, columns![last_event_at: tx.now])?;
    let changed = tx.run(
        "INSERT INTO provider_events (id, connection_id, provider_event_id, provider, event_type,
                                      order_ref, product_id, status, sent_at, received_at)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
         ON CONFLICT (connection_id, provider_event_id) DO UPDATE SET status = excluded.status
         WHERE status = 'stale'",
        params![
            EventId::random(),
            order.connection_id,
            event.id,
            order.provider,
            event.event_type,
            order.order_ref,
            order.product_id,
            status,
            event.sent_at,
            tx.now,
        ],
    )?;
    Ok(changed > 0)
}

pub async fn list(
    permit: Permit<can::ReadProviderEvents>,
    filter: EventFilter,
    paging: Paging,
) -> Result<Page<ReceivedEvent>> {
    permit
        .read(move |db, actor| {
            let events = ReceivedEvent::visible(actor)
                .filter("status = ?", filter.status)
                .filter("order_ref = ?", filter.order_ref);
            events.newest_first().page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadProviderEvents>, id: EventId) -> Result<ReceivedEvent> {
    permit.read(move |db, actor| ReceivedEvent::find(db, actor, id)).await
}

pub async fn replay(
    permit: Permit<can::ReplayProviderEvents>,
    id: EventId,
) -> Result<ReceivedEvent> {
    let order = permit
        .read(move |db, actor| Order::load(db, ReceivedEvent::find(db, actor, id)?.order_ref))
        .await?;
    let invoice = read_invoice(permit.app(), &order).await?;
    permit
        .write(Action::ProviderEventReplay, (), move |tx, actor, ()| {
            if let Some(invoice) = invoice {
                settle(tx, order.order_ref, &invoice)?;
            }
            tx.update("provider_events", id, columns![status: EventStatus::Applied])?;
            let target = Target::new("provider_event", id)
                .of_product(order.product_id)
                .of_provider(order.provider);
            Ok(Outcome::Changed(target, ReceivedEvent::find(tx, actor, id)?))
        })
        .await
}

pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run("DELETE FROM provider_events WHERE received_at < ?", [tx.now - KEEP_FOR]).map(drop)
}
