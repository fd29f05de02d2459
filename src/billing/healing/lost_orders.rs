//! Orders that a restore lost: storing them again, and when they settle.

use super::Restore;
use super::order_notes::{Note, created_at, exists};
use crate::billing::documents::Business;
use crate::billing::ledger::Ledger;
use crate::billing::orders::fulfilment::is_superseded;
use crate::billing::orders::{Order, OrderStatus};
use crate::licensing::License;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, OrderRef};
use crate::platform::input::text_enum;
use crate::providers::connections::Connection;
use crate::providers::{Invoice, InvoiceState};

/// The audit log's basis for an order that a key has shown to be settled.
pub const BY_KEY: &str = "key";

text_enum! {
    /// How much is known of an order that a restore lost.
    pub enum Lost {
        /// All of it, from its note.
        Noted = "noted",
        /// Its tier, by the invoice's label. It may have been a renewal or an upgrade.
        Guessed = "guessed",
        /// Its money, but not the product or the license that it was for.
        Unplaced = "unplaced",
        /// The seller has dealt with it by hand.
        Dismissed = "dismissed",
    }
}

/// Stores the invoice's order, if it was made in a lost time. Polling then reads its payments.
pub(super) fn adopt(
    tx: &Tx<'_>,
    connection: &Connection,
    invoice: &Invoice,
) -> Result<Option<OrderRef>> {
    let Some(origin) = &invoice.origin else { return Ok(None) };
    let mut restores = Select::<Restore>::all().fetch(tx)?;
    restores.retain(|it| it.has_lost(created_at(origin)));
    if restores.is_empty() || Select::<Order>::all().with("id = ?", origin.order_ref).count(tx)? > 0
    {
        return Ok(None);
    }
    let heals = restores.iter().any(|it| it.heals);
    let Some((note, lost)) = Note::of(tx, invoice, origin, heals)? else { return Ok(None) };
    let is_taken = "SELECT EXISTS (SELECT 1 FROM orders WHERE invoice_hash = ?)
                    OR EXISTS (SELECT 1 FROM orders WHERE provider_invoice_id = ?)";
    if tx.value(is_taken, (&note.invoice_hash, &invoice.id))? {
        return Ok(None);
    }
    // One that is still open has lost nothing, and goes on as any other.
    let is_open = matches!(invoice.state, InvoiceState::New | InvoiceState::Processing);
    tx.insert(
        "orders",
        columns![note =>
            id, invoice_hash, product_id, policy_id, terms, intent, for_license_id, yields_key,
            plan_price, listed_currency, listed_value, discount_value, code_id, amount_sats, rate,
            rate_source, buyer_email, created_at, lost_license_id, claims_trial, code_user,
            business, tax_rate,
            company: note.business.as_ref().map(Business::search_key),
            lost: Some(lost).filter(|lost| *lost != Lost::Noted || !is_open),
            connection_id: connection.id,
            provider: connection.kind,
            network: connection.network,
            provider_invoice_id: invoice.id,
            checkout_url: invoice.checkout_url,
            status: OrderStatus::Pending,
            // So that the oldest is settled first.
            next_poll_at: note.created_at,
            expires_at: origin.deadline.unwrap_or(invoice.expires_at),
        ],
    )?;
    Ok(Some(note.id))
}

/// For an order whose invoice is paid. It may have been refunded since, and only its key tells when
/// a purchase began. So a purchase waits for that key, and a renewal for nothing.
pub fn needs_seller(db: &Db<'_>, order: &Order) -> Result<bool> {
    let Some(lost) = order.lost else { return Ok(false) };
    let recovered = Select::<License>::all().with("id = ?", LicenseId::of_order(order.order_ref));
    if recovered.with("product_id = ?", order.product_id).count(db)? > 0 {
        return Ok(false);
    }
    let restores = Select::<Restore>::all().fetch(db)?;
    let heals = restores.iter().any(|it| it.heals && it.has_lost(order.created_at));
    Ok(!heals || lost != Lost::Noted || order.for_license_id.is_none() || is_superseded(db, order)?)
}

/// When an order settled the first time, if that was in a lost time. Otherwise it is now.
pub fn settled_at(db: &Db<'_>, order: &Order, invoice: &Invoice) -> Result<Time> {
    let id = order.for_license_id.unwrap_or(LicenseId::of_order(order.order_ref));
    if !Restore::may_have_lost(db, order.created_at)? || !exists(db, "licenses", id)? {
        return Ok(db.now);
    }
    let ledger = Ledger::load(db, id)?;
    let received_at = invoice.payments.iter().filter_map(|it| it.received_at).max();
    let paid_at = received_at.unwrap_or(order.created_at).max(order.created_at).min(db.now);
    let is_past = order.lost.is_some() || ledger.beneath_guesses(paid_at).is_some();
    Ok(ledger.sold_at(order.order_ref).unwrap_or(if is_past { paid_at } else { db.now }))
}

impl Order {
    /// Whether it is a lost order of which too little is known to give anything for it. What was
    /// paid for a recurring tier was most likely a renewal.
    pub fn is_beyond_fulfilment(&self) -> bool {
        match self.lost {
            Some(Lost::Unplaced | Lost::Dismissed) => true,
            Some(Lost::Guessed) => self.terms.is_recurring,
            Some(Lost::Noted) | None => false,
        }
    }

    /// Whether it is listed as a purchase for want of knowing better.
    pub fn is_a_guess(&self) -> bool {
        self.lost == Some(Lost::Guessed)
    }
}

pub fn dismiss(tx: &Tx<'_>, order: &Order) -> Result<Order> {
    let sql = "UPDATE orders SET lost = ?, attention = NULL, next_poll_at = NULL WHERE id = ?";
    tx.run(sql, (Lost::Dismissed, order.order_ref))?;
    Order::load(tx, order.order_ref)
}
