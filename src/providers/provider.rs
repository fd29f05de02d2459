use async_trait::async_trait;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clock::Time;
use crate::db::json_column;
use crate::error::{Error, Result};
use crate::id::OrderRef;
use crate::input::text_enum;
use crate::money::{Amount, Currency};

text_enum! {
    pub enum ProviderKind {
        Btcpay = "btcpay",
        Zaprite = "zaprite",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ProviderKinds(pub Vec<ProviderKind>);

json_column!(ProviderKinds);

pub struct NewInvoice<'a> {
    pub order_ref: OrderRef,
    pub amount_sats: Amount,
    pub description: &'a str,
    pub redirect_url: &'a str,
}

/// An invoice as its provider reports it now.
#[derive(Debug, Clone)]
pub struct Invoice {
    pub id: String,
    /// `None` if it is not a fixed, exact price in satoshis on the connected store.
    pub price_sats: Option<Decimal>,
    pub state: InvoiceState,
    /// Whether the operator set the state by hand.
    pub marked: bool,
    pub expires_at: Time,
    pub payments: Vec<Payment>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum InvoiceState {
    New,
    Processing,
    Settled,
    Expired,
    Invalid,
}

#[derive(Debug, Clone)]
pub struct Payment {
    pub sats: Decimal,
    pub confirmed: bool,
    pub received_at: Time,
}

/// A webhook whose signature has been checked. It prompts a fresh read, and proves nothing more.
#[derive(Debug, Clone)]
pub struct ProviderEvent {
    /// The same on every redelivery.
    pub id: String,
    pub event_type: String,
    pub sent_at: Time,
    pub invoice_id: Option<String>,
}

/// What a look at a provider's side of the connection found.
pub struct Examination {
    pub warning: Option<String>,
    pub key_problem: Option<Error>,
    pub webhook_is_right: bool,
    pub time: Option<Time>,
}

/// One connected account at one provider.
#[async_trait]
pub trait Provider: Send + Sync {
    /// The price of one bitcoin.
    async fn rate(&self, currency: Currency) -> Result<Decimal>;

    async fn create_invoice(&self, new: NewInvoice<'_>) -> Result<Invoice>;

    async fn invoice(&self, id: &str) -> Result<Invoice>;

    /// Invoices that claim to be for this order. Strangers may be able to make such invoices.
    async fn invoices_naming(&self, order_ref: OrderRef) -> Result<Vec<Invoice>>;

    /// Where a buyer pays.
    fn checkout_url(&self, invoice_id: &str) -> String;

    fn authenticate_event(&self, signature: &str, body: &[u8]) -> Result<ProviderEvent>;

    /// Makes sure that events are sent to `url`, and returns the webhook's id.
    async fn mend_webhook(&self, id: Option<&str>, url: &str) -> Result<String>;

    /// Changes nothing. An error means that the provider cannot be used at all.
    async fn examine(&self, webhook_id: &str, url: &str) -> Result<Examination>;

    /// Removes the webhook and gives up the credential.
    async fn release(&self, webhook_id: &str) -> Result<()>;
}
