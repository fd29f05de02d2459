//! Making an order again from its invoice.

use serde::{Deserialize, Serialize};

use super::Restore;
use crate::billing::ledger::{Grant, KeyTerms, Ledger, Rights, Sale};
use crate::billing::orders::checkout::LIFETIME;
use crate::billing::orders::fulfilment::is_superseded;
use crate::billing::orders::intent::Intent;
use crate::billing::orders::rates::RateSource;
use crate::billing::orders::{Order, OrderStatus};
use crate::billing::stored;
use crate::catalog::{Plan, Product, Terms, Tier};
use crate::licensing::License;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::Result;
use crate::platform::id::{CodeId, InvoiceId, LicenseId, OrderRef, ProductId, TierId};
use crate::platform::input::{Days, Email, text_enum};
use crate::platform::money::{Amount, Currency};
use crate::platform::secrets::{Purpose, Sealed, Secret};
use crate::providers::connections::Connection;
use crate::providers::{Invoice, InvoiceOrigin, InvoiceState};

/// The audit log's basis for an order that a key has shown to be settled.
pub const BY_KEY: &str = "key";
/// A webhook echoes the note. A usual one has an eighth of this.
const MAX_NOTE_BYTES: usize = 8000;

text_enum! {
    /// How much is known of an order that a restore lost.
    pub enum Lost {
        /// All of it, from its note.
        Noted = "noted",
        /// Its tier, by the invoice's label. It may have been a renewal or an upgrade.
        Guessed = "guessed",
        /// Only its money. It is filed under whichever product comes first.
        Unplaced = "unplaced",
        /// The seller has dealt with it by hand.
        Dismissed = "dismissed",
    }
}

record! {
    /// An order as it was made. It goes with the invoice, sealed, so that a provider can neither
    /// read nor forge it.
    #[derive(Serialize, Deserialize)]
    struct Note in "orders" {
        id: OrderRef,
        invoice_hash: String,
        product_id: ProductId,
        policy_id: Option<TierId>,
        terms: Terms,
        intent: Intent,
        for_license_id: Option<LicenseId>,
        yields_key: bool,
        plan_price: Amount,
        listed_currency: Currency,
        listed_value: Amount,
        discount_value: Amount,
        code_id: Option<CodeId>,
        amount_sats: Amount,
        rate: Option<String>,
        rate_source: Option<RateSource>,
        buyer_email: Option<Email>,
        created_at: Time,
    }
}

pub fn note(tx: &Tx<'_>, order_ref: OrderRef) -> Result<Option<String>> {
    let note: Note = Select::all().with("id = ?", order_ref).one(tx, "order")?;
    let sealed = tx.app.vault.seal(Purpose::OrderNote, &serde_json::to_string(&note)?.into());
    Ok(Some(sealed.to_text()).filter(|text| text.len() <= MAX_NOTE_BYTES))
}

fn exists(db: &Db<'_>, table: &str, id: impl rusqlite::ToSql) -> Result<bool> {
    db.value(&format!("SELECT ?1 IS NULL OR EXISTS (SELECT 1 FROM {table} WHERE id = ?1)"), [id])
}

impl Note {
    /// `None` unless it is ours, and what it is for is still here.
    fn open(db: &Db<'_>, origin: &InvoiceOrigin) -> Result<Option<Self>> {
        let sealed = origin.note.as_deref().and_then(Sealed::from_text);
        let text = sealed.and_then(|sealed| db.app.vault.open(Purpose::OrderNote, &sealed).ok());
        let note = text.and_then(|text| serde_json::from_str::<Self>(text.expose()).ok());
        let Some(mut note) = note.filter(|note| note.id == origin.order_ref) else {
            return Ok(None);
        };
        let has_tier = exists(db, "policies", note.policy_id)?;
        if let Some(id) = note.for_license_id {
            let license: Option<License> = Select::all().with("id = ?", id).first(db)?;
            let Some(license) = license.filter(|_| has_tier) else { return Ok(None) };
            note.yields_key &= license.key_replaced_at.is_none_or(|at| at <= note.created_at);
        }
        note.policy_id = note.policy_id.filter(|_| has_tier);
        note.code_id =
            if exists(db, "discount_codes", note.code_id)? { note.code_id } else { None };
        Ok(exists(db, "products", note.product_id)?.then_some(note))
    }

