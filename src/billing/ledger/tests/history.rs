//! One license, what is done to it, and a cash book that is kept apart from its ledger.

use proptest::prelude::*;
use serde_json::json;

use super::super::{
    Choice, Effect, Entry, Grant, Ledger, Listing, Move, Opening, Origin, Quote, Refunded, Sale,
    SaleKind, State, credit,
};
use crate::catalog::Plan;
use crate::platform::clock::{DAY, Time};
use crate::platform::id::{OrderRef, TierId};
use crate::platform::input::{Quantity, Seats};
use crate::platform::money::Amount;

type Checked = Result<(), TestCaseError>;

pub const TIERS: usize = 12;

#[derive(Debug, Clone, Copy)]
pub enum Step {
    Wait(i64),
    Renew,
    Move(usize, i64),
    /// A move in this quantity: to a tier, or else within the present one.
    Team(Option<usize>, i64),
    /// A move, or else a renewal, that is ordered and not paid yet.
    LeaveOpen(Option<usize>),
    PayOpen,
    Refund {
        back: usize,
        percent: i64,
        keep: bool,
    },
    SetPrice(usize, i64),
    MoveEnd(i64),
    SetSeats(i64),
    GiveTier(usize),
    Cancel,
    Reprice,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pricing {
    Ledger,
    /// The fault that the invariants must catch.
    ListPriceCredit,
}

fn amount(value: i64) -> Amount {
    value.try_into().unwrap()
}

fn times(listing: &Listing, quantity: Quantity) -> Listing {
    Listing { plan: listing.plan.times(quantity), ..*listing }
}

fn catalog() -> [Listing; TIERS] {
    // Price, days, months, whether it recurs, days of updates, seats and rank.
    [
        (10_000, 30, 0, true, 0, 1, None),
        (30_001, 30, 1, true, 0, 3, None),
        (99_999, 365, 12, true, 365, 2, None),
        (0, 30, 0, true, 0, 1, None),
        (50_000, 365, 0, false, 365, 1, Some(1)),
        (60_000, 365, 0, false, 0, 3, Some(2)),
        (0, 365, 0, false, 0, 1, None),
        (30_000, 0, 0, false, 365, 1, Some(1)),
        (200_000, 0, 0, false, 730, 5, Some(3)),
        (0, 0, 0, false, 0, 1, None),
        (7_000, 7, 0, true, 0, 0, Some(4)),
        (500, 14, 0, false, 0, 1, None),
    ]
    .map(
        |(price, days, months, is_recurring, updates, seats, rank): (_, i64, _, _, i64, _, _)| {
            let terms = json!({
                "duration_seconds": days * DAY, "months": months, "is_recurring": is_recurring,
                "updates_seconds": updates * DAY, "max_machines": seats, "grace_seconds": 5 * DAY,
                "entitlements": [], "is_trial": days == 14,
            });
            let plan = json!({
                "policy_id": TierId::random(), "terms": terms, "currency": "SAT", "price": price,
            });
            let rank = rank.map(|rank: i64| rank.try_into().unwrap());
            Listing { plan: serde_json::from_value(plan).unwrap(), rank }
        },
    )
}

pub struct History {
    pub ledger: Ledger,
    pub now: Time,
    catalog: [Listing; TIERS],
    pricing: Pricing,
    open: Option<Quote>,
    /// Each order with what is left of its money.
    orders: Vec<(OrderRef, i64)>,
    /// What an import was worth, and credit that was used between a quote and its payment.
    other_value: i64,
    gifts: i64,
    free_seconds: i64,
    is_tier_given: bool,
    /// The lowest price that one of each tier has been quoted at.
    cheapest: Vec<(Option<TierId>, Amount)>,
    added_seats: Option<Seats>,
    pub reached: Vec<&'static str>,
}

impl History {
    pub fn open(how: u8, tier: usize, pricing: Pricing) -> Self {
        let (catalog, now) = (catalog(), "2031-01-31T00:00:00Z".parse().unwrap());
        let (plan, order_ref) = (catalog[tier].plan.clone(), OrderRef::random());
        let end = if how == 1 { Some(now + 14 * DAY) } else { plan.terms.expiry_from(now) };
        let opening = |origin| Opening::new(origin, plan.clone(), now, end);
        let ledger = match how {
            0 => Sale::purchase(order_ref, plan.clone(), now, plan.price).into_ledger(now),
            1 => opening(Origin::Trial).into_ledger(now),
            2 => opening(Origin::Issue).into_ledger(now),
            _ => opening(Origin::Import).at_list_price(now).into_ledger(now),
        };
        let (price, is_free) = (i64::from(plan.price), matches!(how, 1 | 2) || plan.terms.is_trial);
        Self {
            ledger,
            now,
            catalog,
            pricing,
            open: None,
            orders: Vec::from_iter((how == 0).then_some((order_ref, price))),
            other_value: if how == 3 { price } else { 0 },
            gifts: 0,
            free_seconds: end.filter(|_| is_free).map_or(0, |end| end - now),
            is_tier_given: is_free && (end.is_none() || plan.terms.period().is_none()),
            cheapest: vec![(plan.policy_id, plan.price)],
            added_seats: None,
            reached: Vec::new(),
        }
    }

