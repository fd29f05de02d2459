use async_trait::async_trait;
use reqwest::{Method, StatusCode};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::wire::{ContactData, Created, List, OrderData, Status, WebhookData, currency_code};
use crate::clock::{Clock, Time};
use crate::config::BaseUrl;
use crate::error::{Error, Kind, Result};
use crate::id::{EventId, OrderRef};
use crate::input::{Email, clip};
use crate::money::{Amount, Currency};
use crate::providers::exchange::{self, Answer};
use crate::providers::{Cards, Examination, Invoice, NewInvoice, Provider, ProviderEvent};
use crate::secrets::Secret;

pub struct Account {
    pub http: reqwest::Client,
    pub base_url: BaseUrl,
    pub key: Secret,
    /// Zaprite signs nothing, so this in the webhook's URL is all that keeps strangers out.
    pub webhook_token: Secret,
    pub clock: Clock,
}

impl Account {
    async fn call(&self, method: Method, path: &[&str], body: Option<Value>) -> Result<Answer> {
        let request = self
            .http
            .request(method, exchange::url(&self.base_url, &["v1"], path))
            .bearer_auth(self.key.expose());
        Answer::to("Zaprite", body.iter().fold(request, reqwest::RequestBuilder::json)).await
    }

    async fn get(&self, path: &[&str]) -> Result<Answer> {
        self.call(Method::GET, path, None).await
    }

    async fn post(&self, path: &[&str], body: Value) -> Result<Answer> {
        self.call(Method::POST, path, Some(body)).await
    }

    pub(super) async fn check_key(&self) -> Result<()> {
        match self.get(&["orders"]).await? {
            answer if matches!(answer.status.as_u16(), 401 | 403) => {
                Err(Error::invalid("api_key", "Zaprite does not accept this key"))
            }
            answer => answer.json::<List<Value>>().map(drop),
        }
    }

    fn with_token(&self, url: &str) -> String {
        format!("{url}?token={}", self.webhook_token.expose())
    }

    async fn is_registered(&self, id: &str, url: &str) -> Result<bool> {
        let all = self.get(&["webhooks"]).await?.json::<List<WebhookData>>()?.into_items();
        Ok(all.iter().any(|webhook| webhook.id == id && webhook.url == self.with_token(url)))
    }

    fn invoice_in(&self, answer: Answer, deadline: Time) -> Result<Invoice> {
        Ok(answer.json::<OrderData>()?.into_invoice(deadline, self.clock.now()))
    }
}

#[async_trait]
impl Provider for Account {
    async fn rate(&self, currency: Currency) -> Result<Decimal> {
        Err(Error::upstream(format_args!("Zaprite has no {currency} exchange rate")))
    }

    async fn create_invoice(&self, new: NewInvoice<'_>) -> Result<Invoice> {
        let mut body = json!({
            "amount": new.amount,
            "currency": currency_code(new.currency),
            "label": new.description,
            "externalUniqId": new.order_ref,
            "redirectUrl": new.redirect_url,
            "expiresAt": new.deadline,
            "sendReceiptToCustomer": false,
        });
        if let Some(customer_id) = new.customer_id {
            body["contactId"] = json!(customer_id);
            body["allowSavePaymentProfile"] = json!(true);
        }
        let invoice = self.invoice_in(self.post(&["orders"], body).await?, new.deadline)?;
        if invoice.checkout_url.is_none() {
            return Err(Error::upstream("Zaprite gave no usable checkout link"));
        }
        Ok(invoice)
    }

    async fn invoice(&self, id: &str, deadline: Time) -> Result<Invoice> {
        self.invoice_in(self.get(&["orders", id]).await?, deadline)
    }

    async fn invoices_naming(&self, order_ref: OrderRef, deadline: Time) -> Result<Vec<Invoice>> {
        match self.get(&["orders", &order_ref.to_string()]).await? {
            answer if answer.status == StatusCode::NOT_FOUND => Ok(Vec::new()),
            answer => Ok(vec![self.invoice_in(answer, deadline)?]),
        }
    }

    fn checkout_url(&self, _: &str) -> Option<String> {
        None
    }

    async fn refund(&self, _: &str, _: Amount) -> Result<Secret> {
        Err(Error::invalid(
            "method",
            "Zaprite has no refund call; pay it back there, and record it as made elsewhere",
        ))
    }

    fn cards(&self) -> Option<&dyn Cards> {
        Some(self)
    }

    /// A delivery has neither an id nor a time, and sources differ on where it names the order.
    fn authenticate_event(&self, token: &str, body: &[u8]) -> Result<ProviderEvent> {
        if !self.webhook_token.matches(&token.to_owned().into()) {
            return Err(Error::new(Kind::Unauthorized, "the webhook's token is wrong"));
        }
        let event: Value =
            serde_json::from_slice(body).map_err(|_| Error::bad_request("the body is not JSON"))?;
        let first =
            |places: &[&str]| places.iter().find_map(|place| event.pointer(place)?.as_str());
        Ok(ProviderEvent {
            id: EventId::random().to_string(),
            event_type: clip(first(&["/eventType", "/event", "/type"]).unwrap_or("unknown"), 100),
            sent_at: self.clock.now(),
            invoice_id: first(&["/orderId", "/data/orderId", "/data/id"]).map(str::to_owned),
        })
    }

    async fn mend_webhook(&self, id: Option<&str>, url: &str) -> Result<String> {
        if let Some(id) = id {
            if self.is_registered(id, url).await? {
                return Ok(id.to_owned());
            }
            self.release(id).await?;
        }
        let body = json!({"url": self.with_token(url), "label": "Keysat"});
        Ok(self.post(&["webhooks"], body).await?.json::<Created>()?.id)
    }

    async fn examine(&self, webhook_id: &str, url: &str) -> Result<Examination> {
        self.check_key().await?;
        let webhook_is_right = self.is_registered(webhook_id, url).await.unwrap_or(false);
        Ok(Examination { warning: None, key_problem: None, webhook_is_right, time: None })
    }

    /// No call revokes the key; the operator does that in Zaprite.
    async fn release(&self, webhook_id: &str) -> Result<()> {
        if webhook_id.is_empty() {
            return Ok(());
        }
        self.call(Method::DELETE, &["webhooks", webhook_id], None).await?.gone()
    }
}

#[async_trait]
impl Cards for Account {
    async fn new_customer(&self, email: &Email) -> Result<String> {
        Ok(self
            .post(&["contacts"], json!({"legalName": email, "email": email}))
            .await?
            .json::<Created>()?
            .id)
    }

    /// Anyone can type another's address, so only a card that was saved on this very order will do.
    async fn saved_on(&self, customer_id: &str, order_ref: OrderRef) -> Result<Option<String>> {
        let contact: ContactData = match self.get(&["contacts", customer_id]).await? {
            answer if answer.status == StatusCode::NOT_FOUND => return Ok(None),
            answer => answer.json()?,
        };
        let source = Some(order_ref.to_string());
        let mut profiles = contact.payment_profiles.into_iter().flatten();
        Ok(profiles
            .find(|it| {
                it.source_order.as_ref().is_some_and(|order| order.external_uniq_id == source)
            })
            .map(|it| it.id))
    }

    async fn charge(&self, invoice_id: &str, card_id: &str) -> Result<bool> {
        let body = json!({
            "orderId": invoice_id, "paymentProfileId": card_id, "sendReceiptToCustomer": false,
        });
        match self.post(&["orders", "charge"], body).await? {
            answer if matches!(answer.status.as_u16(), 400 | 402) => Ok(false),
            answer => Ok(answer.json::<OrderData>()?.status != Status::Pending),
        }
    }
}
