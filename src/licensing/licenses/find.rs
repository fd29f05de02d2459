use serde::Deserialize;
use utoipa::ToSchema;

use super::{License, Status};
use crate::access::{Actor, Permit, can};
use crate::catalog::Product;
use crate::licensing::presented::Presented;
use crate::platform::app::Db;
use crate::platform::db::{Execute, Page, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::{InvoiceId, LicenseId, ProductId};
use crate::platform::input::{Email, Npub, Paging, Slug};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LicenseFilter {
    pub status: Option<Status>,
    pub product_id: Option<ProductId>,
    pub product_slug: Option<Slug>,
    /// Whether it has a `recovered_at`.
    pub recovered: Option<bool>,
}

/// At least one field. A license must match all that are given.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LicenseSearch {
    buyer_email: Option<Email>,
    nostr_npub: Option<Npub>,
    /// The buyer's `invoice_id`, or the `order_ref`.
    invoice_id: Option<InvoiceId>,
}

impl LicenseFilter {
    pub fn select<'a>(&'a self, actor: &'a Actor) -> Select<'a, License> {
        License::visible(actor)
            .filter("status = ?", self.status)
            .filter("product_id = ?", self.product_id)
            .filter(Product::HAS_SLUG_SQL, self.product_slug.as_ref())
            .only_if(
                self.recovered == Some(true),
                "id IN (SELECT id FROM licenses WHERE recovered_at IS NOT NULL)",
            )
            .only_if(self.recovered == Some(false), "recovered_at IS NULL")
    }
}

/// Addresses are kept as they were typed, so this finds every spelling of the domain in a table.
pub fn spellings(db: &Db<'_>, table: &'static str, address: &Email) -> Result<Vec<Email>> {
    let sql = format!(
        "SELECT DISTINCT buyer_email FROM {table}
         WHERE buyer_email > ?1 AND buyer_email < ?1 || char(0x10ffff)"
    );
    let mut spellings: Vec<Email> = db.rows(&sql, [address.parts().0], |row| row.get(0))?;
    let wanted = address.in_ascii();
    spellings.retain(|stored| stored.in_ascii() == wanted);
    Ok(spellings)
}

impl Select<'_, License> {
    pub fn of_buyer(self, db: &Db<'_>, address: &Email) -> Result<Self> {
        let is_listed =
            "buyer_email IS NOT NULL AND buyer_email IN (SELECT value FROM json_each(?))";
        let spellings = serde_json::to_string(&spellings(db, "licenses", address)?)?;
        Ok(self.with(is_listed, spellings).searched("INDEXED BY licenses_by_email"))
    }
}

pub async fn list(
    permit: Permit<can::ReadLicenses>,
    filter: LicenseFilter,
    paging: Paging,
) -> Result<Page<License>> {
    permit.read(move |db, actor| filter.select(actor).newest_first().page(db, paging)).await
}

pub async fn search(
    permit: Permit<can::ReadLicenses>,
    search: LicenseSearch,
    paging: Paging,
) -> Result<Page<License>> {
    if search.buyer_email.is_none() && search.nostr_npub.is_none() && search.invoice_id.is_none() {
        return Err(Error::bad_request("search by buyer_email, invoice_id or nostr_npub"));
    }
    permit
        .read(move |db, actor| {
            let ordered = search.invoice_id.map(|id| license_id(db, actor, id)).transpose()?;
            let licenses = match &search.buyer_email {
                Some(address) => License::visible(actor).of_buyer(db, address)?,
                None => License::visible(actor),
            };
            licenses
                .filter("nostr_npub = ?", search.nostr_npub)
                .filter("id = ?", ordered)
                .newest_first()
                .page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadLicenses>, id: LicenseId) -> Result<License> {
    permit.read(move |db, actor| License::find(db, actor, id)).await
}

/// `id` is a buyer's invoice id or an order's reference, or else is taken as the license's own.
fn license_id(db: &Db<'_>, actor: &Actor, id: InvoiceId) -> Result<String> {
    db.value(
        "SELECT coalesce((
             SELECT coalesce(for_license_id, (SELECT id FROM licenses WHERE order_ref = orders.id))
             FROM orders WHERE (invoice_hash = ?1 OR id = ?2)
             AND (?3 IS NULL OR provider IS NULL OR provider IN (SELECT value FROM json_each(?3)))
         ), ?2)",
        (id.stored_hash(), id, actor.providers()),
    )
}

/// By whatever a buyer sent: a key, an id, an order's link or an npub.
pub fn named_by<'a>(db: &Db<'_>, actor: &'a Actor, text: &str) -> Result<Select<'a, License>> {
    let licenses = License::visible(actor);
    Ok(if let Ok(key) = Presented::read(db, text)? {
        // A key that was replaced still finds its license, whichever key signed it.
        (licenses.with("id = ?", key.license_id()))
            .only_if(key.is_forged(db)?, "key_replaced_at IS NOT NULL")
    } else if let Some(Ok(id)) = text.rsplit('/').next().map(str::parse) {
        licenses.with("id = ?", license_id(db, actor, id)?)
    } else if let Ok(npub) = text.parse::<Npub>() {
        licenses.with("nostr_npub = ?", npub)
    } else {
        licenses.only("0")
    })
}
