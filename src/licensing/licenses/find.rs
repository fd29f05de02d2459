use serde::Deserialize;
use utoipa::ToSchema;

use super::{License, Status};
use crate::access::{Permit, can};
use crate::catalog::Product;
use crate::db::{Execute, Page};
use crate::error::{Error, Result};
use crate::id::{InvoiceId, LicenseId, ProductId};
use crate::input::{Email, Npub, Paging, Slug};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LicenseFilter {
    pub status: Option<Status>,
    pub product_id: Option<ProductId>,
    pub product_slug: Option<Slug>,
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

pub async fn list(
    permit: Permit<can::ReadLicenses>,
    filter: LicenseFilter,
    paging: Paging,
) -> Result<Page<License>> {
    permit
        .read(move |db, actor| {
            License::visible(actor)
                .filter("status = ?", filter.status)
                .filter("product_id = ?", filter.product_id)
                .filter(Product::HAS_SLUG_SQL, filter.product_slug)
                .newest_first()
                .page(db, paging)
        })
        .await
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
            let order_ref = |id: InvoiceId| {
                db.value::<String>(
                    "SELECT coalesce((SELECT id FROM orders WHERE invoice_hash = ?), ?)",
                    (id.stored_hash(), id),
                )
            };
            License::visible(actor)
                .filter("buyer_email = ?", search.buyer_email)
                .filter("nostr_npub = ?", search.nostr_npub)
                .filter("order_ref = ?", search.invoice_id.map(order_ref).transpose()?)
                .newest_first()
                .page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadLicenses>, id: LicenseId) -> Result<License> {
    permit.read(move |db, actor| License::find(db, actor, id)).await
}
