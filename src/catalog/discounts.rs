//! Which code applies to an order, and what it takes off.

use super::codes::{Code, CodeKind, CodeText};
use super::{Product, Tier};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::CodeId;
use crate::platform::input::{Days, Quantity};
use crate::platform::money::Amount;

const BASIS_POINTS: i64 = 10_000;

impl Code {
    pub fn load(db: &Db<'_>, id: CodeId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "discount code")
    }

    pub fn has_use_left(&self) -> bool {
        self.max_uses.is_none_or(|max| self.used_count + self.held_count < max.into())
    }

    pub fn check_usable(&self, now: Time) -> Result<()> {
        let problem = match self {
            Self { active: false, .. } => "this code is no longer valid",
            Self { expires_at: Some(end), .. } if *end <= now => "this code has expired",
            _ if !self.has_use_left() => "this code has been used up",
            _ => return Ok(()),
        };
        Err(Error::invalid("code", problem))
    }

    fn check_fits(&self, now: Time, product: &Product, tier: Option<&Tier>) -> Result<()> {
        self.check_usable(now)?;
        let problem = if self.product_id.is_some_and(|id| id != product.id) {
            "this code is for another product".into()
        } else if self.policy_ids.is_limited()
            && !tier.is_some_and(|it| self.policy_ids.allows(&it.id))
        {
            "this code is for another tier".into()
        } else if self.kind.has_currency() && self.discount_currency != product.price_currency {
            format!("this code is for prices in {}", self.discount_currency)
        } else {
            return Ok(());
        };
        Err(Error::invalid("code", problem))
    }

    /// Whether it matters who uses it.
    pub fn is_personal(&self) -> bool {
        self.once_per_buyer || self.required_product_id.is_some()
    }

    /// What is left to pay for `quantity` at this price each. An old key earns the price of one.
    pub fn applied_to(&self, each: Amount, quantity: Quantity) -> Amount {
        if self.required_product_id.is_some() {
            let others = each.share(i64::from(quantity) - 1, 1);
            return others.plus(reduce(self.kind, self.amount, each));
        }
        reduce_many(self.kind, self.amount, each, quantity.into())
    }
}

/// A code that gives a license away gives one, and never a whole team's.
fn reduce_many(kind: CodeKind, amount: Amount, each: Amount, quantity: i64) -> Amount {
    match (kind, reduce(kind, amount, each)) {
        (CodeKind::Percent | CodeKind::SetPrice | CodeKind::FreeLicense, Amount::ZERO) => {
            each.share(quantity - 1, 1)
        }
        (CodeKind::SetPrice, lower) => lower.share(quantity, 1),
        _ => reduce(kind, amount, each.share(quantity, 1)),
    }
}

/// A percentage leaves at least one unit, unless it is all of it.
fn reduce(kind: CodeKind, amount: Amount, price: Amount) -> Amount {
    match kind {
        CodeKind::Percent => {
            price.prorated(BASIS_POINTS - i64::from(amount), BASIS_POINTS).unwrap_or(price)
        }
        CodeKind::FixedSats => price.less(amount),
        CodeKind::SetPrice => price.min(amount),
        CodeKind::FreeLicense => Amount::ZERO,
    }
}

/// Whether a page has reason to ask for one.
pub fn are_any_active(db: &Db<'_>) -> Result<bool> {
    db.value("SELECT EXISTS (SELECT 1 FROM discount_codes WHERE active)", [])
}

/// The featured code that takes most off. A free trial has no price to take anything off.
pub fn featured(
    db: &Db<'_>,
    product: &Product,
    tier: Option<&Tier>,
    quantity: Quantity,
) -> Result<Option<Code>> {
    if tier.is_some_and(|tier| tier.free_days() > Days::default()) {
        return Ok(None);
    }
    let price = product.price_of(tier);
    let codes = Select::<Code>::all()
        .only("featured AND active")
        .with("product_id IS NULL OR product_id = ?", product.id);
    let lowers = |code: &Code| code.applied_to(price, Quantity::ONE) < price;
    Ok((codes.order_by("+rowid").fetch(db)?.into_iter())
        .filter(|code| code.check_fits(db.now, product, tier).is_ok() && lowers(code))
        .min_by_key(|code| code.applied_to(price, quantity)))
}

/// A typed code must be good. Codes do not add up, and a featured one that takes more off wins.
pub fn choose(
    db: &Db<'_>,
    typed: Option<&str>,
    product: &Product,
    tier: Option<&Tier>,
    quantity: Quantity,
) -> Result<Option<Code>> {
    let find = |text: &str| {
        let code =
            Select::<Code>::all().with("code = ?", text.parse::<CodeText>().ok()).first(db)?;
        let code =
            code.ok_or_else(|| Error::invalid("code", "this is not a discount code of this shop"))?;
        code.check_fits(db.now, product, tier).map(|()| code)
    };
    let candidates = [typed.map(find).transpose()?, featured(db, product, tier, quantity)?];
    let due = |code: &Code| code.applied_to(product.price_of(tier), quantity);
    Ok(candidates.into_iter().flatten().min_by_key(due))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn no_code_raises_a_price_and_only_all_of_it_makes_it_free(
            price in 1..=2_100_000_000_000_000_i64,
            points in prop_oneof![9990..=10_000_i64, 1..=2_100_000_000_000_000_i64],
        ) {
            let (price, amount) = (Amount::try_from(price).unwrap(), points.try_into().unwrap());
            for &kind in CodeKind::ALL {
                prop_assert!((Amount::ZERO..=price).contains(&reduce(kind, amount, price)));
            }
            let is_free = reduce(CodeKind::Percent, amount, price) == Amount::ZERO;
            prop_assert_eq!(is_free, points == 10_000);
        }

        #[test]
        fn only_a_sum_off_can_make_a_team_free(
            each in 1..1_000_000_i64,
            amount in prop_oneof![Just(0), Just(10_000), 0..=10_000_i64],
            quantity in 2..=10_000_i64,
        ) {
            let [each, amount] = [each, amount].map(|it| Amount::try_from(it).unwrap());
            for &kind in CodeKind::ALL {
                let due = reduce_many(kind, amount, each, quantity);
                prop_assert!(due <= each.share(quantity, 1));
                prop_assert!(due >= reduce_many(kind, amount, each, quantity - 1));
                prop_assert!(due > Amount::ZERO || kind == CodeKind::FixedSats);
                prop_assert_eq!(reduce_many(kind, amount, each, 1), reduce(kind, amount, each));
            }
        }
    }
}