    fn state(&self) -> State {
        self.ledger.at(self.now)
    }

    fn credit_of(&self, ledger: &Ledger) -> i64 {
        credit::total(&ledger.at(self.now).paid.unused(self.now)).into()
    }

    fn credit(&self) -> i64 {
        self.credit_of(&self.ledger)
    }

    fn listing(&self, plan: &Plan) -> &Listing {
        self.catalog.iter().find(|it| it.plan.policy_id == plan.policy_id).unwrap()
    }

    pub fn take(&mut self, step: Step) -> Checked {
        let (state, credit) = (self.state(), self.credit());
        match step {
            Step::Wait(seconds) => {
                self.now = self.now + seconds;
                prop_assert!(self.credit() <= credit, "credit grew by itself");
            }
            Step::Renew => self.renewal().map_or(Ok(()), |quote| self.pay(&quote, true))?,
            Step::Move(tier, off) => self.make(self.tier_change(&self.catalog[tier], off))?,
            Step::Team(tier, quantity) => {
                let tier = tier.map_or(self.listing(&state.plan), |tier| &self.catalog[tier]);
                self.make(self.tier_change(&times(tier, quantity.try_into().unwrap()), 0))?;
            }
            Step::LeaveOpen(None) => self.open = self.renewal(),
            Step::LeaveOpen(Some(tier)) => {
                if let Some(Move::Sale(quote)) = self.tier_change(&self.catalog[tier], 0) {
                    self.open = Some(quote);
                }
            }
            Step::PayOpen => self.pay_open()?,
            Step::Refund { back, percent, keep } => self.refund(back, percent, keep)?,
            Step::Cancel => self.choose(Choice::Cancel, "cancel")?,
            Step::Reprice => {
                let plan = self.listing(state.next_plan()).plan.clone();
                self.choose(Choice::Reprice { plan }, "reprice")?;
            }
            Step::SetPrice(tier, price) => self.catalog[tier].plan.price = amount(price),
            Step::MoveEnd(_) | Step::SetSeats(_) | Step::GiveTier(_) => self.grant(step)?,
        }
        self.check_nobody_holds_more_than_they_paid_for()?;
        self.check_it_reads_back()
    }

    fn renewal(&self) -> Option<Quote> {
        let state = self.state();
        let today = &self.listing(state.next_plan()).plan;
        let updates = state.more_updates(self.now, today, amount(9_000));
        updates.or_else(|_| state.renewal(self.now, today)).ok()
    }

    fn make(&mut self, change: Option<Move>) -> Checked {
        match change {
            Some(Move::Sale(quote)) => self.pay(&quote, true),
            Some(Move::Choice(choice)) => self.choose(choice, "downgrade"),
            None => Ok(()),
        }
    }

