//! An invoice and the moves between its states.

use serde_json::{Value, json};

use crate::store::ON_CHAIN;
use crate::world::new_id;

/// An event's type, and its fields beyond the common ones.
pub type Event = (&'static str, Value);

#[derive(Clone, Debug)]
pub struct Payment {
    pub id: String,
    pub sats: u64,
    pub received: i64,
    /// `Processing`, `Settled` or `Invalid`.
    pub status: &'static str,
}

#[derive(Clone, Debug)]
pub struct Invoice {
    pub id: String,
    pub store_id: String,
    pub amount: String,
    pub currency: String,
    /// The amount in sats; `None` for a top-up invoice, which any payment settles.
    pub price_sats: Option<u64>,
    pub status: &'static str,
    pub additional_status: &'static str,
    pub metadata: Value,
    /// The effective options: the request's, else the store's.
    pub checkout: Value,
    /// The ids of the offered methods. Payments arrive by the first.
    pub methods: Vec<&'static str>,
    pub address: Option<String>,
    /// Invoice currency per coin.
    pub rate: String,
    pub payments: Vec<Payment>,
    pub created: i64,
    pub expires: i64,
}

pub fn btc(sats: u64) -> String {
    let text = format!("{}.{:08}", sats / 100_000_000, sats % 100_000_000);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

impl Invoice {
    /// Unconfirmed payments count.
    pub fn paid_sats(&self) -> u64 {
        self.sum(|status| status != "Invalid")
    }

    pub fn due_sats(&self) -> u64 {
        self.price_sats.unwrap_or(1).saturating_sub(self.paid_sats())
    }

    pub(crate) fn destination(&self, method: &str) -> Option<String> {
        if method == ON_CHAIN { self.address.clone() } else { Some("lnbc1standin".into()) }
    }

    pub(crate) fn payment_json(&self, payment: &Payment) -> Value {
        json!({
            "id": payment.id, "receivedDate": payment.received, "value": btc(payment.sats),
            "fee": "0", "status": payment.status, "destination": self.destination(self.methods[0]),
        })
    }

    pub(crate) fn pay(&mut self, sats: u64, now: i64) -> Vec<Event> {
        let instant = self.methods[0] != ON_CHAIN;
        let status = if instant { "Settled" } else { "Processing" };
        let payment = Payment { id: format!("{}-0", new_id()), sats, received: now, status };
        let mut events = vec![self.payment_event("InvoiceReceivedPayment", &payment)];
        if instant {
            events.insert(0, self.payment_event("InvoicePaymentSettled", &payment));
        }
        self.payments.push(payment);
        events.extend(self.advance());
        events
    }

    pub(crate) fn confirm(&mut self) -> Vec<Event> {
        let confirmed = self.resolve_unconfirmed("Settled");
        let mut events: Vec<_> =
            confirmed.iter().map(|one| self.payment_event("InvoicePaymentSettled", one)).collect();
        events.extend(self.advance());
        events
    }

    pub(crate) fn double_spend(&mut self) -> Vec<Event> {
        self.resolve_unconfirmed("Invalid");
        if self.status == "Processing" {
            self.status = "New";
        }
        self.advance()
    }

    pub(crate) fn expire(&mut self) -> Vec<Event> {
        assert_eq!(self.status, "New", "only a New invoice expires");
        self.status = "Expired";
        let partial = self.paid_sats() > 0;
        let mut events = vec![("InvoiceExpired", json!({"partiallyPaid": partial}))];
        events.extend(partial.then(|| ("InvoiceExpiredPaidPartial", json!({}))));
        events
    }

    pub(crate) fn invalidate(&mut self) -> Vec<Event> {
        assert_eq!(self.status, "Processing", "only a Processing invoice times out");
        self.status = "Invalid";
        vec![("InvoiceInvalid", json!({"manuallyMarked": false}))]
    }

    pub(crate) fn markable(&self) -> &'static [&'static str] {
        match (self.status, self.additional_status) {
            ("Settled", "Marked") => &["Invalid"],
            ("Settled", _) => &[],
            ("Invalid", _) => &["Settled"],
            _ => &["Settled", "Invalid"],
        }
    }

    pub(crate) fn mark(&mut self, status: &'static str) -> Vec<Event> {
        assert!(self.markable().contains(&status), "{} cannot be marked {status}", self.status);
        (self.status, self.additional_status) = (status, "Marked");
        vec![if status == "Settled" {
            ("InvoiceSettled", json!({"manuallyMarked": true, "overPaid": false}))
        } else {
            ("InvoiceInvalid", json!({"manuallyMarked": true}))
        }]
    }

    /// Makes the moves that follow from the payments so far.
    pub(crate) fn advance(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        let paid = self.paid_sats();
        let over = self.price_sats.is_some_and(|price| paid > price);
        let short = if paid > 0 { "PaidPartial" } else { "None" };
        match (self.status, self.covered_by(paid)) {
            ("New", true) => {
                self.status = "Processing";
                self.additional_status = if over { "PaidOver" } else { "None" };
                events.push(("InvoiceProcessing", json!({"overPaid": over})));
            }
            // A settled invoice can be paid again (`HostedServices/InvoiceWatcher.cs`).
            ("Processing" | "Settled", true) if over && self.additional_status != "Marked" => {
                self.additional_status = "PaidOver";
            }
            // It stays so even if the payment vanishes.
            ("Expired", _) if self.additional_status == "PaidLate" => {}
            ("Expired", true) => {
                self.additional_status = "PaidLate";
                events.push(("InvoicePaidAfterExpiration", json!({})));
            }
            ("New" | "Expired", false) => self.additional_status = short,
            _ => {}
        }
        if self.status == "Processing" && self.covered_by(self.sum(|status| status == "Settled")) {
            self.status = "Settled";
            events.push(("InvoiceSettled", json!({"manuallyMarked": false, "overPaid": over})));
        }
        events
    }

    fn covered_by(&self, sats: u64) -> bool {
        let tolerance = self.checkout["paymentTolerance"].as_u64().unwrap_or(0);
        sats * 100 >= self.price_sats.unwrap_or(1) * 100_u64.saturating_sub(tolerance)
    }

    fn sum(&self, counts: impl Fn(&str) -> bool) -> u64 {
        self.payments.iter().filter(|one| counts(one.status)).map(|one| one.sats).sum()
    }

    fn resolve_unconfirmed(&mut self, status: &'static str) -> Vec<Payment> {
        let mut resolved = Vec::new();
        for payment in self.payments.iter_mut().filter(|one| one.status == "Processing") {
            payment.status = status;
            resolved.push(payment.clone());
        }
        resolved
    }

    fn payment_event(&self, kind: &'static str, payment: &Payment) -> Event {
        let fields = json!({
            "afterExpiration": matches!(self.status, "Expired" | "Invalid"),
            "paymentMethodId": self.methods[0],
            "payment": self.payment_json(payment),
        });
        (kind, fields)
    }
}
