//! Polling alone is enough to settle every order. Webhooks only make it quicker.

use super::settlement::{read_invoice, settle};
use super::{Order, OrderStatus};
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::{DAY, HOUR, MINUTE, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::id::ConnectionId;
use crate::platform::jobs;

const WATCH_UNPAID_FOR: i64 = 8 * DAY;
const WATCH_PAID_FOR: i64 = 90 * DAY;
const LONGEST_WAIT: i64 = 6 * HOUR;
/// About one block, for a payment that has been confirming for over a day.
const STUCK_WAIT: i64 = 10 * MINUTE;

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run(app, schedule, poll_next).await;
}

/// Open orders are looked at now, as are those that a clock which ran ahead has put off or given
/// up.
pub fn reschedule(tx: &Tx<'_>) -> Result<()> {
    let open = "UPDATE orders SET next_poll_at = ?1 WHERE status = 'pending'
                AND (next_poll_at IS NOT NULL OR (connection_id IS NOT NULL AND expires_at > ?2))";
    tx.run(open, [tx.now, tx.now - WATCH_UNPAID_FOR])?;
    let put_off = "UPDATE orders SET next_poll_at = ?1 WHERE next_poll_at > ?2";
    tx.run(put_off, [tx.now, tx.now + LONGEST_WAIT]).map(drop)
}

/// When to look again, or `None` when the order is no longer worth watching.
pub(in crate::billing) fn next_poll_at(db: &Db<'_>, order: &Order) -> Option<Time> {
    // BTCPay may have made the invoice invalid over a payment that has dropped out of sight since.
    let was_given_up = order.status == OrderStatus::Invalid && order.provider_invoice_id.is_some();
    let may_be_paid = order.paid_sats > 0 || was_given_up;
    let watch_for = if may_be_paid { WATCH_PAID_FOR } else { WATCH_UNPAID_FOR };
    (db.now - order.expires_at < watch_for).then(|| db.now + wait(db, order))
}

/// An order that has ended is polled less and less often.
fn wait(db: &Db<'_>, order: &Order) -> i64 {
    let shortest = db.app.config.reconcile_seconds;
    match order.status {
        OrderStatus::Pending if order.provider_invoice_id.is_some() => {
            if db.now - order.expires_at > DAY { STUCK_WAIT.max(shortest) } else { shortest }
        }
        _ => ((db.now - order.expires_at) / 10).min(LONGEST_WAIT).max(shortest),
    }
}

fn schedule(db: &Db<'_>) -> Result<Vec<(ConnectionId, Time)>> {
    db.rows(
        "SELECT id, (SELECT min(next_poll_at) FROM orders
                     WHERE connection_id = connections.id AND next_poll_at IS NOT NULL) AS due_at
         FROM connections WHERE due_at IS NOT NULL",
        [],
        |row| row.try_into(),
    )
}

async fn poll_next(app: App, connection_id: ConnectionId) -> Result<bool> {
    let next = app.read(move |db| {
        let due = Select::<Order>::all()
            .with("connection_id = ?", connection_id)
            .with("next_poll_at <= ?", db.now);
        // A buyer may be waiting on a pending order.
        due.order_by("status <> 'pending', next_poll_at").first(db)
    });
    let Some(order) = next.await? else { return Ok(false) };
    let order_ref = order.order_ref;
    let polled = match read_invoice(&app, &order).await {
        Ok(Some(invoice)) => {
            app.write(move |tx| settle(tx, order_ref, &invoice)).await.map(|()| true)
        }
        other => other.map(|_| false),
    };
    if matches!(polled, Ok(true)) {
        return Ok(true);
    }
    let failed = polled
        .inspect_err(|error| tracing::warn!(%error, %order_ref, "cannot poll an order"))
        .is_err();
    app.write(move |tx| {
        let order = Order::load(tx, order_ref)?;
        let next_poll_at = match order.status {
            OrderStatus::Settled => None,
            // A provider that is down says nothing about the payment, so the watch goes on.
            _ if failed && tx.now - order.expires_at < WATCH_PAID_FOR => {
                Some(tx.now + wait(tx, &order))
            }
            _ => next_poll_at(tx, &order),
        };
        // The daemon stopped while making the invoice, and none has turned up.
        let abandoned = order.provider_invoice_id.is_none()
            && order.status == OrderStatus::Pending
            && order.expires_at <= tx.now;
        let status = if abandoned { OrderStatus::Invalid } else { order.status };
        tx.update("orders", order_ref, columns![status, next_poll_at]).map(|()| true)
    })
    .await
}