    fn tier_change(&self, target: &Listing, percent_off: i64) -> Option<Move> {
        let (state, discounted) = (self.state(), target.plan.price.share(100 - percent_off, 100));
        let present = &times(self.listing(&state.plan), state.plan.terms.quantity);
        match state.tier_change(self.now, present, target, discounted).ok()? {
            Move::Sale(quote) if self.pricing == Pricing::ListPriceCredit => {
                let due = quote.price.less(quote.discount).less(present.plan.price).min(quote.due);
                Some(Move::Sale(Quote { due, ..quote }))
            }
            other => Some(other),
        }
    }

    fn pay_open(&mut self) -> Checked {
        match self.open.take() {
            Some(quote) if self.ledger.supersedes(&quote, self.now) => {
                self.reached.push("superseded");
            }
            Some(quote) => {
                self.reached.push("paid later");
                // The quote's credit stands, though its time has been used since.
                let counted = quote.credit.as_ref().map_or(0, |credit| credit.value.into());
                self.other_value += (counted - self.credit()).max(0);
                self.pay(&quote, false)?;
            }
            None => {}
        }
        Ok(())
    }

    fn pay(&mut self, quote: &Quote, is_at_once: bool) -> Checked {
        let (before, credit, order_ref) = (self.state(), self.credit(), OrderRef::random());
        let promised = self.ledger.once_paid(quote, self.now).rights();
        self.ledger.push(self.now, before.sale(quote, self.now, order_ref, quote.due));
        self.orders.push((order_ref, quote.due.into()));
        let quantity = quote.plan.terms.quantity;
        if quote.kind != SaleKind::Updates {
            let each = quote.plan.price.less(quote.discount).share(1, quantity.into());
            self.cheapest.push((quote.plan.policy_id, each));
        }
        let after = self.state();
        prop_assert_eq!(&after.rights(), &promised, "the quote promised other terms");
        let is_backdated = !before.is_running(self.now) && before.next_start(self.now) < self.now;
        if is_at_once && !is_backdated {
            let expected = credit + i64::from(quote.due) - i64::from(quote.left_over());
            prop_assert_eq!(self.credit(), expected, "value was lost, or made from nothing");
        }
        if quote.kind != SaleKind::TierChange {
            prop_assert_eq!(quantity, before.next_plan().terms.quantity, "a renewal resized it");
        }
        if let Some(added) = self.added_seats {
            prop_assert!(!added.exceeds(after.rights().max_machines), "a move took seats away");
        }
        let kinds = [
            ("credit", quote.credit.is_some()),
            ("extra time", quote.extra_seconds > 0),
            ("left over", quote.left_over() > Amount::ZERO),
            ("more seats", quantity > before.plan.terms.quantity),
            ("updates", quote.kind == SaleKind::Updates),
        ];
        self.reached.extend(kinds.into_iter().filter(|(_, is)| *is).map(|(kind, _)| kind));
        Ok(())
    }

    fn choose(&mut self, choice: Choice, kind: &'static str) -> Checked {
        let before = (self.credit(), self.state().expires_at, self.state().plan.policy_id);
        self.ledger.push(self.now, choice);
        self.reached.push(kind);
        let after = (self.credit(), self.state().expires_at, self.state().plan.policy_id);
        prop_assert_eq!(before, after, "a choice changed what was paid for");
        Ok(())
    }

    fn grant(&mut self, step: Step) -> Checked {
        let (state, credit) = (self.state(), self.credit());
        let (mut wanted, mut is_cut) = (state.rights(), false);
        match step {
            Step::GiveTier(tier) => {
                let plan = self.catalog[tier].plan.clone();
                is_cut = state.expires_at.is_none() || state.is_trial;
                (self.is_tier_given, self.added_seats) = (true, None);
                self.ledger.push(self.now, state.tier_grant(self.now, plan, None));
            }
            Step::MoveEnd(seconds) => {
                wanted.expires_at = Some(state.expires_at.unwrap_or(self.now) + seconds);
                is_cut = seconds < 0 || state.expires_at.is_none();
                self.free_seconds += seconds.max(0);
                // What is left of a perpetual tier that was cut is the seller's to give.
                self.is_tier_given |= state.expires_at.is_none();
            }
            Step::SetSeats(seats) => wanted.max_machines = seats.try_into().unwrap(),
            _ => unreachable!("only the seller's steps are grants"),
        }
        let edit = state.edit_to(&wanted);
        if !edit.is_empty() {
            if let Some(seats) = edit.max_machines {
                self.added_seats = seats.exceeds(state.plan.terms.max_machines).then_some(seats);
            }
            self.ledger.push(self.now, Grant::Edit(edit));
            let after = self.state().rights();
            prop_assert_eq!(after.expires_at, wanted.expires_at, "an edit gave another end");
        }
        prop_assert!(self.credit() <= credit, "free time became credit");
        prop_assert!(is_cut || self.credit() == credit, "a grant took value away");
        Ok(())
    }

