//! What an invoice tells of the order that it was made for.

use serde::{Deserialize, Serialize};

use super::lost_orders::Lost;
use super::pasts::{Past, is_address_newer};
use crate::billing::documents::Business;
use crate::billing::orders::checkout::LIFETIME;
use crate::billing::orders::intent::Intent;
use crate::billing::rates::RateSource;
use crate::catalog::profiles::Profile;
use crate::catalog::{Plan, Product, Terms, Tier};
use crate::licensing::License;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::id::{CodeId, InvoiceId, LicenseId, OrderRef, ProductId, TierId};
use crate::platform::input::{Days, Email, TaxRate};
use crate::platform::money::{Amount, Currency};
use crate::platform::secrets::{Purpose, Sealed, Secret};
use crate::providers::{Invoice, InvoiceOrigin};

/// A webhook echoes the note. That of a purchase has an eighth of this.
const MAX_NOTE_BYTES: usize = 8000;
/// An order must have a product, and one of the seller's would show it to keys limited to that.
const UNKNOWN_PRODUCT: ProductId = ProductId(uuid::uuid!("00000000-0000-4000-8000-000000000001"));

record! {
    /// An order as it was made. It goes with the invoice, sealed, so that a provider can neither
    /// read nor forge it.
    #[derive(Serialize, Deserialize)]
    pub struct Note in "orders" {
        pub id: OrderRef,
        pub invoice_hash: String,
        pub product_id: ProductId,
        pub policy_id: Option<TierId>,
        pub terms: Terms,
        pub intent: Intent,
        pub for_license_id: Option<LicenseId>,
        pub lost_license_id: Option<LicenseId>,
        pub yields_key: bool,
        #[serde(default)]
        pub claims_trial: bool,
        pub plan_price: Amount,
        pub listed_currency: Currency,
        pub listed_value: Amount,
        pub discount_value: Amount,
        pub code_id: Option<CodeId>,
        pub amount_sats: Amount,
        pub rate: Option<String>,
        pub rate_source: Option<RateSource>,
        pub buyer_email: Option<Email>,
        pub created_at: Time,
        pub code_user: Option<String>,
        pub business: Option<Business>,
        pub tax_rate: Option<TaxRate>,
    }
}

#[derive(Serialize, Deserialize)]
struct Contents {
    #[serde(flatten)]
    note: Note,
    past: Option<Past>,
}

/// It starts each note, since shops can share a store. The first signing key is kept for ever.
fn shop_mark(db: &Db<'_>) -> Result<String> {
    db.value(
        "SELECT hex(substr(public_key, 1, 6)) || '.' FROM issuer_keys ORDER BY rowid LIMIT 1",
        [],
    )
}

pub fn seal(tx: &Tx<'_>, order_ref: OrderRef) -> Result<Option<String>> {
    let note: Note = Select::all().with("id = ?", order_ref).one(tx, "order")?;
    let pasts = note.for_license_id.map(|id| Past::of(tx, id)).transpose()?;
    let (mark, mut contents) = (shop_mark(tx)?, Contents { note, past: None });
    for past in pasts.into_iter().flatten().map(Some).chain([None]) {
        contents.past = past;
        let json = serde_json::to_string(&contents)?.into();
        let text = format!("{mark}{}", tx.app.vault.seal(Purpose::OrderNote, &json).to_text());
        if text.len() <= MAX_NOTE_BYTES {
            return Ok(Some(text));
        }
    }
    Ok(None)
}

pub(super) fn exists(db: &Db<'_>, table: &str, id: impl rusqlite::ToSql) -> Result<bool> {
    db.value(&format!("SELECT ?1 IS NULL OR EXISTS (SELECT 1 FROM {table} WHERE id = ?1)"), [id])
}

/// Zaprite gives only the deadline that we set.
pub(super) fn created_at(origin: &InvoiceOrigin) -> Time {
    origin.created_at.or(origin.deadline.map(|at| at - LIFETIME)).unwrap_or(Time::EPOCH)
}

fn unknown_product(tx: &Tx<'_>) -> Result<ProductId> {
    if !exists(tx, "products", UNKNOWN_PRODUCT)? {
        tx.insert(
            "products",
            columns![
                id: UNKNOWN_PRODUCT,
                slug: format!("unknown-{}", format::short_id(ProductId::random())),
                name: "Unknown product",
                description: "Keysat lists orders here whose product a restore has lost.",
                price_currency: Currency::SAT,
                price_value: 0,
                entitlements_catalog: "[]",
                metadata: "{}",
                active: false,
                merchant_profile_id: Profile::default_one(tx)?.id,
                created_at: tx.now,
                updated_at: tx.now,
            ],
        )?;
    }
    Ok(UNKNOWN_PRODUCT)
}

