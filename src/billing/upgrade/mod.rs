//! A buyer moves their license to another tier.

mod quote;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use quote::{Direction, Quote};

use super::orders::checkout::Draft;
use super::orders::intent::Intent;
use super::subscriptions;
use crate::access::Visitor;
use crate::app::Db;
use crate::catalog::Product;
use crate::error::{Error, Result};
use crate::input::{HttpUrl, Slug, blank_as_none};
use crate::licensing::License;
use crate::money::Amount;
use crate::providers::ProviderKind;
use crate::secrets::Secret;

#[derive(Debug, Clone, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4...", "target_policy_slug": "pro"})))]
pub struct TierWish {
    license_key: Secret,
    /// Naming the present tier calls off a downgrade that is waiting.
    target_policy_slug: Slug,
    #[serde(default, deserialize_with = "blank_as_none")]
    redirect_url: Option<HttpUrl>,
    provider: Option<ProviderKind>,
}

/// A downgrade makes no order, so its texts are empty.
#[derive(Debug, Serialize, ToSchema)]
pub struct TierChangeStarted {
    #[serde(flatten)]
    pub quote: Quote,
    pub invoice_id: String,
    order_ref: String,
    provider_invoice_id: String,
    checkout_url: String,
    amount_sats: Amount,
}

impl TierWish {
    /// `None` in place of the draft if there is nothing to order.
    fn weigh(&self, db: &Db<'_>) -> Result<(License, Quote, Option<Draft>)> {
        let (license, presented) = License::of_key(db, &self.license_key)?;
        let product = Product::load(db, license.product_id)?;
        let reachable = "(active AND public AND NOT archived) OR id = ?";
        let target = product
            .policies()
            .with("slug = ?", &self.target_policy_slug)
            .with(reachable, license.policy_id)
            .first(db)?;
        let target = target
            .filter(|_| product.active)
            .ok_or_else(|| Error::not_found("tier on sale").at("target_policy_slug"))?;
        let mut quote = Quote::of(db, &license, &product, &target)?;
        if license.policy_id == Some(target.id) {
            quote.proration_charge_value = Amount::ZERO;
            return Ok((license, quote, None));
        }
        let intent = Intent::Upgrade {
            from_policy_id: license.policy_id,
            from_expiry: license.expires_at,
            term: quote.term,
        };
        let draft = Draft {
            price: quote.proration_charge_value,
            yields_key: presented.bound_to().is_none(),
            redirect_url: self.redirect_url.clone(),
            provider: self.provider,
            ..Draft::for_license(db, &license, quote.plan.clone(), intent)?
        };
        let draft = (quote.direction == Direction::Upgrade).then_some(draft);
        Ok((license, quote, draft))
    }
}

pub async fn quote(visitor: Visitor, wish: TierWish) -> Result<Quote> {
    visitor.app.look_up_limit.take(&visitor.client())?;
    visitor.app.read(move |db| Ok(wish.weigh(db)?.1)).await
}

pub async fn start(visitor: Visitor, wish: TierWish) -> Result<TierChangeStarted> {
    visitor.app.purchase_limit.take(&visitor.client())?;
    let weighed = visitor.app.write(move |tx| {
        let (license, quote, draft) = wish.weigh(tx)?;
        if draft.is_none() {
            subscriptions::schedule(tx, &license, &quote.plan)?;
        }
        Ok((quote, draft))
    });
    let (quote, draft) = weighed.await?;
    let Some(draft) = draft else {
        let [invoice_id, order_ref, provider_invoice_id, checkout_url] = Default::default();
        return Ok(TierChangeStarted {
            quote,
            invoice_id,
            order_ref,
            provider_invoice_id,
            checkout_url,
            amount_sats: Amount::ZERO,
        });
    };
    let order = draft.place(visitor).await?;
    Ok(TierChangeStarted {
        quote,
        invoice_id: order.invoice_id.to_string(),
        order_ref: order.order_ref.to_string(),
        provider_invoice_id: order.provider_invoice_id,
        checkout_url: order.checkout_url,
        amount_sats: order.amount_sats,
    })
}
