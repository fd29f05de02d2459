//! What moving a license to another tier costs, and when it takes effect.

use serde::Serialize;
use utoipa::ToSchema;

use crate::app::Db;
use crate::billing::orders::intent::Term;
use crate::billing::subscriptions::{Subscription, current_plan};
use crate::catalog::{Plan, Policy, Product};
use crate::clock::Time;
use crate::error::{Error, Result};
use crate::input::{Name, Slug, text_enum};
use crate::licensing::License;
use crate::money::{Amount, Currency};

text_enum! {
    pub enum Direction {
        Upgrade = "upgrade",
        Downgrade = "downgrade",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Quote {
    pub direction: Direction,
    pub target_policy_slug: Slug,
    pub target_policy_name: Name,
    pub listed_currency: Currency,
    /// What is due now, in the smallest unit of `listed_currency`.
    pub proration_charge_value: Amount,
    /// What each renewal costs afterwards, if the tier is recurring.
    pub next_renewal_value: Option<Amount>,
    /// When a downgrade takes effect. An upgrade does once it is paid.
    pub effective_at: Option<Time>,
    #[serde(skip)]
    pub(super) plan: Plan,
    #[serde(skip)]
    pub(super) term: Term,
}

impl Quote {
    pub fn of(db: &Db<'_>, license: &License, product: &Product, target: &Policy) -> Result<Self> {
        let (old, new) = (current_plan(db, license)?, Plan::of(product, Some(target)));
        let subscription = Subscription::of(db, license)?;
        check_allowed(license, target, subscription.as_ref())?;
        let ranks =
            Policy::load(db, license.policy_id)?.and_then(|it| it.tier_rank).zip(target.tier_rank);
        let ranks_higher = ranks.filter(|(old, new)| old != new).map(|(old, new)| new > old);
        // Only what was paid for, and has not run out, is worth anything in exchange.
        let has_value = !license.is_trial
            && license.expires_at.is_none_or(|end| db.now < end && old.period() > 0);
        if has_value && old.currency != new.currency {
            return Err(Error::conflict("the product's currency has changed; ask the seller"));
        }
        let (cost, credit, term) = match license.expires_at {
            _ if !has_value => (new.price, Amount::ZERO, Term::Bought),
            Some(end) if subscription.is_some() => exchange_subscription(&old, &new, end, db.now)?,
            expiry => (new.price, old.price, exchange_term(&old, &new, expiry)?),
        };
        let is_downgrade = has_value && !ranks_higher.unwrap_or(cost >= credit);
        if is_downgrade && !(subscription.is_some() && new.terms.is_recurring) {
            return Err(Error::conflict(
                "only a subscription can move to a lower tier; ask the seller",
            ));
        }
        Ok(Self {
            direction: if is_downgrade { Direction::Downgrade } else { Direction::Upgrade },
            target_policy_slug: target.slug.clone(),
            target_policy_name: target.name.clone(),
            listed_currency: new.currency,
            proration_charge_value: if is_downgrade { Amount::ZERO } else { cost.less(credit) },
            next_renewal_value: new.terms.is_recurring.then_some(new.price),
            effective_at: license.expires_at.filter(|_| is_downgrade),
            plan: new,
            term,
        })
    }
}

fn check_allowed(
    license: &License,
    target: &Policy,
    subscription: Option<&Subscription>,
) -> Result<()> {
    license.check_active()?;
    let waiting = subscription.and_then(|it| it.switch_at);
    let problem = if waiting.is_some() && waiting < license.expires_at {
        "a change of tier is paid for already; try again once it has taken effect"
    } else if license.policy_id == Some(target.id) && waiting.is_none() {
        "the license is on this tier already"
    } else if target.is_trial {
        "a license cannot move to a trial"
    } else {
        return Ok(());
    };
    Err(Error::conflict(problem))
}

/// The cost and the credit are both for the time that is left, unless the new tier is paid once.
fn exchange_subscription(
    old: &Plan,
    new: &Plan,
    end: Time,
    now: Time,
) -> Result<(Amount, Amount, Term)> {
    let share = |plan: &Plan| {
        plan.price
            .prorated(end - now, plan.period())
            .ok_or_else(|| Error::conflict("the price is too large"))
    };
    Ok(if new.terms.is_recurring {
        (share(new)?, share(old)?, Term::Until(end))
    } else {
        (new.price, share(old)?, Term::Traded)
    })
}

/// For the difference in price, the buyer gets what they would have had by buying it at first.
fn exchange_term(old: &Plan, new: &Plan, expiry: Option<Time>) -> Result<Term> {
    match expiry {
        _ if new.period() == 0 => Ok(Term::Traded),
        Some(end) if new.period() >= old.period() => {
            Ok(Term::Until(end + (new.period() - old.period())))
        }
        _ => Err(Error::conflict("that tier lasts less long than this license; buy it separately")),
    }
}
