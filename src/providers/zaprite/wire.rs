//! Zaprite's JSON, and what it means to us.

use rust_decimal::Decimal;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::platform::clock::Time;
use crate::platform::id::OrderRef;
use crate::platform::input::HttpUrl;
use crate::platform::money::Currency;
use crate::providers::lenient::{Maybe, Number, Readable};
use crate::providers::{Invoice, InvoiceOrigin, InvoiceState, Payment};

/// Zaprite counts `BTC` in satoshis.
pub fn currency_code(currency: Currency) -> &'static str {
    if currency == Currency::SAT { "BTC" } else { currency.as_str() }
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
    currency: Maybe<String>,
    /// Sources differ on which of these two names the total has.
    total_amount: Maybe<Number>,
    amount: Maybe<Number>,
    checkout_url: Maybe<HttpUrl>,
    external_uniq_id: Maybe<OrderRef>,
    expires_at: Maybe<Time>,
    /// No source says that these two come back.
    label: Maybe<String>,
    redirect_url: Maybe<String>,
    paid_at: Option<IgnoredAny>,
    /// Each entry counts, readable or not, since having none proves a payment.
    transactions: Maybe<Vec<Maybe<Transaction>>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Transaction {
    status: Maybe<String>,
    amount: Maybe<Number>,
    currency: Maybe<String>,
    amount_in_order_currency: Maybe<Number>,
}

impl Transaction {
    /// `None` if it is only given in another currency.
    fn value_in(&self, currency: &Maybe<String>) -> Option<Decimal> {
        let is_same = self.currency.0.is_none() || self.currency.0 == currency.0;
        self.amount_in_order_currency.decimal().or(self.amount.decimal().filter(|_| is_same))
    }
}

impl OrderData {
    /// No status is known for an expired order, so our own deadline decides that.
    pub fn into_invoice(self, deadline: Time, now: Time) -> Invoice {
        let amount = self.amount.decimal();
        let total = (self.total_amount.decimal().or(amount))
            .filter(|total| amount.is_none_or(|other| other == *total));
        let transactions = self.transactions.0.unwrap_or_default();
        let values: Vec<_> = (transactions.iter().filter_map(|it| it.0.as_ref()))
            .filter(|it| it.status.is("CONFIRMED"))
            .map(|it| it.value_in(&self.currency))
            .collect();
        let mut received =
            values.iter().flatten().fold(Decimal::ZERO, |sum, it| sum.saturating_add(*it));
        // Where a confirmed payment has no value that we can use, Zaprite's word that it was paid
        // stands in.
        let is_paid = matches!(self.status, Status::Paid | Status::Overpaid);
        if values.contains(&None) && (is_paid || self.paid_at.is_some()) {
            received = received.max(total.unwrap_or_default());
        }
        let is_proven = total.is_some_and(|total| received >= total)
            || (transactions.is_empty() && self.paid_at.is_some());
        let state = match self.status {
            Status::Paid | Status::Overpaid | Status::Complete => InvoiceState::Settled,
            Status::Processing => InvoiceState::Processing,
            Status::Pending | Status::Underpaid if now < deadline => InvoiceState::New,
            Status::Pending | Status::Underpaid => InvoiceState::Expired,
        };
        let currency = Currency::all().into_iter().find(|it| self.currency.is(currency_code(*it)));
        // Without a price, an order waits for the operator.
        let price = currency.zip(total).filter(|_| self.status != Status::Complete || is_proven);
        let payment = Payment {
            value: received,
            confirmed: state == InvoiceState::Settled,
            received_at: Some(now),
        };
        Invoice {
            id: self.id,
            price,
            state,
            marked: false,
            expires_at: deadline,
            payments: Vec::from_iter((received > Decimal::ZERO).then_some(payment)),
            checkout_url: self.checkout_url.0,
            origin: self.external_uniq_id.0.map(|order_ref| InvoiceOrigin {
                order_ref,
                note: None,
                label: self.label.0,
                redirect_url: self.redirect_url.0,
                created_at: None,
                deadline: self.expires_at.0,
            }),
        }
    }
}

#[derive(Deserialize)]
pub struct Created {
    pub id: String,
}

#[derive(Deserialize)]
#[serde(untagged, bound = "T: DeserializeOwned")]
pub enum List<T> {
    Paged { items: Readable<T>, meta: Maybe<Meta> },
    Bare(Readable<T>),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Meta {
    pages_count: u32,
}

impl<T> List<T> {
    pub fn pages(&self) -> u32 {
        match self {
            Self::Paged { meta: Maybe(Some(meta)), .. } => meta.pages_count,
            _ => 1,
        }
    }

    pub fn into_items(self) -> Vec<T> {
        let (Self::Paged { items, .. } | Self::Bare(items)) = self;
        items.0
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
    pub payment_profiles: Maybe<Readable<PaymentProfile>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PaymentProfile {
    pub id: String,
    pub source_order: SourceOrder,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SourceOrder {
    pub external_uniq_id: String,
}
