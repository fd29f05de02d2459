//! The tiers of a buy page, side by side.

use crate::billing::orders::prices::Price;
use crate::billing::rates::recent::RecentRate;
use crate::catalog::storefront::{Offer, PublicProduct, PublicTier};
use crate::catalog::{Period, Terms};
use crate::platform::format;
use crate::platform::input::typed::duration_text;
use crate::platform::input::{Quantity, Seconds};
use crate::platform::money::Amount;

pub struct TierCard<'a> {
    /// Empty for a product without tiers.
    pub slug: &'a str,
    pub name: &'a str,
    pub description: &'a str,
    pub badge: Option<&'static str>,
    pub price: Amount,
    /// Such as `a month`.
    pub per: String,
    /// The usual price, while a code applies.
    pub struck_price: Option<Amount>,
    pub sats: Option<String>,
    pub discount: Option<String>,
    pub quantity: Quantity,
    pub max_quantity: Quantity,
    pub bullets: &'a [String],
    pub terms: Vec<String>,
    /// Every tier's features in one order, and whether this one has each.
    pub features: Vec<(&'a str, bool)>,
}

fn period(tier: &PublicTier) -> Option<Period> {
    Period::of(tier.renewal_period_months, tier.duration_seconds).filter(|_| tier.is_recurring)
}

fn terms(tier: &PublicTier, quantity: Quantity) -> Vec<String> {
    let (free, updates) = (Seconds::from(tier.trial_days), tier.updates_seconds);
    let lasts = match period(tier) {
        Some(period) => format!("Renews every {}", period.each()),
        None => format::lifetime(tier.duration_seconds),
    };
    let more = |price: Amount| format::price(price.share(quantity.into(), 1), tier.price_currency);
    let lines = [
        Some(lasts),
        tier.max_machines.times(quantity).map(format::machines),
        (tier.is_recurring && !free.is_zero())
            .then(|| format!("Free for the first {}", duration_text(free.into()))),
        tier.is_recurring.then(|| "Cancel at any time".into()),
        (!updates.is_zero()).then(|| format!("Updates for {}", duration_text(updates.into()))),
        tier.updates_price.map(|price| format!("More updates later: {}", more(price))),
    ];
    lines.into_iter().flatten().collect()
}

fn hides(tier: &PublicTier, slug: &str) -> bool {
    tier.hidden_entitlements.iter().any(|hidden| hidden == slug)
}

/// In the order of the catalog, and then of the tiers.
fn all_features<'a>(
    product: &'a PublicProduct,
    tiers: &'a [PublicTier],
) -> Vec<(&'a str, &'a str)> {
    let listed = product.entitlements_catalog.entries().iter().map(|it| (&*it.slug, &*it.name));
    let granted = tiers.iter().flat_map(|tier| tier.entitlements.iter()).map(|slug| (slug, slug));
    let mut all = Vec::<(&str, &str)>::new();
    for (slug, name) in listed.chain(granted) {
        let shows = |tier: &PublicTier| tier.entitlements.has(slug) && !hides(tier, slug);
        if tiers.iter().any(shows) && all.iter().all(|it| it.0 != slug) {
            all.push((slug, name));
        }
    }
    all
}

impl<'a> TierCard<'a> {
    /// `priced` has an entry for each tier, or one for a product that has none.
    pub fn all(offer: &'a Offer, priced: &[(Quantity, Price)], rate: &RecentRate) -> Vec<Self> {
        let features = all_features(&offer.product, &offer.tiers);
        let card = |(index, (quantity, price)): (usize, &(Quantity, Price))| {
            let (plain, is_lower) = (Terms::of(None), price.due < price.usual);
            let card = Self {
                slug: "",
                name: "License",
                description: "",
                badge: None,
                price: price.due,
                per: String::new(),
                struck_price: is_lower.then_some(price.usual),
                sats: rate.sats(price.due).map(format::about_sats),
                discount: price.code.as_ref().filter(|_| is_lower).map(|code| match code {
                    code if code.featured => code.description.to_string(),
                    code => format!("With the code {}", code.code),
                }),
                quantity: *quantity,
                max_quantity: Quantity::ONE,
                terms: vec![
                    format::lifetime(plain.duration_seconds),
                    format::machines(plain.max_machines),
                ],
                bullets: &[],
                features: Vec::new(),
            };
            let Some(tier) = offer.tiers.get(index) else { return card };
            let per = match period(tier) {
                Some(period) if is_lower => format!("for the first {}", period.each()),
                Some(period) => format!("/ {}", period.each()),
                None => String::new(),
            };
            Self {
                slug: &tier.slug,
                name: &tier.name,
                description: &tier.description,
                badge: tier
                    .is_trial
                    .then_some("Trial")
                    .or(tier.highlighted.then_some("Recommended")),
                per,
                max_quantity: tier.max_quantity,
                terms: terms(tier, *quantity),
                bullets: &tier.marketing_bullets,
                features: (features.iter())
                    .filter(|(slug, _)| !hides(tier, slug))
                    .map(|(slug, name)| (*name, tier.entitlements.has(slug)))
                    .collect(),
                ..card
            }
        };
        priced.iter().enumerate().map(card).collect()
    }
}
