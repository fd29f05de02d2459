//! Zaprite's JSON, and what it means to us.

use serde::Deserialize;

use crate::clock::Time;
use crate::money::Currency;
use crate::providers::{Invoice, InvoiceState, Payment};

/// Zaprite counts `BTC` in satoshis.
pub fn currency_code(currency: Currency) -> &'static str {
    if currency == Currency::Sat { "BTC" } else { currency.as_str() }
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "UPPERCASE")]
pub enum Status {
    Pending,
    Processing,
    Underpaid,
    Paid,
    Overpaid,
    /// The merchant can also set this by hand.
    Complete,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OrderData {
    id: String,
    pub status: Status,
    currency: String,
    /// Sources differ on which of these two names the total has.
    total_amount: Option<i64>,
    amount: Option<i64>,
    checkout_url: Option<String>,
    paid_at: Option<String>,
    transactions: Option<Vec<Transaction>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Transaction {
    status: String,
    amount_in_order_currency: Option<i64>,
}

impl OrderData {
    /// No status is known for an expired order, so our own deadline decides that.
    pub fn into_invoice(self, deadline: Time, now: Time) -> Invoice {
        let total = self
            .total_amount
            .or(self.amount)
            .filter(|total| self.amount.is_none_or(|other| other == *total));
        let transactions = self.transactions.unwrap_or_default();
        let confirmed = transactions.iter().filter(|it| it.status == "CONFIRMED");
        let received =
            confirmed.filter_map(|it| it.amount_in_order_currency).fold(0, i64::saturating_add);
        let is_proven = total.is_some_and(|total| received >= total)
            || (transactions.is_empty() && self.paid_at.is_some());
        let state = match self.status {
            Status::Paid | Status::Overpaid | Status::Complete => InvoiceState::Settled,
            Status::Processing => InvoiceState::Processing,
            Status::Pending | Status::Underpaid if now < deadline => InvoiceState::New,
            Status::Pending | Status::Underpaid => InvoiceState::Expired,
        };
        let currency = Currency::ALL.iter().copied().find(|it| currency_code(*it) == self.currency);
        // Without a price, an order waits for the operator.
        let price = currency
            .zip(total.map(Into::into))
            .filter(|_| self.status != Status::Complete || is_proven);
        let payment = Payment {
            value: received.into(),
            confirmed: state == InvoiceState::Settled,
            received_at: now,
        };
        Invoice {
            id: self.id,
            price,
            state,
            marked: false,
            expires_at: deadline,
            payments: Vec::from_iter((received > 0).then_some(payment)),
            checkout_url: self.checkout_url.and_then(|url| url.parse().ok()),
        }
    }
}

#[derive(Deserialize)]
pub struct Created {
    pub id: String,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum List<T> {
    Paged { items: Vec<T> },
    Bare(Vec<T>),
}

impl<T> List<T> {
    pub fn into_items(self) -> Vec<T> {
        let (Self::Paged { items } | Self::Bare(items)) = self;
        items
    }
}

#[derive(Deserialize)]
pub struct WebhookData {
    pub id: String,
    pub url: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ContactData {
    pub payment_profiles: Option<Vec<PaymentProfile>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PaymentProfile {
    pub id: String,
    pub source_order: Option<SourceOrder>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SourceOrder {
    pub external_uniq_id: Option<String>,
}
