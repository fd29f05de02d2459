//! An order that got no invoice. The operator is left the provider's reason, and the buyer, who may
//! be anyone, is told none of it.

use super::Order;
use crate::platform::app::App;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::format;
use crate::platform::id::ConnectionId;
use crate::platform::money::Currency;
use crate::providers::connections::Connection;

/// Whether the sum is too small for the provider, which is no fault of the store's.
pub fn is_dust(error: &Error) -> bool {
    error.kind == Kind::BadRequest
}

/// Returns what the buyer is told.
pub async fn of_rate(app: &App, id: ConnectionId, currency: Currency, cause: Error) -> Error {
    if cause.kind != Kind::Upstream {
        return cause;
    }
    tracing::warn!(%cause, "an order got no exchange rate");
    let noted = app.write(move |tx| Connection::note_failure(tx, id, &cause)).await;
    noted.err().unwrap_or_else(|| {
        Error::upstream(format_args!(
            "there is no {currency} exchange rate at the moment; please try again later"
        ))
    })
}

/// Returns what the buyer is told.
pub async fn of_invoice(app: &App, id: ConnectionId, order: &Order, cause: Error) -> Error {
    let order_ref = order.order_ref;
    tracing::warn!(%cause, %order_ref, "an order got no invoice");
    let told = if is_dust(&cause) {
        Error::bad_request(format_args!(
            "{} is too little to send on the bitcoin network, and this shop has no other way to \
             take it at the moment; please ask the seller",
            format::sum(order.charged_value, order.charged_currency)
        ))
    } else {
        Error::upstream(
            "the payment service cannot take this order at the moment; please try again later",
        )
    };
    let noted = app.write(move |tx| -> Result<()> {
        // The poller goes on looking for an invoice that appears after all.
        let sql = "UPDATE orders SET status = 'invalid', failure = ? WHERE id = ?
                   AND provider_invoice_id IS NULL";
        tx.run(sql, (cause.public_message(), order_ref))?;
        if is_dust(&cause) {
            tx.update("orders", order_ref, columns![next_poll_at: None::<Time>])
        } else {
            Connection::note_failure(tx, id, &cause)
        }
    });
    noted.await.err().unwrap_or(told)
}
