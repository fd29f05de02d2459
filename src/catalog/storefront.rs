//! The catalog as buyers see it.

use serde::Serialize;
use utoipa::ToSchema;

use super::pictures::Pictures;
use super::{Catalog, Entitlements, Product, SentSlug, Terms, Tier, discounts};
use crate::access::Visitor;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Page, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::ProductId;
use crate::platform::input::{
    Days, Markdown, Months, Name, NoFilter, Paging, Prose, Quantity, Seats, Seconds, Slug,
};
use crate::platform::money::{Amount, Currency};

#[derive(Debug, Serialize, ToSchema)]
pub struct PublicProduct {
    pub id: ProductId,
    pub slug: Slug,
    pub name: Name,
    pub description: Markdown,
    pub pictures: Pictures,
    pub price_currency: Currency,
    /// In the smallest unit of `price_currency`. The next two are its older names.
    pub price_value: Amount,
    price_sats: Amount,
    base_price_sats: Amount,
    pub entitlements_catalog: Catalog,
}

impl From<Product> for PublicProduct {
    fn from(product: Product) -> Self {
        Self {
            id: product.id,
            slug: product.slug,
            name: product.name,
            description: product.description,
            pictures: product.pictures,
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
    pub final_price_value: Amount,
    /// This and the next are older names of `final_price_value`.
    final_price_sats: Amount,
    discounted_price_sats: Amount,
    /// Nobody needs to type it.
    code: String,
    pub description: Prose,
    pub expires_at: Option<Time>,
}

impl FeaturedDiscount {
    fn of(db: &Db<'_>, product: &Product, tier: Option<&Tier>) -> Result<Option<Self>> {
        Ok(discounts::featured(db, product, tier, Quantity::ONE)?.map(|code| {
            let price = code.applied_to(product.price_of(tier), Quantity::ONE);
            Self {
                final_price_value: price,
                final_price_sats: price,
                discounted_price_sats: price,
                code: code.code,
                description: code.description,
                expires_at: code.expires_at,
            }
        }))
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = PublicPolicy)]
pub struct PublicTier {
    pub slug: Slug,
    pub name: Name,
    pub description: Prose,
    /// From its `metadata`. The buy page lists them first.
    pub marketing_bullets: Vec<String>,
    /// From there too: those that the buy page leaves out.
    #[serde(skip)]
    pub hidden_entitlements: Vec<String>,
    /// Its terms as a sentence.
    pub summary: String,
    /// In the smallest unit of `price_currency`.
    pub price_value: Amount,
    /// The older name of `price_value`.
    price_sats: Amount,
    pub price_currency: Currency,
    pub duration_seconds: Seconds,
    pub max_machines: Seats,
    /// A `quantity` up to this multiplies the price and the seats.
    pub max_quantity: Quantity,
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

impl PublicTier {
    fn new(db: &Db<'_>, product: &Product, tier: Tier) -> Result<Self> {
        let terms = Terms::of(Some(&tier));
        let sells_updates = terms.period().is_none() && !terms.updates_seconds.is_zero();
        Ok(Self {
            marketing_bullets: tier.metadata.texts("marketing_bullets"),
            hidden_entitlements: tier.metadata.texts("hidden_entitlements"),
            summary: tier.summary(product),
            max_quantity: tier.most_quantity(),
            updates_price: sells_updates.then(|| product.updates_price_of(&tier)),
            renewal_period_days: tier.period_in_days(),
            renewal_period_months: terms.months,
            featured_discount: FeaturedDiscount::of(db, product, Some(&tier))?,
            price_value: product.price_of(Some(&tier)),
            price_sats: product.price_of(Some(&tier)),
            price_currency: product.price_currency,
            duration_seconds: terms.duration_seconds,
            slug: tier.slug,
            name: tier.name,
            description: tier.description,
            max_machines: tier.max_machines,
            is_trial: tier.is_trial,
            entitlements: tier.entitlements,
            highlighted: tier.highlighted,
            is_recurring: tier.is_recurring,
            trial_days: tier.trial_days,
            updates_seconds: tier.updates_seconds,
        })
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Offer {
    pub product: PublicProduct,
    /// Cheapest first.
    #[serde(rename = "policies")]
    pub tiers: Vec<PublicTier>,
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

    /// By the slug in a path. A malformed one names no product.
    pub fn on_sale_as(db: &Db<'_>, sent: &SentSlug) -> Result<Self> {
        match sent.of_product(db, "slug") {
            Err(error) if error.field.is_some() => Err(Error::not_found("product")),
            slug => Self::on_sale(db, &slug?),
        }
    }

    pub fn tiers_on_sale(&self) -> Select<'_, Tier> {
        self.tiers().only("active AND public AND NOT archived")
    }

    pub fn price_of(&self, tier: Option<&Tier>) -> Amount {
        tier.and_then(|tier| tier.price_value_override).unwrap_or(self.price_value)
    }

    pub fn updates_price_of(&self, tier: &Tier) -> Amount {
        tier.updates_price.unwrap_or(self.price_of(Some(tier)))
    }
}

impl Offer {
    pub fn of(db: &Db<'_>, product: Product) -> Result<Self> {
        let tiers = product.tiers_on_sale().order_by("tier_rank, rowid").fetch(db)?;
        let mut tiers: Vec<_> = tiers
            .into_iter()
            .map(|tier| PublicTier::new(db, &product, tier))
            .collect::<Result<_>>()?;
        tiers.sort_by_key(|tier| tier.price_value);
        let featured_discount =
            if tiers.is_empty() { FeaturedDiscount::of(db, &product, None)? } else { None };
        Ok(Self { product: product.into(), tiers, featured_discount })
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

pub async fn product(visitor: Visitor, slug: SentSlug) -> Result<PublicProduct> {
    visitor.app.read(move |db| Product::on_sale_as(db, &slug).map(Into::into)).await
}

pub async fn offer(visitor: Visitor, slug: SentSlug) -> Result<Offer> {
    visitor.app.read(move |db| Offer::of(db, Product::on_sale_as(db, &slug)?)).await
}
