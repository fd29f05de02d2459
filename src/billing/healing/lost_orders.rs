//! Orders that a restore lost: storing them again, and when they settle.

use super::Restore;
use super::order_notes::{Note, created_at, exists};
use super::pasts::is_address_newer;
use crate::billing::documents::Business;
use crate::billing::ledger::{Grant, KeyTerms, Ledger, Rights, Sale};
use crate::billing::orders::fulfilment::{fulfil, is_superseded};
use crate::billing::orders::{Attention, Order, OrderStatus};
use crate::billing::stored;
use crate::licensing::License;
use crate::licensing::issuer::reach;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, OrderRef};
use crate::platform::input::text_enum;
use crate::platform::money::Amount;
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

/// A key that is days younger than its purchase has replaced the one which the order gave.
pub fn withhold_replacement(tx: &Tx<'_>, order: &Order, key_issued_at: Time) -> Result<()> {
    let yields_key = order.yields_key && key_issued_at < order.expires_at + DAY;
    tx.update("orders", order.order_ref, columns![yields_key])
}

/// Gives a purchase the license that was recovered from its key before the order was found.
pub fn attach(tx: &Tx<'_>, order: &Order, mut license: License, paid: Amount) -> Result<License> {
    tx.update("licenses", license.id, columns![order => order_ref, network])?;
    (license.order_ref, license.network) = (Some(order.order_ref), order.network);
    if !is_address_newer(tx, license.id, order.created_at)? {
        license.buyer_email = license.buyer_email.or(order.buyer_email.clone());
    }
    withhold_replacement(
        tx,
        order,
        license.key_replaced_at.map_or(license.issued_at, |_| Time::END),
    )?;
    let ledger = Ledger::load(tx, license.id)?;
    let sale = Sale::purchase(order.order_ref, order.plan(), license.issued_at, paid);
    let is_placed = order.lost != Some(Lost::Unplaced);
    if (is_placed && ledger.certain(order.created_at).is_empty())
        && let Some(restated) =
            ledger.restated(sale.clone().into_ledger(license.issued_at), order.created_at)
    {
        return stored::restate(tx, license, restated);
    }
    if !is_placed || ledger.entries().iter().any(|it| it.sale().is_some()) {
        return stored::refresh(tx, license, &ledger);
    }
    let key = KeyTerms::of(ledger.at(tx.now).rights());
    let (first, mut ledger) = (ledger.entries().len(), ledger.with(tx.now, sale));
    let state = ledger.at(tx.now);
    let edit = state
        .edit_to(&key.put_on(&Rights { max_machines: order.terms.max_machines, ..state.rights() }));
    if !edit.is_empty() {
        ledger.push(tx.now, Grant::Edit(edit));
    }
    ledger.insert(tx, license.id, first)?;
    stored::refresh(tx, license, &ledger)
}

/// After a purchase has made its license. If it did so once before, in a lost time, the key from
/// then works again, and the renewals and upgrades from then follow.
pub fn follow_purchase(tx: &Tx<'_>, purchase: &Order, license_id: LicenseId) -> Result<()> {
    admit_lost_signers(tx, purchase.created_at, license_id)?;
    settle_stranded(tx, license_id)
}

/// Those that may have signed for the license in a lost time, from `since` on.
pub(super) fn admit_lost_signers(tx: &Tx<'_>, since: Time, license_id: LicenseId) -> Result<()> {
    let sql = "SELECT signer FROM restores WHERE lost_until >= ?";
    let signers = tx.rows(sql, [since], |row| row.get(0))?;
    signers.iter().try_for_each(|signer| reach::admit(tx, signer, license_id))
}

/// The lost renewals and upgrades that have waited for their license.
pub fn settle_stranded(tx: &Tx<'_>, license_id: LicenseId) -> Result<()> {
    let stranded = Select::<Order>::all().with("lost_license_id = ?", license_id);
    for order in
        stranded.with("lost = ?", Lost::Unplaced).order_by("created_at, rowid").fetch(tx)?
    {
        let (lost, lost_license_id) = (Lost::Noted, None::<LicenseId>);
        tx.update(
            "orders",
            order.order_ref,
            columns![lost, lost_license_id, for_license_id: license_id],
        )?;
        let order = Order::load(tx, order.order_ref)?;
        if order.attention == Some(Attention::Lost)
            && order.refunded_sats == 0
            && !needs_seller(tx, &order)?
        {
            fulfil(tx, &order, None, "paid")?;
        }
    }
    Ok(())
}
