use async_trait::async_trait;
use reqwest::{Method, StatusCode};
use rust_decimal::Decimal;
use serde_json::json;

use super::methods::ON_CHAIN;
use super::server::ServerInfo;
use super::wire::{EventData, InvoiceData, MethodData, PullPaymentData, RateData, WebhookData};
use super::{Api, consent};
use crate::platform::clock::Time;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::OrderRef;
use crate::platform::input::clip;
use crate::platform::money::{Amount, Currency};
use crate::platform::secrets::Secret;
use crate::providers::lenient::{Maybe, Readable};
use crate::providers::{
    Examination, Invoice, NewInvoice, Obstacle, Provider, ProviderEvent, reason,
};

/// With the longest notes, a page still fits the limit on an answer.
const PAGE_SIZE: usize = 100;
const MAX_LISTED: usize = 100_000;

pub struct Store {
    pub api: Api,
    pub id: String,
    pub webhook_secret: Secret,
    /// A test wallet does not prove that the store's Lightning is test money.
    pub on_chain_only: bool,
}

impl Store {
    pub(super) async fn payments(&self, invoice_id: &str) -> Result<Vec<MethodData>> {
        let path = ["stores", &self.id, "invoices", invoice_id, "payment-methods"];
        Ok(self.api.get::<Readable<_>>(&path, &[]).await?.0)
    }

    async fn with_payments(&self, invoice: InvoiceData, deadline: Time) -> Result<Invoice> {
        let methods = self.payments(&invoice.id).await?;
        Ok(invoice.into_invoice(&self.id, methods, deadline))
    }

    async fn webhooks(&self) -> Result<Vec<WebhookData>> {
        Ok(self.api.get::<Readable<_>>(&["stores", &self.id, "webhooks"], &[]).await?.0)
    }
}

/// Parsing a URL escapes the braces in its path, and BTCPay fills in only bare ones.
fn with_placeholders(url: &str) -> String {
    let mut url = url.to_owned();
    for name in ["orderid", "invoiceid", "status"] {
        let escaped = format!("%7b{name}%7d");
        while let Some(start) = url.to_ascii_lowercase().find(&escaped) {
            let end = start + escaped.len();
            url.replace_range(end - "%7d".len()..end, "}");
            url.replace_range(start..start + "%7b".len(), "{");
        }
    }
    url
}

#[async_trait]
impl Provider for Store {
    async fn rate(&self, currency: Currency) -> Result<Decimal> {
        let pair = format!("BTC_{currency}");
        let Readable::<RateData>(rates) =
            self.api.get(&["stores", &self.id, "rates"], &[("currencyPair", &pair)]).await?;
        let rate = rates.first().and_then(|entry| entry.rate.decimal());
        rate.filter(|rate| *rate > Decimal::ZERO).ok_or_else(|| {
            let errors: Vec<_> = rates.into_iter().flat_map(|it| it.errors.entries()).collect();
            let why = if errors.is_empty() { "no reason given" } else { &errors.join(", ") };
            Error::upstream(format_args!(
                "BTCPay has no {currency} exchange rate ({}); check the store's rate source, or \
                 pin a rate",
                reason::scrub(why)
            ))
        })
    }

    async fn create_invoice(&self, new: NewInvoice<'_>) -> Result<Invoice> {
        // Left out, the amount would let any payment settle, and the rest would be the store's.
        let mut body = json!({
            "amount": new.amount.to_string(),
            "currency": "SATS",
            "metadata": {"orderId": new.order_ref, "itemDesc": new.description},
            "checkout": {
                "paymentTolerance": 0,
                "redirectURL": with_placeholders(new.redirect_url),
                "redirectAutomatically": true,
            },
        });
        if let Some(note) = new.note {
            body["metadata"]["keysatNote"] = json!(note);
        }
        if self.on_chain_only {
            body["checkout"]["paymentMethods"] = json!([ON_CHAIN]);
        }
        let request = self.api.request(Method::POST, &["stores", &self.id, "invoices"]);
        let answer = self.api.answer(request.json(&body)).await?;
        let is_dust = answer.refuses(StatusCode::BAD_REQUEST, "dust threshold");
        match answer.json::<InvoiceData>() {
            Ok(invoice) => Ok(invoice.into_invoice(&self.id, Vec::new(), new.deadline)),
            Err(error) if is_dust => Err(Error::bad_request(error)),
            Err(error) => Err(error),
        }
    }

    async fn invoice(&self, id: &str, deadline: Time) -> Result<Invoice> {
        let invoice = self.api.get(&["stores", &self.id, "invoices", id], &[]).await?;
        self.with_payments(invoice, deadline).await
    }

