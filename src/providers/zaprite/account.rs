use async_trait::async_trait;
use reqwest::{Method, RequestBuilder, StatusCode};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::wire::{ContactData, Created, List, OrderData, Status, WebhookData, currency_code};
use crate::platform::clock::{Clock, Time};
use crate::platform::config::BaseUrl;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::{EventId, OrderRef};
use crate::platform::input::{Email, clip};
use crate::platform::money::{Amount, Currency};
use crate::platform::secrets::Secret;
use crate::providers::exchange::{self, Answer};
use crate::providers::{Cards, Examination, Invoice, NewInvoice, Provider, ProviderEvent};

/// More than any account has, in case the count of pages is wrong.
const MAX_PAGES: u32 = 100;
const MAX_ORDER_PAGES: u32 = 5000;

pub struct Account {
    pub http: reqwest::Client,
    pub base_url: BaseUrl,
    pub key: Secret,
    /// Zaprite signs nothing, so this in the webhook's URL is all that keeps strangers out.
    pub webhook_token: Secret,
    pub clock: Clock,
}

impl Account {
    fn request(&self, method: Method, path: &[&str]) -> RequestBuilder {
        let url = exchange::url(&self.base_url, &["v1"], path);
        self.http.request(method, url).bearer_auth(self.key.expose())
    }

    async fn answer(&self, request: RequestBuilder) -> Result<Answer> {
        Answer::to("Zaprite", &self.key, request).await
    }

    async fn call(&self, method: Method, path: &[&str], body: Option<Value>) -> Result<Answer> {
        let request = self.request(method, path);
        self.answer(body.iter().fold(request, RequestBuilder::json)).await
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

    /// The id of our webhook with this address, on whichever page of the list it is.
    async fn webhook_at(&self, url: &str) -> Result<Option<String>> {
        let url = self.with_token(url);
        for page in 1..=MAX_PAGES {
            let request = self.request(Method::GET, &["webhooks"]).query(&[("page", page)]);
            let list: List<WebhookData> = self.answer(request).await?.json()?;
            let is_last = page >= list.pages();
            let found = list.into_items().into_iter().find(|webhook| webhook.url == url);
            if found.is_some() || is_last {
                return Ok(found.map(|webhook| webhook.id));
            }
        }
        Ok(None)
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

    /// The list is not known to take dates, or to have any order.
    async fn invoices_between(&self, from: Time, _: Time) -> Result<Vec<Invoice>> {
        let (mut invoices, now) = (Vec::new(), self.clock.now());
        for page in 1..=MAX_ORDER_PAGES {
            let query = [("page", &*page.to_string()), ("includePending", "true")];
            let request = self.request(Method::GET, &["orders"]).query(&query);
            let list: List<OrderData> = self.answer(request).await?.json()?;
            let is_last = page >= list.pages();
            let listed = list.into_items().into_iter().map(|order| order.into_invoice(now, now));
            invoices.extend(
                listed.filter(|it| it.origin.as_ref().and_then(|it| it.deadline) >= Some(from)),
            );
            if is_last {
                break;
            }
        }
        Ok(invoices)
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
            // By its address, since the answer to making it may have been lost.
            if let Some(found) = self.webhook_at(url).await? {
                return Ok(found);
            }
            self.release(id).await?;
        }
        let body = json!({"url": self.with_token(url), "label": "Keysat"});
        match self.post(&["webhooks"], body).await? {
            answer if answer.status == StatusCode::FORBIDDEN => Err(Error::invalid(
                "api_key",
                "this key is read-only, so it could make no orders; make one that may write",
            )),
            answer => Ok(answer.json::<Created>()?.id),
        }
    }

    async fn examine(&self, _: &str, url: &str) -> Result<Examination> {
        self.check_key().await?;
        let webhook_is_right = self.webhook_at(url).await.is_ok_and(|it| it.is_some());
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
        let source = order_ref.to_string();
        let mut profiles = contact.payment_profiles.entries().into_iter();
        Ok(profiles.find(|it| it.source_order.external_uniq_id == source).map(|it| it.id))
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
