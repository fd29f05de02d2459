//! What it takes for a buyer to move to another tier, or to a higher quantity of their own.

use std::cmp::Ordering;

use super::credit::{self, Source};
use super::{Choice, Credit, Quote, SaleKind, State, Term};
use crate::catalog::Plan;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Quantity, Rank};
use crate::platform::money::Amount;

/// A tier as it is sold today.
#[derive(Debug, Clone)]
pub struct Listing {
    pub plan: Plan,
    pub rank: Option<Rank>,
}

#[derive(Debug, Clone)]
pub enum Move {
    /// It takes effect once it is paid.
    Sale(Quote),
    /// A downgrade, or its calling off. Nothing is due.
    Choice(Choice),
}

impl Listing {
    /// By rank, or else by price: by the day if both are recurring.
    fn is_below(&self, other: &Self) -> bool {
        if let Some((own, others)) = self.rank.zip(other.rank).filter(|(a, b)| a != b) {
            return own < others;
        }
        let lasts = |plan: &Plan| plan.terms.period().filter(|_| plan.terms.is_recurring);
        let (own, others) = (lasts(&self.plan).zip(lasts(&other.plan)))
            .map_or((1, 1), |(own, others)| (own.average_seconds(), others.average_seconds()));
        let scaled = |plan: &Plan, by: i64| i128::from(i64::from(plan.price)) * i128::from(by);
        scaled(&self.plan, others) < scaled(&other.plan, own)
    }
}

impl State {
    /// Why a move to `target` takes no discount code, if it takes none.
    pub fn refuses_codes(&self, now: Time, target: &Plan) -> Option<&'static str> {
        let is_renewal = target.policy_id == self.plan.policy_id
            && !self.is_trial
            && self.next_start(now) != now;
        let is_prorated = self.kept_end(now, target).is_some();
        (is_prorated.then_some("a move between subscriptions takes no code"))
            .or(is_renewal.then_some("a code applies to the first payment only"))
    }

    /// How many more of its own tier a running license would have on `target`, if any.
    pub fn added_by(&self, now: Time, target: &Plan) -> Option<Quantity> {
        let added = i64::from(target.terms.quantity) - i64::from(self.plan.terms.quantity);
        let stays = self.is_running(now) && target.policy_id == self.plan.policy_id;
        added.try_into().ok().filter(|_| stays)
    }

    /// The end that a move to `target` keeps.
    fn kept_end(&self, now: Time, target: &Plan) -> Option<Time> {
        let stays = self.is_subscription() && target.terms.is_recurring && self.is_running(now);
        self.expires_at.filter(|_| stays)
    }

    /// `discounted` is what a stranger would pay for `target`.
    pub fn tier_change(
        &self,
        now: Time,
        present: &Listing,
        target: &Listing,
        discounted: Amount,
    ) -> Result<Move> {
        let plan = &target.plan;
        if plan.terms.is_trial {
            return Err(Error::conflict("a license cannot move to a trial"));
        }
        if self.is_running(now) && plan.policy_id == self.plan.policy_id {
            let seats = self.rights().max_machines;
            match plan.terms.quantity.cmp(&self.plan.terms.quantity) {
                Ordering::Equal => return self.keep_tier().map(Move::Choice),
                Ordering::Less => {
                    return Err(Error::conflict(
                        "a license that is running cannot lower its quantity; ask the seller",
                    ));
                }
                Ordering::Greater if plan.terms.max_machines.exceeds(seats) => {}
                Ordering::Greater => {
                    return Err(Error::conflict(
                        "the license has that many seats already; choose a higher quantity",
                    ));
                }
            }
        } else if self.is_running(now) && target.is_below(present) {
            return match self.kept_end(now, plan) {
                Some(_) => {
                    let (from, plan) = (self.plan.policy_id, plan.clone());
                    Ok(Move::Choice(Choice::Downgrade { from, plan }))
                }
                None => Err(Error::conflict(
                    "only a subscription can move to a lower tier, and only to another \
                     subscription; ask the seller",
                )),
            };
        }
        let quote = self.before_credit(now, plan, discounted)?;
        self.within_century(now, self.with_credit(now, quote)?).map(Move::Sale)
    }

    fn keep_tier(&self) -> Result<Choice> {
        if !self.paid_switches.is_empty() {
            return Err(Error::conflict(
                "a change of tier is paid for already; try again once it has taken effect",
            ));
        }
        (self.waiting.as_ref().map(|_| Choice::KeepTier))
            .ok_or_else(|| Error::conflict("the license is on this tier already"))
    }

    fn before_credit(&self, now: Time, plan: &Plan, discounted: Amount) -> Result<Quote> {
        let quote = |price| Quote::at_price(self, SaleKind::TierChange, plan.clone(), price);
        if let Some((end, period)) = self.kept_end(now, plan).zip(plan.terms.period()) {
            let (part, whole) = period.count(self.first_day, now, end);
            let price = (plan.price.prorated(part, whole))
                .ok_or_else(|| Error::conflict("the price is too large"))?;
            return Ok(Quote { term: Term::Until(end), keeps_cancellation: true, ..quote(price) });
        }
        let follows = !self.is_running(now) && plan.terms.period().is_some();
        let term = if follows { Term::Following } else { Term::FromPayment };
        Ok(Quote { term, ..quote(plan.price).discounted_to(discounted) })
    }

    fn with_credit(&self, now: Time, quote: Quote) -> Result<Quote> {
        let (start, end) = self.period_of(&quote, now);
        // A trial that is run out first is not traded in as well.
        let sources = if start > now { Vec::new() } else { self.paid.unused(now) };
        if sources.is_empty() {
            return Ok(quote);
        }
        self.check_carries(&quote.plan, &sources)?;
        let held = credit::total(&sources);
        let (value, extra_seconds) = match quote.plan.terms.period().zip(end) {
            None => (held.min(quote.due), 0),
            Some((period, end)) => {
                let first_day =
                    if quote.term == Term::Until(end) { self.first_day } else { Some(start) };
                let (beyond, price) = (held.less(quote.due).into(), quote.plan.price.into());
                (held, period.seconds_of(first_day, end, beyond, price))
            }
        };
        let credit = Some(Credit { value, counted_at: now, sources });
        Ok(Quote { credit, extra_seconds, due: quote.due.less(held), ..quote })
    }

    /// The credit in a move that was priced before the ledger, at `paid`.
    pub fn carried_into(&self, now: Time, plan: &Plan, paid: Amount) -> Option<Credit> {
        let sources = self.paid.unused(now);
        let held = credit::total(&sources);
        let value =
            if plan.terms.period().is_some() { held } else { held.min(plan.price.less(paid)) };
        (value > Amount::ZERO && sources.iter().all(|source| source.currency == plan.currency))
            .then_some(Credit { value, counted_at: now, sources })
    }

    fn check_carries(&self, plan: &Plan, sources: &[Source]) -> Result<()> {
        let is_timed = plan.terms.period().is_some();
        let problem = if sources.iter().any(|source| source.currency != plan.currency) {
            "the product's currency has changed, so what was paid cannot count; ask the seller"
        } else if is_timed && self.expires_at.is_none() {
            "what was paid for a license without an end cannot go to a tier that lasts less \
             long; buy that separately"
        } else if is_timed && plan.price == Amount::ZERO {
            "what was paid cannot go to a free tier that ends; move once the paid time is over"
        } else {
            return Ok(());
        };
        Err(Error::conflict(problem))
    }
}