    async fn invoices_naming(&self, order_ref: OrderRef, deadline: Time) -> Result<Vec<Invoice>> {
        let query =
            [("orderId", &*order_ref.to_string()), ("includeArchived", "true"), ("take", "20")];
        let Readable(named) = self.api.get(&["stores", &self.id, "invoices"], &query).await?;
        let mut invoices = Vec::new();
        for invoice in named {
            invoices.push(self.with_payments(invoice, deadline).await?);
        }
        Ok(invoices)
    }

    async fn invoices_between(&self, from: Time, until: Time) -> Result<Vec<Invoice>> {
        let mut invoices = Vec::new();
        for skip in (0..MAX_LISTED).step_by(PAGE_SIZE) {
            let [from, until] = [from, until].map(|time| time.unix().to_string());
            let query = [
                ("startDate", &*from),
                ("endDate", &until),
                ("includeArchived", "true"),
                ("skip", &skip.to_string()),
                ("take", &PAGE_SIZE.to_string()),
            ];
            let page: Vec<Maybe<InvoiceData>> =
                self.api.get(&["stores", &self.id, "invoices"], &query).await?;
            let is_last = page.len() < PAGE_SIZE;
            let readable = page.into_iter().filter_map(|invoice| invoice.0);
            invoices.extend(readable.map(|it| it.into_invoice(&self.id, Vec::new(), Time::EPOCH)));
            if is_last {
                break;
            }
        }
        Ok(invoices)
    }

    /// Not BTCPay's `checkoutLink`, which names whichever address we called it on.
    fn checkout_url(&self, invoice_id: &str) -> Option<String> {
        Some(format!("{}/i/{invoice_id}", self.api.addresses.public))
    }

    /// A pull payment that pays nothing until the operator approves and sends its claim in BTCPay.
    async fn refund(&self, invoice_id: &str, sats: Amount) -> Result<Secret> {
        let (field, methods) = self.payout_choice(invoice_id, sats).await?;
        let body = json!({
            "refundVariant": "Custom",
            "customAmount": Decimal::new(sats.into(), 8).to_string(),
            "customCurrency": "BTC",
            field: methods,
        });
        let path = ["stores", &self.id, "invoices", invoice_id, "refund"];
        let PullPaymentData { id } = self.api.send(Method::POST, &path, &body).await?;
        Ok(format!("{}/pull-payments/{id}", self.api.addresses.public).into())
    }

    fn authenticate_event(&self, signature: &str, body: &[u8]) -> Result<ProviderEvent> {
        let expected = Secret::from(format!("sha256={}", self.webhook_secret.sign(body)));
        if !expected.matches(&signature.to_owned().into()) {
            return Err(Error::new(
                Kind::Unauthorized,
                "the BTCPay-Sig header is not this body's signature",
            ));
        }
        let event: EventData = serde_json::from_slice(body).map_err(|error| {
            Error::bad_request(format_args!("the body is not a BTCPay event: {error}"))
        })?;
        Ok(ProviderEvent {
            id: clip(&event.original_delivery_id, 200),
            event_type: clip(event.event_type.0.as_deref().unwrap_or("unknown"), 100),
            sent_at: Time::from_unix(event.timestamp),
            invoice_id: event.invoice_id.0,
        })
    }

    async fn mend_webhook(&self, id: Option<&str>, url: &str) -> Result<String> {
        // A redelivery keeps its first timestamp and blocks BTCPay's queue. Polling recovers
        // instead.
        let body = json!({
            "url": url,
            "secret": self.webhook_secret.expose(),
            "enabled": true,
            "automaticRedelivery": false,
            "authorizedEvents": {"everything": true},
        });
        let webhooks = ["stores", &self.id, "webhooks"];
        if let Some(id) = id
            && self.webhooks().await?.iter().any(|webhook| webhook.id == id)
        {
            let path = ["stores", &self.id, "webhooks", id];
            return Ok(self.api.send::<WebhookData>(Method::PUT, &path, &body).await?.id);
        }
        Ok(self.api.send::<WebhookData>(Method::POST, &webhooks, &body).await?.id)
    }

    async fn examine(&self, webhook_id: &str, url: &str) -> Result<Examination> {
        let warning = ServerInfo::of(&self.api).await?.check_version()?;
        let webhooks = self.webhooks().await;
        let is_right = |webhook: &WebhookData| {
            webhook.id == webhook_id && webhook.enabled.0 == Some(true) && webhook.url.is(url)
        };
        Ok(Examination {
            warning,
            key_problem: consent::store_of_key(&self.api).await.err(),
            webhook_is_right: webhooks.is_ok_and(|all| all.iter().any(is_right)),
            time: self.api.time().await,
        })
    }

    async fn obstacle(&self) -> Result<Option<Obstacle>> {
        self.find_obstacle().await
    }

    async fn release(&self, webhook_id: &str) -> Result<()> {
        self.api.delete(&["stores", &self.id, "webhooks", webhook_id]).await?;
        self.api.revoke_key().await
    }
}
