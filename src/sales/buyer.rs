//! An order as its buyer sees it. Holding the `invoice_id` is the proof of being that buyer.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::orders::{Detail, Order, OrderStatus};
use super::receipt::Receipt;
use crate::access::Visitor;
use crate::app::{App, Db};
use crate::catalog::profiles::Profile;
use crate::catalog::{Policy, Product};
use crate::clock::Time;
use crate::db::Select;
use crate::error::{Error, Result};
use crate::id::{InvoiceId, LicenseId, OrderRef, ProductId};
use crate::input::{Email, HttpUrl, Name, Slug, tidy};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::money::Amount;
use crate::providers::Network;
use crate::providers::connections::Connection;
use crate::secrets::Secret;

#[derive(Debug, Serialize, ToSchema)]
pub struct BuyerOrder {
    pub invoice_id: InvoiceId,
    pub order_ref: OrderRef,
    pub status: OrderStatus,
    pub detail: Option<Detail>,
    /// The seller has to decide what happens.
    pub needs_attention: bool,
    pub product_id: ProductId,
    pub product_slug: Slug,
    pub product_name: Name,
    pub policy_name: Option<Name>,
    pub amount_sats: Amount,
    pub network: Option<Network>,
    /// Null until settled, as are `license_id` and `receipt`.
    #[serde(serialize_with = "Secret::reveal_some")]
    pub license_key: Option<Secret>,
    pub license_id: Option<LicenseId>,
    pub license_status: Option<Status>,
    pub receipt: Option<Receipt>,
    /// Null once there is nothing more to pay.
    pub checkout_url: Option<String>,
    pub order_url: String,
    pub continue_url: Option<HttpUrl>,
    #[serde(skip)]
    pub buyer_email: Option<Email>,
    #[serde(skip)]
    pub profile: Profile,
    pub created_at: Time,
}

/// Both are plain text, so that a malformed one is the same 404 as a wrong one.
#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"invoice_id": "7c9e6679-7425-40de-944b-e07fc1f90ae7", "email": "buyer@example.com"})))]
pub struct Recovery {
    invoice_id: String,
    email: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Recovered {
    #[serde(serialize_with = "Secret::reveal")]
    pub license_key: Secret,
    pub license_id: LicenseId,
    pub product_id: ProductId,
}

pub(super) fn order_url(app: &App, invoice_id: InvoiceId) -> String {
    format!("{}/order/{invoice_id}", app.config.public_url())
}

fn find(db: &Db<'_>, invoice_id: InvoiceId) -> Result<Option<Order>> {
    Select::all().with("invoice_hash = ?", invoice_id.stored_hash()).first(db)
}

fn checkout_url(db: &Db<'_>, order: &Order) -> Result<Option<String>> {
    let payable = order.status == OrderStatus::Pending && order.detail != Some(Detail::Processing);
    let (true, Some(connection_id), Some(id)) =
        (payable, order.connection_id, &order.provider_invoice_id)
    else {
        return Ok(None);
    };
    Ok(db
        .app
        .provider(&Connection::load(db, connection_id)?)
        .ok()
        .map(|provider| provider.checkout_url(id)))
}

pub async fn view(visitor: Visitor, invoice_id: InvoiceId) -> Result<BuyerOrder> {
    visitor
        .app
        .read(move |db| {
            let order = find(db, invoice_id)?.ok_or_else(|| Error::not_found("order"))?;
            let product: Product =
                Select::all().with("id = ?", order.product_id).one(db, "product")?;
            let policy = Select::<Policy>::all().with("id = ?", order.policy_id).first(db)?;
            let license = order.license_id.map(|id| License::load(db, id)).transpose()?;
            let profile = Profile::load(db, product.merchant_profile_id)?;
            Ok(BuyerOrder {
                invoice_id,
                checkout_url: checkout_url(db, &order)?,
                order_ref: order.order_ref,
                status: order.status,
                detail: order.detail,
                needs_attention: order.attention.is_some(),
                product_id: product.id,
                product_slug: product.slug,
                product_name: product.name,
                policy_name: policy.map(|policy| policy.name),
                amount_sats: order.amount_sats,
                network: order.network,
                license_status: license.as_ref().map(|license| license.status),
                license_key: license.map(|license| db.app.issuer.sign(&license.payload())),
                license_id: order.license_id,
                receipt: order.receipt,
                order_url: order_url(db.app, invoice_id),
                continue_url: profile.post_purchase_redirect_url.clone(),
                buyer_email: order.buyer_email,
                profile,
                created_at: order.created_at,
            })
        })
        .await
}

/// The address must be the license's present one, so that correcting it moves this right too.
pub async fn recover(visitor: Visitor, recovery: Recovery) -> Result<Recovered> {
    visitor.app.recovery_limit.take(&visitor.client())?;
    let no_match = || Error::not_found("paid order with this id and e-mail address");
    let invoice_id = tidy(&recovery.invoice_id).parse().map_err(|_| no_match())?;
    let email: Email = recovery.email.parse().map_err(|_| no_match())?;
    visitor
        .app
        .read(move |db| {
            let license_id =
                find(db, invoice_id)?.and_then(|order| order.license_id).ok_or_else(no_match)?;
            let license = License::load(db, license_id)?;
            if license.buyer_email != Some(email) {
                return Err(no_match());
            }
            Ok(Recovered {
                license_key: db.app.issuer.sign(&license.payload()),
                license_id,
                product_id: license.product_id,
            })
        })
        .await
}
