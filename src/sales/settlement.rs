//! The one way in which an order is settled, for webhooks, polling and replays alike.

use super::assessment::{Assessment, assess};
use super::orders::{Detail, Order, OrderStatus};
use super::poller::next_poll_at;
use super::receipt::{Receipt, ReceiptBody, ReceiptKind, SCHEMA};
use crate::app::{App, Tx};
use crate::audit::{self, Action, Deed};
use crate::clock::Time;
use crate::db::{Execute, columns};
use crate::error::{Error, Result};
use crate::id::OrderRef;
use crate::licensing::licenses::Grant;
use crate::outbox::{Event, emit};
use crate::providers::connections::Connection;
use crate::providers::{Invoice, InvoiceState};

/// Asks the provider. `None` if there is no invoice to speak of, or nothing left to learn.
pub async fn read_invoice(app: &App, order: &Order) -> Result<Option<Invoice>> {
    let Some(connection_id) = order.connection_id.filter(|_| order.status != OrderStatus::Settled)
    else {
        return Ok(None);
    };
    let provider = app.provider(&app.read(move |db| Connection::load(db, connection_id)).await?)?;
    if let Some(id) = &order.provider_invoice_id {
        return provider.invoice(id).await.map(Some);
    }
    // Creating it timed out, yet it may exist. Anyone may be able to name our order on an invoice,
    // so one is adopted only if it has our price and has been paid.
    let mut candidates = provider.invoices_naming(order.order_ref).await?;
    candidates.retain(|invoice| invoice.is_for(order.amount_sats));
    candidates.retain(|invoice| {
        invoice.state == InvoiceState::Settled
            || invoice.payments.iter().any(|payment| payment.confirmed)
    });
    Ok(candidates.into_iter().max_by_key(|invoice| assess(order.amount_sats, invoice).paid_sats))
}

/// Brings the order in line with a fresh read of its invoice. Safe to repeat and to race.
pub fn settle(tx: &Tx<'_>, order_ref: OrderRef, invoice: &Invoice) -> Result<()> {
    let before = Order::load(tx, order_ref)?;
    if before.status == OrderStatus::Settled {
        return Ok(());
    }
    if before.provider_invoice_id.as_ref().is_some_and(|id| *id != invoice.id) {
        return Err(Error::upstream("the provider answered with another invoice"));
    }
    let Assessment { status, detail, attention, paid_sats } = assess(before.amount_sats, invoice);
    let (provider_invoice_id, expires_at) = (Some(invoice.id.clone()), invoice.expires_at);
    let order =
        Order { paid_sats, provider_invoice_id, status, detail, attention, expires_at, ..before };
    tx.update("orders", order_ref, columns![order =>
        status, detail, attention, paid_sats, provider_invoice_id, expires_at, next_poll_at: next_poll_at(tx, &order),
    ])?;
    if status == OrderStatus::Settled {
        fulfil(tx, &order, detail, if invoice.marked { "marked_settled" } else { "paid" })?;
    } else if attention.is_some() && attention != before.attention {
        emit(tx, Event::InvoiceNeedsAttention, &order)?;
    }
    Ok(())
}

/// Gives the buyer what they ordered: the license, the receipt, the events and the audit row.
pub fn fulfil(
    tx: &Tx<'_>,
    order: &Order,
    detail: Option<Detail>,
    basis: &'static str,
) -> Result<Order> {
    let grant = Grant {
        product_id: order.product_id,
        policy_id: order.policy_id,
        order_ref: Some(order.order_ref),
        terms: order.terms.clone(),
        expires_at: None,
        buyer_email: order.buyer_email.clone(),
        nostr_npub: None,
        note: None,
    };
    let license_id = grant.issue(tx)?.id;
    let body = ReceiptBody {
        schema: SCHEMA.into(),
        kind: ReceiptKind::Purchase,
        provider: order.provider,
        provider_invoice_id: order.provider_invoice_id.clone(),
        network: order.network,
        product_id: order.product_id,
        policy_id: order.policy_id,
        license_id,
        amount_sats: order.amount_sats,
        listed_currency: order.listed_currency,
        listed_value: order.listed_value,
        settled_at: tx.now,
    };
    tx.insert(
        "receipts",
        columns![order_ref: order.order_ref, receipt: Receipt::sign(body, &tx.app.issuer)?],
    )?;
    tx.update("orders", order.order_ref, columns![
        status: OrderStatus::Settled, detail, settled_at: tx.now, attention: None::<&str>, next_poll_at: None::<Time>,
    ])?;
    let order = Order::load(tx, order.order_ref)?;
    emit(tx, Event::InvoicePaid, &order)?;
    let deed = Deed::by_system(Action::OrderSettle)
        .noting("basis", basis)
        .noting("license_id", license_id);
    audit::record(tx, deed.noting("network", order.network).on(order.target()))?;
    Ok(order)
}
