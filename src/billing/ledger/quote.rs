//! The price of a sale that is yet to be paid, and the entry that it then becomes.

use serde::{Deserialize, Serialize};

use super::{Credit, Ledger, Sale, SaleKind, State};
use crate::catalog::{Plan, Terms};
use crate::platform::clock::{CENTURY, Time};
use crate::platform::error::{Error, Result};
use crate::platform::id::OrderRef;
use crate::platform::money::Amount;

/// An order keeps its quote until it settles. Every amount is in the plan's currency.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Quote {
    pub kind: SaleKind,
    pub plan: Plan,
    pub term: Term,
    pub price: Amount,
    pub discount: Amount,
    pub credit: Option<Credit>,
    /// What the credit beyond the price buys. It is part of the term.
    pub extra_seconds: i64,
    pub due: Amount,
    pub keeps_cancellation: bool,
    /// How many entries the ledger had.
    pub entries: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    /// From where the license's time ends, or from the payment once its grace has gone.
    Following,
    FromPayment,
    /// From the payment to the end that the license has.
    Until(Time),
}

impl Quote {
    pub fn at_price(state: &State, kind: SaleKind, plan: Plan, price: Amount) -> Self {
        Self {
            kind,
            plan,
            term: Term::Following,
            price,
            discount: Amount::ZERO,
            credit: None,
            extra_seconds: 0,
            due: price,
            keeps_cancellation: false,
            entries: state.entries,
        }
    }

    /// For a quote that has no credit yet.
    pub fn discounted_to(self, due: Amount) -> Self {
        Self { discount: self.price.less(due), due, ..self }
    }

    /// Credit that the move neither takes off the price nor turns into time.
    pub fn left_over(&self) -> Amount {
        self.credit
            .as_ref()
            .map_or(Amount::ZERO, |it| super::credit::total(&it.sources).less(it.value))
    }
}

impl State {
    /// One more period. `today` is the next plan's tier as it is sold now, whose price a
    /// subscriber does not pay.
    pub fn renewal(&self, now: Time, today: &Plan) -> Result<Quote> {
        if self.expires_at.is_none() {
            return Err(Error::conflict("this license never expires"));
        }
        let plan = if self.is_subscription() {
            self.next_plan().clone()
        } else {
            let Terms { is_trial, is_recurring, updates_seconds, .. } = today.terms;
            let priced = self.plan.priced_as(today);
            let terms = Terms { is_trial, is_recurring, updates_seconds, ..priced.terms.clone() };
            Plan { terms, ..priced }
        };
        if plan.terms.period().is_none() || plan.terms.is_trial {
            return Err(Error::conflict("this license is not of a kind that renews"));
        }
        let price = plan.price;
        self.within_century(now, Quote::at_price(self, SaleKind::Renewal, plan, price))
    }

    pub fn may_buy_updates(&self) -> bool {
        self.expires_at.is_none() && !self.is_trial && self.updates.until().is_some()
    }

    /// One more period of updates, as long as the tier includes today. `price` is for a quantity
    /// of one.
    pub fn more_updates(&self, now: Time, today: &Plan, price: Amount) -> Result<Quote> {
        let limited =
            [today, &self.plan].into_iter().find(|it| !it.terms.updates_seconds.is_zero());
        let Some(limited) = limited.filter(|_| self.may_buy_updates()) else {
            return Err(Error::conflict("this license never expires, and has no updates to buy"));
        };
        let quantity = self.plan.terms.quantity;
        let terms = Terms { quantity, ..limited.terms.clone() };
        let plan = Plan { currency: today.currency, terms, ..*limited };
        let quote = Quote::at_price(self, SaleKind::Updates, plan, price.share(quantity.into(), 1));
        self.within_century(now, Quote { keeps_cancellation: true, ..quote })
    }

    pub(super) fn within_century(&self, now: Time, quote: Quote) -> Result<Quote> {
        match self.period_of(&quote, now) {
            (_, Some(end)) if end - now > CENTURY => {
                Err(Error::conflict("a license cannot be paid for over 100 years ahead"))
            }
            _ => Ok(quote),
        }
    }

    /// The time that a quote pays for, if it is paid `now`.
    pub(super) fn period_of(&self, quote: &Quote, now: Time) -> (Time, Option<Time>) {
        let terms = &quote.plan.terms;
        if quote.kind == SaleKind::Updates {
            let start = self.updates.until().map_or(now, |end| end.max(now));
            return (start, terms.updates_from(start));
        }
        let start = if quote.term == Term::Following { self.next_start(now) } else { now };
        let end = match quote.term {
            Term::Until(end) => Some(end),
            _ => terms.period().map(|period| period.step(self.first_day_for(start), start, 1)),
        };
        (start, end.map(|end| end + quote.extra_seconds))
    }

    pub fn sale(&self, quote: &Quote, now: Time, order_ref: OrderRef, paid: Amount) -> Sale {
        let (starts_at, ends_at) = self.period_of(quote, now);
        Sale {
            order_ref,
            kind: quote.kind,
            plan: quote.plan.clone(),
            starts_at,
            ends_at,
            paid,
            credit: quote.credit.clone().filter(|credit| credit.value > Amount::ZERO),
            keeps_cancellation: quote.keeps_cancellation,
        }
    }
}

impl Sale {
    /// The first entry of a license that is bought. Any free days come before its period.
    pub fn purchase(order_ref: OrderRef, plan: Plan, starts_at: Time, paid: Amount) -> Self {
        Self {
            order_ref,
            kind: SaleKind::Purchase,
            ends_at: plan.terms.expiry_from(starts_at),
            plan,
            starts_at,
            paid,
            credit: None,
            keeps_cancellation: false,
        }
    }

    pub fn into_ledger(self, at: Time) -> Ledger {
        Ledger(vec![super::Entry { at, change: self.into() }])
    }
}

impl Ledger {
    /// Whether the quote can still become a sale at all.
    pub fn fits(&self, quote: &Quote, now: Time) -> bool {
        let state = self.at(now);
        match quote.kind {
            SaleKind::Renewal => {
                state.expires_at.is_some() && state.next_plan().sells_as(&quote.plan)
            }
            SaleKind::Updates => state.may_buy_updates() && state.plan.sells_as(&quote.plan),
            SaleKind::TierChange | SaleKind::Purchase => self.0.len() == quote.entries,
        }
    }

    /// Whether it no longer fits, or another sale has come first.
    pub fn supersedes(&self, quote: &Quote, now: Time) -> bool {
        let last_sale = self.standing_sales().pop();
        !self.fits(quote, now) || last_sale.is_some_and(|(_, it)| it.position >= quote.entries)
    }

    /// Where the license would stand if the quote were paid `now`.
    pub fn once_paid(&self, quote: &Quote, now: Time) -> State {
        let sale = self.at(now).sale(quote, now, OrderRef(uuid::Uuid::nil()), quote.due);
        self.with(now, sale).at(now)
    }
}
