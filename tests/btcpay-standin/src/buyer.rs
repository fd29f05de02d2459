//! What the buyer, the chain and the operator do to an invoice.

use crate::invoice::Event;
use crate::{Btcpay, Invoice};

impl Btcpay {
    /// An unconfirmed payment; an invoice that offers only Lightning is paid for good.
    pub async fn pay(&self, invoice: &str, sats: u64) {
        let now = (self.now)();
        self.change(invoice, |invoice| invoice.pay(sats, now)).await;
    }

    /// Confirms every unconfirmed payment. An Expired or Invalid invoice keeps its status.
    pub async fn confirm(&self, invoice: &str) {
        self.change(invoice, Invoice::confirm).await;
    }

    /// Pays what is due, and confirms.
    pub async fn settle(&self, invoice: &str) {
        let due = self.invoice(invoice).due_sats();
        if due > 0 {
            self.pay(invoice, due).await;
        }
        self.confirm(invoice).await;
    }

    /// New to Expired.
    pub async fn expire(&self, invoice: &str) {
        self.change(invoice, Invoice::expire).await;
    }

    /// Every unconfirmed payment vanishes; Processing goes back to New, with no webhook.
    pub async fn double_spend(&self, invoice: &str) {
        self.change(invoice, Invoice::double_spend).await;
    }

    /// Processing to Invalid, as when a payment stays unconfirmed too long.
    pub async fn invalidate(&self, invoice: &str) {
        self.change(invoice, Invoice::invalidate).await;
    }

    pub async fn mark_settled(&self, invoice: &str) {
        self.change(invoice, |invoice| invoice.mark("Settled")).await;
    }

    pub async fn mark_invalid(&self, invoice: &str) {
        self.change(invoice, |invoice| invoice.mark("Invalid")).await;
    }

    /// Changes any field, such as `amount` or `currency`, with no webhook.
    pub fn tamper(&self, invoice: &str, edit: impl FnOnce(&mut Invoice)) {
        edit(self.world.lock().invoice(invoice));
    }

    async fn change(&self, invoice: &str, change: impl FnOnce(&mut Invoice) -> Vec<Event>) {
        let events = change(self.world.lock().invoice(invoice));
        self.deliver(invoice, events).await;
    }
}
