use async_trait::async_trait;
use reqwest::Method;
use rust_decimal::Decimal;
use serde_json::json;

use super::wire::{EventData, InvoiceData, MethodData, PullPaymentData, RateData, WebhookData};
use super::{Api, consent};
use crate::clock::Time;
use crate::error::{Error, Kind, Result};
use crate::id::OrderRef;
use crate::input::clip;
use crate::money::{Amount, Currency};
use crate::providers::{Examination, Invoice, NewInvoice, Provider, ProviderEvent};
use crate::secrets::Secret;

pub struct Store {
    pub api: Api,
    pub id: String,
    pub webhook_secret: Secret,
    /// A test wallet does not prove that the store's Lightning is test money.
    pub on_chain_only: bool,
}

impl Store {
    async fn with_payments(&self, invoice: InvoiceData) -> Result<Invoice> {
        let methods = self
            .api
            .get(&["stores", &self.id, "invoices", &invoice.id, "payment-methods"], &[])
            .await?;
        Ok(invoice.into_invoice(&self.id, methods))
    }
}

#[async_trait]
impl Provider for Store {
    async fn rate(&self, currency: Currency) -> Result<Decimal> {
        let pair = format!("BTC_{currency}");
        let rates: Vec<RateData> =
            self.api.get(&["stores", &self.id, "rates"], &[("currencyPair", &pair)]).await?;
        (rates.first().and_then(|entry| entry.rate).map(|rate| rate.0)).ok_or_else(|| {
            Error::upstream(format_args!("BTCPay has no {currency} exchange rate at the moment"))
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
                "redirectURL": new.redirect_url,
                "redirectAutomatically": true,
            },
        });
        if self.on_chain_only {
            body["checkout"]["paymentMethods"] = json!(["BTC-CHAIN"]);
        }
        let invoice: InvoiceData =
            self.api.send(Method::POST, &["stores", &self.id, "invoices"], &body).await?;
        Ok(invoice.into_invoice(&self.id, Vec::new()))
    }

    async fn invoice(&self, id: &str, _: Time) -> Result<Invoice> {
        self.with_payments(self.api.get(&["stores", &self.id, "invoices", id], &[]).await?).await
    }

    async fn invoices_naming(&self, order_ref: OrderRef, _: Time) -> Result<Vec<Invoice>> {
        let query =
            [("orderId", &*order_ref.to_string()), ("includeArchived", "true"), ("take", "20")];
        let mut invoices = Vec::new();
        for invoice in
            self.api.get::<Vec<InvoiceData>>(&["stores", &self.id, "invoices"], &query).await?
        {
            invoices.push(self.with_payments(invoice).await?);
        }
        Ok(invoices)
    }

    /// Not BTCPay's `checkoutLink`, which names whichever address we called it on.
    fn checkout_url(&self, invoice_id: &str) -> Option<String> {
        Some(format!("{}/i/{invoice_id}", self.api.addresses.public))
    }

    /// A pull payment that pays nothing until the operator approves its claim in BTCPay.
    async fn refund(&self, invoice_id: &str, sats: Amount) -> Result<Secret> {
        let methods: Vec<MethodData> = self
            .api
            .get(&["stores", &self.id, "invoices", invoice_id, "payment-methods"], &[])
            .await?;
        let by_lightning = methods.iter().any(MethodData::was_paid_by_lightning);
        let body = json!({
            "refundVariant": "Custom",
            "customAmount": Decimal::new(sats.into(), 8).to_string(),
            "customCurrency": "BTC",
            "payoutMethodId": if by_lightning { "BTC-LN" } else { "BTC-CHAIN" },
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
            event_type: clip(&event.event_type, 100),
            sent_at: Time::from_unix(event.timestamp),
            invoice_id: event.invoice_id,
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
            && self
                .api
                .get::<Vec<WebhookData>>(&webhooks, &[])
                .await?
                .iter()
                .any(|webhook| webhook.id == id)
        {
            let path = ["stores", &self.id, "webhooks", id];
            return Ok(self.api.send::<WebhookData>(Method::PUT, &path, &body).await?.id);
        }
        Ok(self.api.send::<WebhookData>(Method::POST, &webhooks, &body).await?.id)
    }

    async fn examine(&self, webhook_id: &str, url: &str) -> Result<Examination> {
        let warning = consent::version_warning(&self.api).await?;
        let webhooks =
            self.api.get::<Vec<WebhookData>>(&["stores", &self.id, "webhooks"], &[]).await;
        let is_right = |webhook: &WebhookData| {
            webhook.id == webhook_id && webhook.enabled && webhook.url == url
        };
        Ok(Examination {
            warning,
            key_problem: consent::store_of_key(&self.api).await.err(),
            webhook_is_right: webhooks.is_ok_and(|all| all.iter().any(is_right)),
            time: self.api.time().await,
        })
    }

    async fn release(&self, webhook_id: &str) -> Result<()> {
        self.api.delete(&["stores", &self.id, "webhooks", webhook_id]).await?;
        self.api.revoke_key().await
    }
}