    fn refund(&mut self, back: usize, percent: i64, keep: bool) -> Checked {
        let paid = self.orders.iter_mut().rev().filter(|(_, left)| *left > 0).nth(back);
        let Some((order_ref, left)) = paid else { return Ok(()) };
        let (order_ref, part) = (*order_ref, (*left * percent / 100).max(1));
        let refunded = Refunded { order_ref, part, whole: *left };
        let Ok(Some(reversal)) = self.ledger.reversal(refunded, keep) else {
            prop_assert!(back > 0, "the last paid sale could not be refunded");
            self.reached.push("refund refused");
            return Ok(());
        };
        *left -= part;
        let (before, credit) = (self.ledger.clone(), self.credit());
        self.ledger.push(self.now, reversal);
        self.reached.push(reversal.effect.as_str());
        let (last, earlier) = before.entries().split_last().unwrap();
        match reversal.effect {
            Effect::Gift | Effect::Revoke => {
                self.gifts += part;
                prop_assert_eq!(self.state().rights(), before.at(self.now).rights());
                prop_assert!((credit - part - 2..=credit).contains(&self.credit()));
            }
            Effect::Strike if last.sale().is_some_and(|sale| sale.order_ref == order_ref) => {
                let unmade = Ledger::new(earlier.to_vec()).unwrap();
                prop_assert_eq!(self.state().rights(), unmade.at(self.now).rights());
                prop_assert_eq!(self.credit(), self.credit_of(&unmade));
            }
            Effect::Strike => {}
            Effect::Shorten => prop_assert!((credit - part - 2..=credit).contains(&self.credit())),
        }
        Ok(())
    }

    fn check_nobody_holds_more_than_they_paid_for(&self) -> Checked {
        let (state, credit) = (self.state(), self.credit());
        let net: i64 = self.orders.iter().map(|(_, left)| left).sum();
        prop_assert!(credit <= net + self.other_value, "credit exceeds the net payments");
        if self.is_tier_given || state.is_trial {
            return Ok(());
        }
        let worth = |plan: &Plan| {
            let quoted = self.cheapest.iter().filter(|(id, _)| *id == plan.policy_id);
            let price = quoted.map(|(_, price)| *price).min().unwrap_or_default();
            let price = price.share(plan.terms.quantity.into(), 1);
            let Some((end, period)) = state.expires_at.zip(plan.terms.period()) else {
                return price;
            };
            // Calendar months differ in length by up to a tenth.
            let paid_seconds = (end - self.now - self.free_seconds) * 9 / 10;
            price.share(paid_seconds, period.average_seconds())
        };
        let plans = state.paid_switches.iter().map(|(_, plan)| plan).chain([&state.plan]);
        let held = i64::from(plans.map(worth).min().unwrap_or_default());
        prop_assert!(held <= credit + self.gifts + 2, "the buyer holds more than was paid for");
        Ok(())
    }

    fn check_it_reads_back(&self) -> Checked {
        let (last, earlier) = self.ledger.entries().split_last().unwrap();
        let change = serde_json::from_value(json!(last.change)).unwrap();
        let read = Ledger::new([earlier, &[Entry { at: last.at, change }]].concat()).unwrap();
        prop_assert_eq!(read.at(self.now).rights(), self.state().rights());
        prop_assert_eq!(self.credit_of(&read), self.credit());
        Ok(())
    }
}