    /// As a purchase of the tier that the label names. `None` if the shop has no product at all.
    fn guess(
        db: &Db<'_>,
        invoice: &Invoice,
        origin: &InvoiceOrigin,
    ) -> Result<Option<(Self, Lost)>> {
        let sql = "SELECT products.id, policies.id FROM products LEFT JOIN policies ON product_id = products.id
                   WHERE ? = products.name || coalesce(' (' || policies.name || ')', '')";
        let named: Vec<(ProductId, Option<TierId>)> =
            db.rows(sql, [&origin.label], |row| row.try_into())?;
        let (product, tier, lost) = match (&named[..], Select::<Product>::all().first(db)?) {
            (&[(product, tier)], _) => {
                (Product::load(db, product)?, Tier::load(db, tier)?, Lost::Guessed)
            }
            (_, Some(first)) => (first, None, Lost::Unplaced),
            (_, None) => return Ok(None),
        };
        let plan = Plan::of(&product, tier.as_ref());
        let price = invoice.price.and_then(|(currency, value)| {
            Some((currency, Amount::try_from(i64::try_from(value).ok()?).ok()?))
        });
        let (currency, value) = price.unwrap_or((Currency::Sat, Amount::ZERO));
        // The buyer's link, which is where the provider was to send them.
        let link =
            origin.redirect_url.as_ref().and_then(|url| url.rsplit_once("/order/")?.1.parse().ok());
        let note = Self {
            id: origin.order_ref,
            invoice_hash: link.map_or_else(|| Secret::generate("").hash(), InvoiceId::stored_hash),
            product_id: product.id,
            policy_id: plan.policy_id,
            plan_price: if currency == plan.currency { plan.price } else { value },
            terms: plan.terms,
            intent: Intent::Purchase { trial_days: Days::default(), trial_only: false },
            for_license_id: None,
            yields_key: true,
            listed_currency: currency,
            listed_value: value,
            discount_value: Amount::ZERO,
            code_id: None,
            amount_sats: if currency == Currency::Sat { value } else { Amount::ZERO },
            rate: None,
            rate_source: None,
            buyer_email: None,
            created_at: created_at(origin),
        };
        Ok(Some((note, lost)))
    }
}

/// Zaprite gives only the deadline that we set.
fn created_at(origin: &InvoiceOrigin) -> Time {
    origin.created_at.or(origin.deadline.map(|at| at - LIFETIME)).unwrap_or(Time::EPOCH)
}

/// Stores the invoice's order, if it was made in a lost time. Polling then reads its payments.
pub(super) fn adopt(
    tx: &Tx<'_>,
    connection: &Connection,
    invoice: &Invoice,
) -> Result<Option<OrderRef>> {
    let Some(origin) = &invoice.origin else { return Ok(None) };
    let is_lost =
        Select::<Restore>::all().fetch(tx)?.iter().any(|it| it.has_lost(created_at(origin)));
    if !is_lost || exists(tx, "orders", origin.order_ref)? {
        return Ok(None);
    }
    let noted = Note::open(tx, origin)?.map(|note| (note, Lost::Noted));
    let Some((note, lost)) =
        noted.map_or_else(|| Note::guess(tx, invoice, origin), |it| Ok(Some(it)))?
    else {
        tracing::warn!(order_ref = %origin.order_ref, "a lost order has no product to go under");
        return Ok(None);
    };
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
            rate_source, buyer_email, created_at,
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
}

pub fn dismiss(tx: &Tx<'_>, order: &Order) -> Result<Order> {
    let sql = "UPDATE orders SET lost = ?, attention = NULL, next_poll_at = NULL WHERE id = ?";
    tx.run(sql, (Lost::Dismissed, order.order_ref))?;
    Order::load(tx, order.order_ref)
}

/// Gives a purchase the license that was recovered from its key before the order was found.
pub fn attach(tx: &Tx<'_>, order: &Order, mut license: License, paid: Amount) -> Result<License> {
    tx.update("licenses", license.id, columns![order => order_ref, network])?;
    (license.order_ref, license.network) = (Some(order.order_ref), order.network);
    license.buyer_email = license.buyer_email.or(order.buyer_email.clone());
    let ledger = Ledger::load(tx, license.id)?;
    if order.lost == Some(Lost::Unplaced) || ledger.entries().iter().any(|it| it.sale().is_some()) {
        return stored::refresh(tx, license, &ledger);
    }
    let key = KeyTerms::of(ledger.at(tx.now).rights());
    let sale = Sale::purchase(order.order_ref, order.plan(), license.issued_at, paid);
    let (first, mut ledger) = (ledger.entries().len(), ledger.with(tx.now, sale));
    let state = ledger.at(tx.now);
    let edit = state
        .edit_to(&key.put_on(Rights { max_machines: order.terms.max_machines, ..state.rights() }));
    if !edit.is_empty() {
        ledger.push(tx.now, Grant::Edit(edit));
    }
    ledger.insert(tx, license.id, first)?;
    stored::refresh(tx, license, &ledger)
}
