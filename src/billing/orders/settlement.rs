//! The one way in which an order is settled, for webhooks, polling and replays alike.

use super::assessment::{Assessment, assess};
use super::fulfilment::{call_for_attention, fulfil_as_of, is_superseded};
use super::poller::next_poll_at;
use super::{Attention, Detail, Order, OrderStatus};
use crate::billing::healing::lost_orders::{self, Lost};
use crate::platform::app::{App, Db, Tx};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::OrderRef;
use crate::platform::money::ProviderKind;
use crate::providers::connections::Connection;
use crate::providers::{Invoice, InvoiceState};

/// The newest connection to the store that was paid, since the order's own may be long gone.
pub fn store_of(db: &Db<'_>, order: &Order) -> Result<Option<Connection>> {
    let same_store = "(kind, server, store_id) =
                      (SELECT kind, server, store_id FROM connections WHERE id = ?)";
    Select::all()
        .with(same_store, order.connection_id)
        .only("sealed_api_key IS NOT NULL")
        .newest_first()
        .first(db)
}

/// Asks the provider. `None` if there is no invoice to speak of, or nobody left to ask.
pub async fn read_invoice(app: &App, order: &Order) -> Result<Option<Invoice>> {
    let asked = order.clone();
    let connection = app.read(move |db| match asked.status {
        OrderStatus::Settled if asked.provider_invoice_id.is_none() => Ok(None),
        OrderStatus::Settled => store_of(db, &asked),
        _ => asked.connection_id.map(|id| Connection::load(db, id)).transpose(),
    });
    let Some(connection) = connection.await? else { return Ok(None) };
    let provider = connection.provider(app)?;
    if let Some(id) = &order.provider_invoice_id {
        return provider.invoice(id, order.expires_at).await.map(Some);
    }
    // Creating it timed out, yet it may exist. Anyone may be able to name our order on an invoice,
    // so one is adopted only if it has our price and has been paid.
    let mut candidates = provider.invoices_naming(order.order_ref, order.expires_at).await?;
    candidates.retain(|invoice| invoice.is_for(order));
    candidates.retain(|invoice| {
        invoice.state == InvoiceState::Settled
            || invoice.payments.iter().any(|payment| payment.confirmed)
    });
    Ok(candidates.into_iter().max_by_key(|invoice| assess(order, invoice).paid_sats))
}

/// Brings the order in line with a fresh read of its invoice. Safe to repeat and to race.
pub fn settle(tx: &Tx<'_>, order_ref: OrderRef, invoice: &Invoice) -> Result<()> {
    let before = Order::load(tx, order_ref)?;
    if before.provider_invoice_id.as_ref().is_some_and(|id| *id != invoice.id) {
        return Err(Error::upstream("the provider answered with another invoice"));
    }
    if before.status == OrderStatus::Settled {
        return note_later_payments(tx, &before, invoice);
    }
    let Assessment { status, detail, attention, paid_sats } = judge(tx, &before, invoice)?;
    let (provider_invoice_id, expires_at) = (Some(invoice.id.clone()), invoice.expires_at);
    let order =
        Order { paid_sats, provider_invoice_id, status, detail, attention, expires_at, ..before };
    tx.update(
        "orders",
        order_ref,
        columns![order =>
            status, detail, attention, paid_sats, provider_invoice_id, expires_at,
            next_poll_at: next_poll_at(tx, &order),
        ],
    )?;
    if status == OrderStatus::Settled {
        let basis = if invoice.marked { "marked_settled" } else { "paid" };
        fulfil_as_of(tx, &order, detail, basis, lost_orders::settled_at(tx, &order, invoice)?)?;
    } else if attention.is_some() && attention != before.attention {
        call_for_attention(tx, &Order::load(tx, order_ref)?)?;
    }
    Ok(())
}

/// Money that arrives after an order has settled buys nothing. It is flagged for a refund.
fn note_later_payments(tx: &Tx<'_>, before: &Order, invoice: &Invoice) -> Result<()> {
    let (mut order, price) = (before.clone(), i64::from(before.charged_value));
    // A second payment can be spent twice and vanish. What Zaprite no longer counts was refunded.
    let may_vanish = before.provider == Some(ProviderKind::Btcpay);
    let least = if may_vanish { before.paid_sats.min(price) } else { before.paid_sats };
    order.paid_sats = assess(before, invoice).paid_sats.max(least);
    if order.paid_sats == before.paid_sats || !invoice.is_for(before) {
        return Ok(());
    }
    let held = order.refundable();
    order.overpaid_sats = if order.detail == Some(Detail::Refunded) {
        held
    } else {
        (before.overpaid_sats + held - before.refundable()).min(order.paid_sats - price).max(0)
    };
    let is_news = order.overpaid_sats > before.overpaid_sats;
    let is_flagged = is_news || (order.overpaid_sats > 0 && order.attention.is_some());
    order.attention = is_flagged.then_some(Attention::Overpaid);
    tx.update("orders", order.order_ref, columns![order => paid_sats, overpaid_sats, attention])?;
    if is_news {
        call_for_attention(tx, &Order::load(tx, order.order_ref)?)?;
    }
    Ok(())
}

/// What the invoice says, unless the order has lost what it was for, or money has gone back.
fn judge(db: &Db<'_>, order: &Order, invoice: &Invoice) -> Result<Assessment> {
    let assessed = assess(order, invoice);
    let paid_sats = assessed.paid_sats;
    let refund_due = |attention| Assessment {
        status: OrderStatus::Invalid,
        detail: Some(Detail::RefundDue),
        attention: Some(attention),
        paid_sats,
    };
    let is_refunded = order.detail == Some(Detail::Refunded);
    Ok(if is_refunded && paid_sats > order.refunded_sats {
        refund_due(Attention::PaidTooLate)
    } else if is_refunded
        || order.refunded_sats > 0
        || order.attention == Some(Attention::Superseded)
        || order.lost == Some(Lost::Dismissed)
    {
        Assessment {
            status: order.status,
            detail: order.detail,
            attention: order.attention,
            paid_sats,
        }
    } else if assessed.status == OrderStatus::Settled && lost_orders::needs_seller(db, order)? {
        Assessment { detail: None, ..refund_due(Attention::Lost) }
    } else if assessed.status == OrderStatus::Settled && is_superseded(db, order)? {
        refund_due(Attention::Superseded)
    } else {
        assessed
    })
}
