use async_trait::async_trait;
use rust_decimal::Decimal;
use serde::Deserialize;

use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::id::OrderRef;
use crate::platform::input::{Email, HttpUrl};
use crate::platform::money::{Amount, Currency, Network};
use crate::platform::secrets::Secret;

/// The one store that a key covers.
#[derive(Clone)]
pub struct Grant {
    pub store_id: String,
    pub store_name: String,
    pub network: Network,
    pub warning: Option<String>,
}

pub struct NewInvoice<'a> {
    pub order_ref: OrderRef,
    pub currency: Currency,
    pub amount: Amount,
    pub description: &'a str,
    pub redirect_url: &'a str,
    /// Lets the buyer save a card under this customer.
    pub customer_id: Option<&'a str>,
    /// For a provider that does not set a lifetime itself.
    pub deadline: Time,
    /// Sealed text to keep with the invoice, where the provider is known to have room for it.
    pub note: Option<&'a str>,
}

/// An invoice as its provider reports it now.
#[derive(Debug, Clone)]
pub struct Invoice {
    pub id: String,
    /// In the smallest unit. `None` if it is not a fixed, exact price on the connected store.
    pub price: Option<(Currency, Decimal)>,
    pub state: InvoiceState,
    /// Whether the operator set the state by hand.
    pub marked: bool,
    pub expires_at: Time,
    pub payments: Vec<Payment>,
    /// Only where it cannot be made from the id.
    pub checkout_url: Option<HttpUrl>,
    /// `None` if it names no order.
    pub origin: Option<InvoiceOrigin>,
}

/// What comes back of a [`NewInvoice`]. Strangers may be able to make such invoices too.
#[derive(Debug, Clone)]
pub struct InvoiceOrigin {
    pub order_ref: OrderRef,
    pub note: Option<String>,
    pub label: Option<String>,
    pub redirect_url: Option<String>,
    pub created_at: Option<Time>,
    pub deadline: Option<Time>,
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
    /// In the unit of the price.
    pub value: Decimal,
    pub confirmed: bool,
    /// `None` if the provider does not say.
    pub received_at: Option<Time>,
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

/// What stands in the way of a sale.
pub struct Obstacle {
    /// Whether it lasts until the operator acts.
    pub blocks: bool,
    pub problem: String,
    pub remedy: &'static str,
}

/// One connected account at one provider.
#[async_trait]
pub trait Provider: Send + Sync {
    /// The price of one bitcoin.
    async fn rate(&self, currency: Currency) -> Result<Decimal>;

    /// A bad request means that the sum is too small for it.
    async fn create_invoice(&self, new: NewInvoice<'_>) -> Result<Invoice>;

    async fn invoice(&self, id: &str, deadline: Time) -> Result<Invoice>;

    /// Invoices that claim to be for this order. Strangers may be able to make such invoices.
    async fn invoices_naming(&self, order_ref: OrderRef, deadline: Time) -> Result<Vec<Invoice>>;

    /// At least those that were made in this time, newest first. They may lack their payments.
    async fn invoices_between(&self, from: Time, until: Time) -> Result<Vec<Invoice>>;

    /// Where a buyer pays, if the id tells.
    fn checkout_url(&self, invoice_id: &str) -> Option<String>;

    /// Offers the money back, and returns the link at which the buyer claims it.
    async fn refund(&self, invoice_id: &str, sats: Amount) -> Result<Secret>;

    /// `None` if the provider cannot keep a card on file.
    fn cards(&self) -> Option<&dyn Cards> {
        None
    }

    /// `proof` is a signature, or the token in the webhook's URL.
    fn authenticate_event(&self, proof: &str, body: &[u8]) -> Result<ProviderEvent>;

    /// Makes sure that events are sent to `url`, and returns the webhook's id.
    async fn mend_webhook(&self, id: Option<&str>, url: &str) -> Result<String>;

    /// Changes nothing. An error means that the provider cannot be used at all.
    async fn examine(&self, webhook_id: &str, url: &str) -> Result<Examination>;

    /// What would fail an order now, as far as that shows without making one.
    async fn obstacle(&self) -> Result<Option<Obstacle>> {
        Ok(None)
    }

    /// Removes the webhook and gives up the credential.
    async fn release(&self, webhook_id: &str) -> Result<()>;
}

#[async_trait]
pub trait Cards: Send + Sync {
    /// Makes a customer for a card to be saved under, and returns its id.
    async fn new_customer(&self, email: &Email) -> Result<String>;

    /// The card that the buyer chose to save on this order.
    async fn saved_on(&self, customer_id: &str, order_ref: OrderRef) -> Result<Option<String>>;

    /// False if it was declined. After an error, the charge may or may not have gone through.
    async fn charge(&self, invoice_id: &str, card_id: &str) -> Result<bool>;
}
