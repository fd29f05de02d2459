//! The one way in which an order is settled, for webhooks, polling and replays alike.

use super::assessment::{Assessment, assess};
use super::fulfilment::{fulfil, is_superseded};
use super::poller::next_poll_at;
use super::{Attention, Detail, Order, OrderStatus};
use crate::app::{App, Db, Tx};
use crate::db::{Execute, columns};
use crate::error::{Error, Result};
use crate::id::OrderRef;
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
    if before.status == OrderStatus::Settled {
        return Ok(());
    }
    if before.provider_invoice_id.as_ref().is_some_and(|id| *id != invoice.id) {
        return Err(Error::upstream("the provider answered with another invoice"));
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
        fulfil(tx, &order, detail, if invoice.marked { "marked_settled" } else { "paid" })?;
    } else if attention.is_some() && attention != before.attention {
        emit(tx, Event::InvoiceNeedsAttention, &order)?;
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
    {
        Assessment {
            status: order.status,
            detail: order.detail,
            attention: order.attention,
            paid_sats,
        }
    } else if assessed.status == OrderStatus::Settled && is_superseded(db, order)? {
        refund_due(Attention::Superseded)
    } else {
        assessed
    })
}
