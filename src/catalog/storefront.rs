//! The catalog as buyers see it.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Catalog, Entitlements, Policy, Product, Terms, discounts};
use crate::access::Visitor;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Page, Select};
use crate::platform::error::Result;
use crate::platform::id::ProductId;
use crate::platform::input::{Days, Months, Name, NoFilter, Paging, Prose, Seats, Seconds, Slug};
use crate::platform::money::{Amount, Currency};

/// The `_sats` fields hold the smallest unit of `price_currency`.
#[derive(Debug, Serialize, ToSchema)]
pub struct PublicProduct {
    pub id: ProductId,
    pub slug: Slug,
    pub name: Name,
    pub description: Prose,
    pub price_currency: Currency,
    pub price_value: Amount,
    pub price_sats: Amount,
    pub base_price_sats: Amount,
    pub entitlements_catalog: Catalog,
}

impl From<Product> for PublicProduct {
    fn from(product: Product) -> Self {
        Self {
            id: product.id,
            slug: product.slug,
            name: product.name,
            description: product.description,
            price_currency: product.price_currency,
            price_value: product.price_value,
            price_sats: product.price_value,
            base_price_sats: product.price_value,
            entitlements_catalog: product.entitlements_catalog,
        }
    }
}

/// A discount that applies by itself.
#[derive(Debug, Serialize, ToSchema)]
pub struct FeaturedDiscount {
    pub final_price_sats: Amount,
    pub description: Prose,
    pub expires_at: Option<Time>,
}

impl FeaturedDiscount {
    fn of(db: &Db<'_>, product: &Product, policy: Option<&Policy>) -> Result<Option<Self>> {
        Ok(discounts::featured(db, product, policy)?.map(|code| Self {
            final_price_sats: code.applied_to(product.price_of(policy)),
            description: code.description,
            expires_at: code.expires_at,
        }))
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PublicPolicy {
    pub slug: Slug,
    pub name: Name,
    pub description: Prose,
    /// In the smallest unit of `price_currency`.
    pub price_sats: Amount,
    pub price_currency: Currency,
    pub duration_seconds: Seconds,
    pub max_machines: Seats,
    pub is_trial: bool,
    pub entitlements: Entitlements,
    pub highlighted: bool,
    pub is_recurring: bool,
    /// Rounded, if the period is in calendar months.
    pub renewal_period_days: Days,
    pub renewal_period_months: Months,
    pub trial_days: Days,
    /// How long updates are included. 0 is no limit.
    pub updates_seconds: Seconds,
    /// What as many updates again cost, on a perpetual tier that limits them.
    pub updates_price: Option<Amount>,
    pub featured_discount: Option<FeaturedDiscount>,
}

impl PublicPolicy {
    fn new(db: &Db<'_>, product: &Product, policy: Policy) -> Result<Self> {
        let terms = Terms::of(Some(&policy));
        let sells_updates = terms.period().is_none() && !terms.updates_seconds.is_zero();
        Ok(Self {
            updates_price: sells_updates.then(|| product.updates_price_of(&policy)),
            renewal_period_days: policy.period_in_days(),
            renewal_period_months: terms.months,
            featured_discount: FeaturedDiscount::of(db, product, Some(&policy))?,
            price_sats: product.price_of(Some(&policy)),
            price_currency: product.price_currency,
            duration_seconds: terms.duration_seconds,
            slug: policy.slug,
            name: policy.name,
            description: policy.description,
            max_machines: policy.max_machines,
            is_trial: policy.is_trial,
            entitlements: policy.entitlements,
            highlighted: policy.highlighted,
            is_recurring: policy.is_recurring,
            trial_days: policy.trial_days,
            updates_seconds: policy.updates_seconds,
        })
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Offer {
    pub product: PublicProduct,
    /// Cheapest first.
    pub policies: Vec<PublicPolicy>,
    /// For a product without policies.
    pub featured_discount: Option<FeaturedDiscount>,
}

impl Product {
    pub fn on_sale(db: &Db<'_>, slug: &Slug) -> Result<Self> {
        Select::all()
            .only("active")
            .with("slug = ?", slug)
            .one(db, format_args!("product '{slug}'"))
    }

    pub fn policies_on_sale(&self) -> Select<'_, Policy> {
        self.policies().only("active AND public AND NOT archived")
    }

    pub fn price_of(&self, policy: Option<&Policy>) -> Amount {
        policy.and_then(|policy| policy.price_sats_override).unwrap_or(self.price_value)
    }

    pub fn updates_price_of(&self, policy: &Policy) -> Amount {
        policy.updates_price.unwrap_or(self.price_of(Some(policy)))
    }
}

impl Offer {
    pub fn of(db: &Db<'_>, product: Product) -> Result<Self> {
        let policies = product.policies_on_sale().order_by("tier_rank, rowid").fetch(db)?;
        let mut policies: Vec<_> = policies
            .into_iter()
            .map(|policy| PublicPolicy::new(db, &product, policy))
            .collect::<Result<_>>()?;
        policies.sort_by_key(|policy| policy.price_sats);
        let featured_discount =
            if policies.is_empty() { FeaturedDiscount::of(db, &product, None)? } else { None };
        Ok(Self { product: product.into(), policies, featured_discount })
    }
}

pub async fn products(
    visitor: Visitor,
    _: NoFilter,
    paging: Paging,
) -> Result<Page<PublicProduct>> {
    let page = visitor
        .app
        .read(move |db| Select::<Product>::all().only("active").page(db, paging))
        .await?;
    Ok(page.map(Into::into))
}

pub async fn product(visitor: Visitor, slug: Slug) -> Result<PublicProduct> {
    visitor.app.read(move |db| Product::on_sale(db, &slug).map(Into::into)).await
}

pub async fn offer(visitor: Visitor, slug: Slug) -> Result<Offer> {
    visitor.app.read(move |db| Offer::of(db, Product::on_sale(db, &slug)?)).await
}
