//! Buying a new license, with or without a discount code.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::checkout::{Draft, Started};
use super::intent::Intent;
use super::prices::Price;
use crate::access::Visitor;
use crate::billing::documents::Business;
use crate::billing::quotes::OtherFields;
use crate::billing::{State, code_limits, trials};
use crate::catalog::{Plan, Product, SentSlug, Tier, discounts};
use crate::platform::app::Db;
use crate::platform::error::{Error, Result};
use crate::platform::format;
use crate::platform::input::{
    Days, Email, HttpUrl, Prose, Quantity, Slug, blank_as_none, blank_number_as_none,
};
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::platform::secrets::Secret;

#[derive(Debug, Clone, Deserialize, ToSchema)]
#[schema(examples(json!({
    "product": "pixel-paint", "policy_slug": "pro", "buyer_email": "buyer@example.com",
})))]
pub struct Purchase {
    #[schema(value_type = Slug)]
    pub product: SentSlug,
    /// The default is the public policy called `default`, else the oldest.
    #[serde(default, deserialize_with = "blank_as_none")]
    #[schema(value_type = Option<Slug>)]
    pub policy_slug: Option<SentSlug>,
    /// Up to the policy's `max_quantity`. It multiplies the price and the seats of the one license.
    #[serde(default, deserialize_with = "blank_number_as_none")]
    pub quantity: Option<Quantity>,
    /// For an invoice.
    pub business: Option<Business>,
    /// Needed to recover the key later.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub buyer_email: Option<Email>,
    pub buyer_note: Option<Prose>,
    /// Where the provider sends the buyer after paying. The default is the order's page.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub redirect_url: Option<HttpUrl>,
    /// A discount code. An unknown one is refused, so that nobody pays more than they expect.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub code: Option<String>,
    /// A paid key of another product, for a code that is for its owners.
    pub holder_key: Option<Secret>,
    pub provider: Option<ProviderKind>,
    #[serde(flatten)]
    #[schema(ignore)]
    pub other: OtherFields,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct PreviewQuery {
    code: String,
    #[schema(value_type = Slug)]
    product: SentSlug,
    #[schema(value_type = Option<Slug>)]
    policy_slug: Option<SentSlug>,
    quantity: Option<Quantity>,
}

/// Amounts are in the smallest unit of `price_currency`.
#[derive(Debug, Serialize, ToSchema)]
pub struct Preview {
    valid: bool,
    price_currency: Currency,
    base_price_value: Amount,
    discount_value: Amount,
    final_price_value: Amount,
    /// This and the next two are the older names of the three above.
    base_price_sats: Amount,
    discount_applied_sats: Amount,
    final_price_sats: Amount,
    is_free: bool,
    /// The purchase needs a `buyer_email` that has not used the code.
    once_per_buyer: bool,
    /// The purchase needs a paid key of this product as its `holder_key`.
    required_product_slug: Option<Slug>,
    message: String,
}

fn on_sale(
    db: &Db<'_>,
    product: &SentSlug,
    tier: Option<&SentSlug>,
) -> Result<(Product, Option<Tier>)> {
    let product = Product::on_sale(db, &product.of_product(db, "product")?)?;
    let policy_slug = tier.map(|it| it.of_tier(db, &product.slug, "policy_slug")).transpose()?;
    let tier = product
        .tiers_on_sale()
        .filter("slug = ?", policy_slug.as_ref())
        .order_by(Tier::DEFAULT_FIRST)
        .first(db)?;
    if tier.is_none() && (policy_slug.is_some() || product.tiers().count(db)? > 0) {
        return Err(Error::not_found("policy on sale for this product").at("policy_slug"));
    }
    Ok((product, tier))
}

impl Purchase {
    /// With a code, a trial's first period is paid at once and added to it, so the code is not
    /// wasted.
    fn into_draft(self, db: &Db<'_>) -> Result<Draft> {
        self.other.check()?;
        let (product, tier) = on_sale(db, &self.product, self.policy_slug.as_ref())?;
        let quantity = self.quantity.unwrap_or(Quantity::ONE);
        Tier::check_quantity(tier.as_ref(), quantity)?;
        let code = discounts::choose(db, self.code.as_deref(), &product, tier.as_ref(), quantity)?;
        let address = self.buyer_email.as_ref();
        let user = |code| code_limits::user(db, code, address, self.holder_key.as_ref());
        let code_user = code.as_ref().map(user).transpose()?.flatten();
        let trial_days = match &tier {
            Some(tier) if tier.is_trial => {
                trials::check_unused(db, tier, address).map(|()| tier.free_days())?
            }
            Some(tier) if !trials::is_used(db, tier, address)? => tier.free_days(),
            _ => Days::default(),
        };
        let trial_only = trial_days > Days::default() && code.is_none();
        let each = product.price_of(tier.as_ref());
        let plan = Plan::of(&product, tier.as_ref()).times(quantity);
        let price = if trial_only { Amount::ZERO } else { plan.price };
        let due = code.as_ref().map_or(price, |code| code.applied_to(each, quantity));
        Ok(Draft {
            code_user,
            business: self.business,
            due,
            discount: price.less(due),
            code,
            yields_key: true,
            buyer_email: self.buyer_email,
            buyer_note: self.buyer_note,
            redirect_url: self.redirect_url,
            provider: self.provider,
            ..Draft::new(db, product, plan, Intent::Purchase { trial_days, trial_only })?
        })
    }
}

pub async fn start(visitor: Visitor, purchase: Purchase) -> Result<Started> {
    State::of(&visitor.app).purchase_limit.take(&visitor.client())?;
    visitor.app.read(|db| purchase.into_draft(db)).await?.place(visitor).await
}

/// A purchase whose code leaves nothing to pay.
pub async fn redeem(visitor: Visitor, purchase: Purchase) -> Result<Started> {
    State::of(&visitor.app).purchase_limit.take(&visitor.client())?;
    if purchase.code.is_none() {
        return Err(Error::invalid("code", "is required"));
    }
    let draft = visitor.app.read(|db| purchase.into_draft(db)).await?;
    if draft.due > Amount::ZERO {
        return Err(Error::invalid(
            "code",
            "this code leaves something to pay; use it on a purchase",
        ));
    }
    draft.place(visitor).await
}

/// Holds no use of the code.
pub async fn preview(visitor: Visitor, query: PreviewQuery) -> Result<Preview> {
    State::of(&visitor.app).look_up_limit.take(&visitor.client())?;
    visitor
        .app
        .read(move |db| {
            let (product, tier) = on_sale(db, &query.product, query.policy_slug.as_ref())?;
            let quantity = query.quantity.unwrap_or(Quantity::ONE);
            Tier::check_quantity(tier.as_ref(), quantity)?;
            let Price { usual: price, due, code, problem } =
                Price::of(db, &product, tier.as_ref(), quantity, Some(&query.code))?;
            let (currency, problem) =
                (product.price_currency, problem.map(|it| format::sentence(&it.message)));
            Ok(Preview {
                once_per_buyer: code.as_ref().is_some_and(|it| it.once_per_buyer),
                required_product_slug: code.and_then(|it| it.required_product_slug),
                valid: problem.is_none(),
                price_currency: currency,
                base_price_value: price,
                discount_value: price.less(due),
                final_price_value: due,
                base_price_sats: price,
                discount_applied_sats: price.less(due),
                final_price_sats: due,
                is_free: due == Amount::ZERO,
                message: problem
                    .unwrap_or_else(|| format!("Your price: {}.", format::price(due, currency))),
            })
        })
        .await
}
