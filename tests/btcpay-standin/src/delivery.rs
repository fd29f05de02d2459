//! Signed webhooks.

use data_encoding::HEXLOWER;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};
use sha2::Sha256;

use crate::invoice::Event;
use crate::world::new_id;
use crate::{Btcpay, Invoice};

#[derive(Clone, Debug)]
pub struct Webhook {
    pub id: String,
    pub store_id: String,
    pub url: String,
    pub secret: String,
    pub enabled: bool,
    pub automatic_redelivery: bool,
    /// `None` is everything.
    pub events: Option<Vec<String>>,
}

/// A delivery that a test may alter, hold back or repeat before [`Btcpay::send`].
#[derive(Clone, Debug)]
pub struct SignedEvent {
    pub url: String,
    pub body: String,
    /// The value of the `BTCPay-Sig` header.
    pub signature: String,
}

/// The `BTCPay-Sig` value of a body.
pub fn sign(secret: &str, body: &str) -> String {
    let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).unwrap().chain_update(body);
    format!("sha256={}", HEXLOWER.encode(&mac.finalize().into_bytes()))
}

impl Webhook {
    fn wants(&self, kind: &str) -> bool {
        self.enabled && self.events.as_ref().is_none_or(|all| all.iter().any(|one| one == kind))
    }

    fn event(&self, invoice: &Invoice, kind: &str, timestamp: i64, extra: &Value) -> SignedEvent {
        let id = new_id();
        let mut body = json!({
            "deliveryId": id, "webhookId": self.id, "originalDeliveryId": id,
            "isRedelivery": false, "type": kind, "timestamp": timestamp,
            "storeId": self.store_id, "invoiceId": invoice.id, "metadata": invoice.metadata,
        });
        for (name, value) in extra.as_object().into_iter().flatten() {
            body[name] = value.clone();
        }
        let body = format!("{body:#}");
        SignedEvent { url: self.url.clone(), signature: sign(&self.secret, &body), body }
    }
}

impl Btcpay {
    /// A new event for the newest webhook of the invoice's store. It is not sent, and need not be
    /// true of the invoice.
    pub fn signed_event(&self, invoice: &str, kind: &str, timestamp: i64) -> SignedEvent {
        let invoice = self.invoice(invoice);
        let webhook = self.webhooks().into_iter().rfind(|one| one.store_id == invoice.store_id);
        webhook.expect("the store has no webhook").event(&invoice, kind, timestamp, &Value::Null)
    }

    /// Posts the event, and returns the receiver's status, or 0 if it is unreachable.
    pub async fn send(&self, event: &SignedEvent) -> u16 {
        let request = self
            .http
            .post(&event.url)
            .header("content-type", "application/json")
            .header("BTCPay-Sig", &event.signature)
            .body(event.body.clone());
        request.send().await.map_or(0, |response| response.status().as_u16())
    }

    pub(crate) async fn deliver(&self, invoice: &str, events: Vec<Event>) {
        if self.world.lock().losing_webhooks {
            return;
        }
        let (invoice, now) = (self.invoice(invoice), (self.now)());
        for webhook in self.webhooks().iter().filter(|one| one.store_id == invoice.store_id) {
            for (kind, extra) in events.iter().filter(|(kind, _)| webhook.wants(kind)) {
                self.send(&webhook.event(&invoice, kind, now, extra)).await;
            }
        }
    }
}
