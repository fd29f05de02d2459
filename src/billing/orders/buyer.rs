//! An order as its buyer sees it. Holding the `invoice_id` is the proof of being that buyer.

use serde::Serialize;
use utoipa::ToSchema;

use super::receipt::{Receipt, ReceiptKind};
use super::{Detail, Order, OrderStatus};
use crate::access::Visitor;
use crate::billing::documents::{self, Business, Document};
use crate::billing::refunds::Refund;
use crate::billing::trials;
use crate::catalog::profiles::Profile;
use crate::catalog::{Product, Tier};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::platform::app::{App, Db};
use crate::platform::clock::Time;
use crate::platform::db::Select;
use crate::platform::error::{Error, Result};
use crate::platform::id::{InvoiceId, LicenseId, OrderRef, ProductId};
use crate::platform::input::{Email, HttpUrl, Markdown, Name, Quantity, Slug};
use crate::platform::money::{Amount, Currency, Network, ProviderKind};
use crate::platform::secrets::Secret;
use crate::providers::connections::Connection;

#[derive(Debug, Serialize, ToSchema)]
pub struct BuyerOrder {
    pub invoice_id: InvoiceId,
    pub order_ref: OrderRef,
    pub kind: ReceiptKind,
    pub status: OrderStatus,
    pub detail: Option<Detail>,
    /// The seller has to decide what happens.
    pub needs_attention: bool,
    pub product_id: ProductId,
    pub product_slug: Slug,
    pub product_name: Name,
    pub policy_name: Option<Name>,
    pub quantity: Quantity,
    pub amount_sats: Amount,
    pub charged_currency: Currency,
    pub charged_value: Amount,
    pub listed_currency: Currency,
    /// After the discount and the credit.
    pub listed_value: Amount,
    pub discount_value: Amount,
    pub credit_value: Amount,
    /// What has arrived beyond the price and not gone back.
    pub overpaid_value: i64,
    /// The older name of `overpaid_value`.
    overpaid_sats: i64,
    pub provider: Option<ProviderKind>,
    pub network: Option<Network>,
    /// Null until settled, as are `license_id` and `receipt`. An order from a renewal link has
    /// it only with `replaces_key`.
    #[serde(serialize_with = "Secret::reveal_some")]
    pub license_key: Option<Secret>,
    /// It is the first payment of a trial from `/v1/trial`, whose key then stops working.
    pub replaces_key: bool,
    pub license_id: Option<LicenseId>,
    pub license_status: Option<Status>,
    pub receipt: Option<Receipt>,
    pub license_expires_at: Option<Time>,
    pub license_updates_until: Option<Time>,
    pub refunds: Vec<Refund>,
    pub business: Option<Business>,
    /// Its invoices and credit notes, oldest first.
    pub documents: Vec<Document>,
    /// Null once there is nothing more to pay.
    pub checkout_url: Option<String>,
    pub order_url: String,
    pub continue_url: Option<HttpUrl>,
    #[serde(skip)]
    pub buyer_email: Option<Email>,
    #[serde(skip)]
    pub next_steps: Markdown,
    #[serde(skip)]
    pub takes_invoice: bool,
    #[serde(skip)]
    pub profile: Profile,
    pub created_at: Time,
}

impl BuyerOrder {
    /// Whether the buyer needs this order's key, having no other that works.
    pub fn brings_key(&self) -> bool {
        self.kind == ReceiptKind::Purchase || self.replaces_key
    }
}

pub(in crate::billing) fn order_url(app: &App, invoice_id: InvoiceId) -> String {
    format!("{}/order/{invoice_id}", app.config.public_url())
}

pub(in crate::billing) fn find(db: &Db<'_>, invoice_id: InvoiceId) -> Result<Option<Order>> {
    Select::all().with("invoice_hash = ?", invoice_id.stored_hash()).first(db)
}

fn checkout_url(db: &Db<'_>, order: &Order) -> Result<Option<String>> {
    let payable = order.status == OrderStatus::Pending && order.detail != Some(Detail::Processing);
    let (true, Some(connection_id), Some(id)) =
        (payable, order.connection_id, &order.provider_invoice_id)
    else {
        return Ok(None);
    };
    let provider = Connection::load(db, connection_id)?.provider(db.app).ok();
    Ok(order.checkout_url.clone().or_else(|| provider?.checkout_url(id)))
}

/// BTCPay never sees this link, so its placeholders are filled in here. A path has them encoded.
fn continue_url(profile: &Profile, order_ref: OrderRef, invoice_id: InvoiceId) -> Option<HttpUrl> {
    let url = profile.post_purchase_redirect_url.as_ref()?;
    let ids = [("OrderId", order_ref.to_string()), ("invoice_id", invoice_id.to_string())];
    let filled = ids.iter().fold(url.to_string(), |url, (name, id)| {
        url.replace(&format!("{{{name}}}"), id).replace(&format!("%7B{name}%7D"), id)
    });
    Some(filled.parse().unwrap_or_else(|_| url.clone()))
}

pub async fn view(visitor: Visitor, invoice_id: InvoiceId) -> Result<BuyerOrder> {
    visitor
        .app
        .read(move |db| {
            let order = find(db, invoice_id)?.ok_or_else(|| Error::not_found("order"))?;
            let (product, tier) =
                (Product::load(db, order.product_id)?, Tier::load(db, order.policy_id)?);
            let license = order.license_id.map(|id| License::load(db, id)).transpose()?;
            let profile = Profile::load(db, product.merchant_profile_id)?;
            Ok(BuyerOrder {
                invoice_id,
                checkout_url: checkout_url(db, &order)?,
                replaces_key: trials::is_claimed_by(db, &order)?,
                takes_invoice: documents::check_invoiceable(&order).is_ok(),
                documents: Document::of(db, order.order_ref)?,
                business: order.business,
                quantity: order.quantity,
                next_steps: product.next_steps,
                order_ref: order.order_ref,
                status: order.status,
                detail: order.detail,
                needs_attention: order.attention.is_some(),
                product_id: product.id,
                product_slug: product.slug,
                product_name: product.name,
                policy_name: tier.map(|tier| tier.name),
                amount_sats: order.amount_sats,
                network: order.network,
                license_status: license.as_ref().map(|license| license.status),
                license_expires_at: license.as_ref().and_then(|license| license.expires_at),
                license_updates_until: license.as_ref().and_then(|it| it.updates_until),
                license_key: license.filter(|_| order.yields_key).map(|license| license.key(db)),
                refunds: Refund::of(db, order.order_ref, true)?,
                kind: order.kind,
                charged_currency: order.charged_currency,
                charged_value: order.charged_value,
                listed_currency: order.listed_currency,
                listed_value: order.listed_value,
                discount_value: order.discount_value,
                credit_value: order.credit_value,
                overpaid_value: order.overpaid_sats,
                overpaid_sats: order.overpaid_sats,
                provider: order.provider,
                license_id: order.license_id,
                receipt: order.receipt,
                order_url: order_url(db.app, invoice_id),
                continue_url: continue_url(&profile, order.order_ref, invoice_id),
                buyer_email: order.buyer_email.filter(|_| order.yields_key),
                profile,
                created_at: order.created_at,
            })
        })
        .await
}
