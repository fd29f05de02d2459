//! What an invoice's state and payments mean for its order.

use rust_decimal::Decimal;

use super::{Attention, Detail, Order, OrderStatus};
use crate::platform::clock::DAY;
use crate::providers::{Invoice, InvoiceState, Payment};

/// Counted to when a payment was received, so that our own downtime costs the buyer nothing.
const LATE_PAYMENT_WINDOW: i64 = DAY;

pub struct Assessment {
    pub status: OrderStatus,
    pub detail: Option<Detail>,
    pub attention: Option<Attention>,
    pub paid_sats: i64,
}

impl Invoice {
    pub(in crate::billing) fn is_for(&self, order: &Order) -> bool {
        self.price == Some((order.charged_currency, i64::from(order.charged_value).into()))
    }

    fn total(&self, counts: impl Fn(&Payment) -> bool) -> Decimal {
        self.payments
            .iter()
            .filter(|payment| counts(payment))
            .fold(Decimal::ZERO, |sum, payment| sum.saturating_add(payment.value))
    }
}

pub fn assess(order: &Order, invoice: &Invoice) -> Assessment {
    let due = Decimal::from(i64::from(order.charged_value));
    let within = |payment: &Payment, grace: i64| {
        payment.received_at.is_some_and(|at| at <= invoice.expires_at + grace)
    };
    let confirmed_within = |grace| invoice.total(|it| it.confirmed && within(it, grace));
    let paid = invoice.total(|_| true);
    let has_money = paid > Decimal::ZERO;
    let ended = if invoice.state == InvoiceState::Expired {
        OrderStatus::Expired
    } else {
        OrderStatus::Invalid
    };

    let (status, detail, attention) = match invoice.state {
        _ if !invoice.is_for(order) => (OrderStatus::Invalid, None, Some(Attention::Mismatch)),
        InvoiceState::Settled => (OrderStatus::Settled, None, None),
        InvoiceState::New => (OrderStatus::Pending, has_money.then_some(Detail::Underpaid), None),
        InvoiceState::Processing => (OrderStatus::Pending, Some(Detail::Processing), None),
        _ if !has_money => (ended, None, None),
        _ if invoice.marked => (ended, Some(Detail::RefundDue), Some(Attention::MarkedInvalid)),
        // BTCPay gives up on a payment that takes a day to confirm, but it was still on time.
        InvoiceState::Invalid if confirmed_within(0) >= due => (OrderStatus::Settled, None, None),
        _ if confirmed_within(LATE_PAYMENT_WINDOW) >= due => {
            (OrderStatus::Settled, Some(Detail::PaidLate), None)
        }
        // Not `expired` or `invalid`, at which the SDKs would stop waiting.
        _ if invoice.total(|payment| within(payment, LATE_PAYMENT_WINDOW)) >= due => {
            (OrderStatus::Pending, Some(Detail::Processing), None)
        }
        _ if paid < due => (ended, Some(Detail::Underpaid), Some(Attention::Underpaid)),
        _ if invoice.total(|payment| payment.confirmed) >= due => {
            (ended, Some(Detail::PaidLate), Some(Attention::PaidTooLate))
        }
        _ => (ended, Some(Detail::Processing), None),
    };
    Assessment { status, detail, attention, paid_sats: paid.floor().try_into().unwrap_or(i64::MAX) }
}