impl Note {
    /// As much of the order as can be had. `None` if it is another shop's. Where the restore
    /// `heals`, its license is first brought up to the time of the order.
    pub(super) fn of(
        tx: &Tx<'_>,
        invoice: &Invoice,
        origin: &InvoiceOrigin,
        heals: bool,
    ) -> Result<Option<(Self, Lost)>> {
        let mark = shop_mark(tx)?;
        let opened = match origin.note.as_ref().map(|note| note.strip_prefix(&mark)) {
            Some(None) => return Ok(None),
            text => text.flatten().and_then(|text| Self::open(tx, text)),
        };
        match opened.filter(|it| it.note.id == origin.order_ref) {
            Some(Contents { note, past }) => {
                past.filter(|_| heals).map(|past| past.bring_back(tx, &note)).transpose()?;
                note.without_what_is_lost(tx).map(Some)
            }
            None => Self::guess(tx, invoice, origin).map(Some),
        }
    }

    fn open(db: &Db<'_>, text: &str) -> Option<Contents> {
        let json = db.app.vault.open(Purpose::OrderNote, &Sealed::from_text(text)?).ok()?;
        serde_json::from_str(json.expose()).ok()
    }

    /// For a buyer who was erased after the restore, before this order was found.
    fn follow_erasure(&mut self, db: &Db<'_>) -> Result<()> {
        let id = self.for_license_id.unwrap_or(LicenseId::of_order(self.id));
        if is_address_newer(db, id, self.created_at)?
            && License::load(db, id)?.buyer_email.is_none()
        {
            (self.buyer_email, self.business) = (None, None);
            self.code_user.take_if(|user| user.contains('@'));
        }
        Ok(())
    }

    fn without_what_is_lost(mut self, tx: &Tx<'_>) -> Result<(Self, Lost)> {
        self.follow_erasure(tx)?;
        let (has_tier, mut lost) = (exists(tx, "policies", self.policy_id)?, Lost::Noted);
        if let Some(id) = self.for_license_id {
            match Select::<License>::all().with("id = ?", id).first(tx)? {
                Some(license) if has_tier => {
                    self.yields_key &=
                        license.key_replaced_at.is_none_or(|at| at <= self.created_at);
                }
                _ => {
                    (self.for_license_id, lost) = (None, Lost::Unplaced);
                    self.lost_license_id = has_tier.then_some(id);
                }
            }
        }
        if !exists(tx, "products", self.product_id)? {
            (self.product_id, lost) = (unknown_product(tx)?, Lost::Unplaced);
        }
        self.policy_id = self.policy_id.filter(|_| has_tier);
        self.code_id =
            if exists(tx, "discount_codes", self.code_id)? { self.code_id } else { None };
        Ok((self, lost))
    }

    /// As a purchase of the tier that the label names.
    fn guess(tx: &Tx<'_>, invoice: &Invoice, origin: &InvoiceOrigin) -> Result<(Self, Lost)> {
        let sql = "SELECT products.id, policies.id
                   FROM products LEFT JOIN policies ON product_id = products.id
                   WHERE ? = products.name || coalesce(' (' || policies.name || ')', '')";
        let (product_id, tier_id, lost) =
            match tx.rows(sql, [&origin.label], |row| row.try_into())?[..] {
                [(product_id, tier_id)] => (product_id, tier_id, Lost::Guessed),
                _ => (unknown_product(tx)?, None, Lost::Unplaced),
            };
        let plan = Plan::of(&Product::load(tx, product_id)?, Tier::load(tx, tier_id)?.as_ref());
        let price = invoice.price.and_then(|(currency, value)| {
            Some((currency, Amount::try_from(i64::try_from(value).ok()?).ok()?))
        });
        let (currency, value) = price.unwrap_or((Currency::SAT, Amount::ZERO));
        // The buyer's link, which is where the provider was to send them.
        let link =
            origin.redirect_url.as_ref().and_then(|url| url.rsplit_once("/order/")?.1.parse().ok());
        let note = Self {
            id: origin.order_ref,
            invoice_hash: link.map_or_else(|| Secret::generate("").hash(), InvoiceId::stored_hash),
            product_id,
            policy_id: plan.policy_id,
            plan_price: if currency == plan.currency { plan.price } else { value },
            terms: plan.terms,
            intent: Intent::Purchase { trial_days: Days::default(), trial_only: false },
            for_license_id: None,
            lost_license_id: None,
            yields_key: true,
            claims_trial: false,
            listed_currency: currency,
            listed_value: value,
            discount_value: Amount::ZERO,
            code_id: None,
            amount_sats: if currency == Currency::SAT { value } else { Amount::ZERO },
            rate: None,
            rate_source: None,
            buyer_email: None,
            code_user: None,
            business: None,
            tax_rate: None,
            created_at: created_at(origin),
        };
        Ok((note, lost))
    }
}
