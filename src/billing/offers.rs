//! All that the holder of a license can order for it.

use super::ledger::Ledger;
use super::renewal::{self, RenewalOffer};
use super::upgrade::{self, TierQuote};
use crate::catalog::Product;
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::platform::app::Db;
use crate::platform::error::{Error, Result};
use crate::platform::input::Quantity;

pub struct Offers {
    pub renewal: Option<RenewalOffer>,
    pub tiers: Vec<TierQuote>,
}

impl Offers {
    /// With the code wherever it applies. One that applies nowhere is refused. Each tier is
    /// offered in the `wanted` quantity, or the license's own, as far as it takes that.
    pub fn of(
        db: &Db<'_>,
        license: &License,
        ledger: &Ledger,
        product: &Product,
        code: Option<&str>,
        wanted: Option<Quantity>,
    ) -> Result<Self> {
        let mut typed = TypedCode { code, is_taken: false, problem: None };
        let renewal = typed.tried(|code| {
            let mut offer = renewal::Priced::of(db, license, ledger, code)?.offer(ledger, db.now);
            offer.breakdown.takes_typed_code = code.is_some();
            Ok(offer)
        });
        let state = ledger.at(db.now);
        let held = state.plan.terms.quantity;
        let wanted = wanted.unwrap_or(held);
        // Its own tier is offered in another quantity, or where the license cannot be renewed.
        let hides_own = wanted == held && (renewal.is_some() || state.is_running(db.now));
        let on_sale = product
            .tiers_on_sale()
            .filter("id <> ?", license.policy_id.filter(|_| hides_own))
            .filter("id <> ?", state.next_plan().policy_id.filter(|_| state.has_downgrade()))
            .only_if(!product.active || license.status != Status::Active, "0")
            .fetch(db)?;
        let tiers = on_sale.iter().filter_map(|tier| {
            typed.tried(|code| {
                let target = (tier, wanted.min(tier.most_quantity()));
                let mut quote = upgrade::Priced::of(db, ledger, product, target, code)?.shown;
                quote.breakdown.takes_typed_code = code.is_some();
                Ok(quote)
            })
        });
        let is_news = |it: &TierQuote| {
            it.breakdown.quantity != held
                || license.policy_slug.as_ref() != Some(&it.target_policy_slug)
                || (renewal.is_none() && !state.is_running(db.now))
        };
        let mut tiers: Vec<_> = tiers.filter(is_news).collect();
        tiers.sort_by_key(|it| license.policy_slug.as_ref() != Some(&it.target_policy_slug));
        if code.is_some() && !typed.is_taken {
            let nothing = || Error::invalid("code", "there is nothing here that takes a code");
            return Err(typed.problem.unwrap_or_else(nothing));
        }
        Ok(Self { renewal, tiers })
    }
}

struct TypedCode<'a> {
    code: Option<&'a str>,
    is_taken: bool,
    problem: Option<Error>,
}

impl TypedCode<'_> {
    /// With the code if that works, or else without.
    fn tried<T>(&mut self, price: impl Fn(Option<&str>) -> Result<T>) -> Option<T> {
        match price(self.code) {
            Err(error) if error.field.is_some() => {
                self.problem = Some(error);
                price(None).ok()
            }
            priced => priced.inspect(|_| self.is_taken = true).ok(),
        }
    }
}
