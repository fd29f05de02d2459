//! How much has been sold, within the caller's allow-lists. Test coins count only in a sandbox.

mod figures;
mod sources;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::figures::Fact;
pub use self::figures::{Figures, InCurrency};
use self::sources::{Place, Sources};
use crate::access::{Actor, Permit, can};
use crate::billing::rates::daily;
use crate::catalog::preferences::Preferences;
use crate::catalog::{Product, Tier};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::id::{ProductId, TierId};
use crate::platform::input::{Slug, text_enum};
use crate::platform::money::Currency;

text_enum! {
    pub enum Grouping {
        Day = "day",
        Month = "month",
        Product = "product",
        Tier = "tier",
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SalesQuery {
    /// Orders that settled, and trials that started, at or after this time.
    pub since: Option<Time>,
    /// Before this time.
    pub until: Option<Time>,
    pub product_slug: Option<Slug>,
    /// Days and months are in UTC.
    pub group_by: Option<Grouping>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SalesReport {
    /// The seller's, from their preferences.
    pub own_currency: Currency,
    #[serde(flatten)]
    pub totals: Figures,
    /// In order of their `key`. One with nothing in it is left out.
    pub groups: Vec<Group>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = SalesGroup)]
pub struct Group {
    /// Such as `2030-01-31`, `2030-01`, `pixel-paint` or `pixel-paint/pro`.
    pub key: String,
    #[serde(flatten)]
    pub figures: Figures,
}

/// Looks each name up once.
struct Keys<'a> {
    db: &'a Db<'a>,
    names: BTreeMap<(ProductId, Option<TierId>), String>,
}

impl Keys<'_> {
    /// `None` for a subscription among days or months, since it belongs to no one time.
    fn of(&mut self, place: Place, grouping: Grouping) -> Result<Option<String>> {
        let tier_id = match grouping {
            Grouping::Day => return Ok(place.day.map(Time::date)),
            Grouping::Month => return Ok(place.day.map(|day| day.date()[..7].to_owned())),
            Grouping::Product => None,
            Grouping::Tier => place.tier_id,
        };
        let ids = (place.product_id, tier_id);
        if !self.names.contains_key(&ids) {
            let product = Product::load(self.db, place.product_id)?.slug;
            let tier = Tier::load(self.db, tier_id)?.map(|tier| format!("/{}", tier.slug));
            self.names.insert(ids, format!("{product}{}", tier.unwrap_or_default()));
        }
        Ok(self.names.get(&ids).cloned())
    }
}

fn report(db: &Db<'_>, actor: &Actor, query: &SalesQuery) -> Result<SalesReport> {
    let (since, until) = (query.since.unwrap_or(Time::EPOCH), query.until.unwrap_or(Time::END));
    if until < since {
        return Err(Error::invalid("until", "must not be before since"));
    }
    let product = query.product_slug.as_ref().map(|slug| Product::find_by_slug(db, actor, slug));
    let sources =
        Sources { db, actor, since, until, product_id: product.transpose()?.map(|it| it.id) };
    let (mut totals, mut groups) = (Figures::default(), BTreeMap::<_, Figures>::new());
    let mut keys = Keys { db, names: BTreeMap::new() };
    let (own_currency, rates) =
        (Preferences::load(db)?.currency, daily::between(db, since, until)?);
    for (place, mut fact) in sources.facts()? {
        if let (Fact::Orders(orders), Some(day)) = (&mut fact, place.day) {
            orders.own_revenue = orders.worth_in(own_currency, day, &rates);
        }
        totals.add(&fact);
        if let Some(key) = query.group_by.map(|by| keys.of(place, by)).transpose()?.flatten() {
            groups.entry(key).or_default().add(&fact);
        }
    }
    let groups = groups.into_iter().map(|(key, figures)| Group { key, figures }).collect();
    Ok(SalesReport { own_currency, totals, groups })
}

pub async fn sales(permit: Permit<can::ReadOrders>, query: SalesQuery) -> Result<SalesReport> {
    permit.read(move |db, actor| report(db, actor, &query)).await
}
