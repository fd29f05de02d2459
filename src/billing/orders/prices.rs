//! What each tier would cost a visitor, with the code that they came with.

use crate::access::Visitor;
use crate::billing::State;
use crate::catalog::codes::Code;
use crate::catalog::{Product, Tier, discounts};
use crate::platform::app::Db;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Name, Quantity, Slug};
use crate::platform::money::Amount;

pub struct Price {
    pub usual: Amount,
    pub due: Amount,
    pub code: Option<Code>,
    /// Why the typed code does not apply. A featured one may all the same.
    pub problem: Option<Error>,
}

impl Price {
    pub(super) fn of(
        db: &Db<'_>,
        product: &Product,
        tier: Option<&Tier>,
        quantity: Quantity,
        typed: Option<&str>,
    ) -> Result<Self> {
        let (code, problem) = match discounts::choose(db, typed, product, tier, quantity) {
            Err(error) if error.field.is_some() => {
                (discounts::featured(db, product, tier, quantity)?, Some(error))
            }
            chosen => (chosen?, None),
        };
        let each = product.price_of(tier);
        let usual = each.share(quantity.into(), 1);
        let due = code.as_ref().map_or(usual, |code| code.applied_to(each, quantity));
        Ok(Self { usual, due, code, problem })
    }
}

pub struct Prices {
    pub each: Vec<Price>,
    /// The product whose key the code needs.
    pub required_product: Option<Name>,
}

/// In the order of `wanted`, where `None` stands for a product without tiers. Holds no use.
pub async fn of(
    visitor: &Visitor,
    slug: Slug,
    wanted: Vec<(Option<Slug>, Quantity)>,
    code: Option<String>,
) -> Result<Prices> {
    if code.is_some() {
        State::of(&visitor.app).look_up_limit.take(&visitor.client())?;
    }
    let read = visitor.app.read(move |db| {
        let product = Product::on_sale(db, &slug)?;
        let price = |(slug, quantity)| {
            let tier = product.tiers().with("slug = ?", slug).first(db)?;
            Price::of(db, &product, tier.as_ref(), quantity, code.as_deref())
        };
        let each: Vec<_> = wanted.into_iter().map(price).collect::<Result<_>>()?;
        let required = each.iter().find_map(|it| it.code.as_ref()?.required_product_id);
        let required = required.map(|id| Product::load(db, id)).transpose()?;
        Ok(Prices { each, required_product: required.map(|it| it.name) })
    });
    read.await
}
