//! From a license's orders to a ledger that ends in exactly the terms which it has.

use super::past::{Before, Intent, Order, Past, Term};
use crate::billing::ledger::{
    self, Choice, Edit, Effect, Grant, Ledger, Opening, Origin, Quote, Refunded, Rights, Sale,
    SaleKind, State, Switch,
};
use crate::billing::orders::{OrderStatus, intent};
use crate::billing::subscriptions::SubscriptionStatus;
use crate::catalog::Plan;
use crate::licensing::licenses::Status;
use crate::platform::clock::Time;
use crate::platform::id::OrderRef;
use crate::platform::money::{Amount, Currency};

impl Before {
    fn put_on(&self, rights: &mut Rights) {
        rights.expires_at = self.expires_at;
        rights.is_trial = self.is_trial;
        rights.max_machines = self.plan.terms.max_machines;
        rights.entitlements = self.plan.terms.entitlements.clone();
    }

    fn is_like(&self, state: &State) -> bool {
        (self.plan.policy_id, self.expires_at) == (state.plan.policy_id, state.expires_at)
    }
}

impl Past<'_> {
    fn settled(&self) -> impl Iterator<Item = &Order> {
        self.later.iter().filter(|order| order.status == OrderStatus::Settled)
    }

    pub fn ledger(&self, now: Time) -> Ledger {
        let mut ledger = self.opening(now);
        let mut unreversed: Vec<_> = self.purchase.iter().collect();
        for order in self.settled() {
            // Within one second, the state that the order found tells which came first.
            let is_next = order.before().is_some_and(|it| it.is_like(&ledger.at(order.at)));
            self.reverse(&mut ledger, &mut unreversed, order.at + i64::from(!is_next));
            if let Some(before) = order.before() {
                let is_other = before.plan.policy_id != ledger.at(order.at).plan.policy_id;
                let plan = is_other.then(|| self.without_overrides(&before.plan));
                let edit = edit_after(&ledger, order.at, plan.as_ref(), |it| before.put_on(it));
                carry_over(&mut ledger, order.at, plan, edit, None);
            }
            ledger.push(order.at, sale(order, &ledger.at(order.at)));
            unreversed.push(order);
        }
        self.reverse(&mut ledger, &mut unreversed, Time::END);
        self.close(&mut ledger, now);
        ledger
    }

    fn opening(&self, now: Time) -> Ledger {
        let issued_at = self.license.issued_at;
        if let Some(order) = &self.purchase {
            let effect = order.stored.effect.as_ref();
            if let Intent::Purchase { trial_only: true } = order.stored.intent {
                let ends_at = effect.and_then(|it| it.ends_at);
                return Opening::new(Origin::Trial, order.plan(), issued_at, ends_at)
                    .into_ledger(issued_at);
            }
            let starts_at = effect.map_or(issued_at, |it| it.starts_at);
            return Sale::purchase(order.id, order.plan(), starts_at, order.paid())
                .into_ledger(issued_at);
        }
        let origin = if self.is_import { Origin::Import } else { Origin::Issue };
        let first = self.settled().next().and_then(|order| Some((order.at, order.before()?)));
        let (opening, valued_from) = if let Some((at, before)) = first {
            let (plan, end) = (self.without_overrides(&before.plan), before.expires_at);
            let opening = Opening::new(origin, plan, issued_at, end);
            (opening.overriding(|rights| before.put_on(rights)), at)
        } else {
            let plan = self.present_plan(None);
            let opening = Opening::new(origin, plan, issued_at, self.license.expires_at);
            (opening.overriding(|rights| *rights = Rights::of(self.license)), now)
        };
        let opening = if self.is_import { opening.at_list_price(valued_from) } else { opening };
        opening.into_ledger(issued_at.min(now))
    }

    /// Enters the refunds that were made before `until`. One that today's rules would refuse is a
    /// gift.
    fn reverse(&self, ledger: &mut Ledger, orders: &mut Vec<&Order>, until: Time) {
        let is_due = |order: &mut &Order| order.refunded_at.is_some_and(|at| at < until);
        let mut due: Vec<_> = orders.extract_if(.., is_due).collect();
        due.reverse();
        due.sort_by_key(|order| order.refunded_at);
        for order in due.into_iter().filter(|order| order.money_left < order.money) {
            let (whole, part) = (order.money, order.money - order.money_left);
            let refunded = Refunded { order_ref: order.id, part, whole };
            let by_rule = (ledger.reversal(refunded, false).ok().flatten())
                .filter(|it| it.effect != Effect::Revoke || self.license.status == Status::Revoked);
            if let Some((at, reversal)) = order.refunded_at.zip(by_rule.or(ledger.gift(refunded))) {
                ledger.push(at, reversal);
            }
        }
    }

    /// It recurs only if the license has a subscription, at that subscription's price.
    fn present_plan(&self, replayed: Option<&Plan>) -> Plan {
        let replayed = replayed.filter(|plan| plan.policy_id == self.license.policy_id);
        let mut plan = match (&self.subscription, replayed) {
            (Some(it), Some(plan)) => plan.priced_as(&it.plan),
            (Some(it), None) => self.without_overrides(&it.plan),
            (None, plan) => plan.unwrap_or(self.today).clone(),
        };
        (plan.policy_id, plan.terms.is_recurring) =
            (self.license.policy_id, self.subscription.is_some());
        plan
    }

    fn close(&self, ledger: &mut Ledger, now: Time) {
        let subscription = self.subscription.as_ref();
        let switch = subscription
            .and_then(|it| Some(Switch { at: it.switch_at?, plan: it.next_plan.clone()? }));
        // A downgrade that is due is left for the renewal worker, which announces it.
        let at = switch.as_ref().map_or(now, |switch| now.min(switch.at - 1));
        let state = ledger.at(at);
        let plan = self.present_plan(Some(&state.plan));
        let replayed_switch = state.switch_at().map(|at| (at, state.next_plan().policy_id));
        let is_explained = plan == state.plan
            && replayed_switch == switch.as_ref().map(|it| (it.at, it.plan.policy_id));
        let plan = (plan != state.plan || (!is_explained && state.has_downgrade())).then_some(plan);
        let wanted = |rights: &mut Rights| *rights = Rights::of(self.license);
        let is_cancelled = subscription
            .is_some_and(|it| it.status == SubscriptionStatus::Cancelled)
            && self.license.status != Status::Revoked;

        let mut edit = edit_after(ledger, at, plan.as_ref(), wanted);
        // A cancellation takes the grace away by itself, and leaves it for a renewal to bring back.
        edit.grace_seconds.take_if(|_| is_cancelled);
        edit.paid_value = self.renewed_elsewhere(&state, now);
        let (waiting, fixed) = match switch.filter(|_| !is_explained) {
            Some(switch) if Some(switch.at) == self.license.expires_at => (Some(switch.plan), None),
            other => (None, other),
        };
        carry_over(ledger, at, plan, edit, fixed);
        if let Some(plan) = waiting {
            ledger.push(at, Choice::Downgrade { from: self.license.policy_id, plan });
        }
        if is_cancelled {
            ledger.push(at, Choice::Cancel);
            let edit = edit_after(ledger, at, None, wanted);
            carry_over(ledger, at, None, edit, None);
        }
    }

    /// The original daemon's renewals name no license, so their time has the subscription's price.
    fn renewed_elsewhere(&self, state: &State, now: Time) -> Option<(Amount, Currency)> {
        self.purchase.as_ref().filter(|order| order.is_original)?;
        let (plan, end) = (&self.subscription.as_ref()?.plan, self.license.expires_at?);
        let start = state.expires_at.map_or(now, |paid_until| paid_until.max(now));
        (start < end).then(|| (plan.worth(start, end), plan.currency))
    }

    /// Orders that can still be paid or accepted, each with its price as a quote.
    pub fn open_orders(&self, ledger: &Ledger) -> Vec<(OrderRef, intent::Intent)> {
        let open = self.later.iter().filter(|order| order.status != OrderStatus::Settled);
        open.filter_map(|order| Some((order.id, intent::Intent::of(self.quote(order, ledger)?))))
            .collect()
    }

    fn quote(&self, order: &Order, ledger: &Ledger) -> Option<Quote> {
        let (state, license) = (ledger.at(order.created_at), self.license);
        let quote = |kind| Quote::at_price(&state, kind, order.plan(), order.listed_value);
        match order.stored.intent {
            Intent::Purchase { .. } => None,
            Intent::Renewal { cycle_ends_at, by_card } => {
                let mut quote = Quote { keeps_cancellation: by_card, ..quote(SaleKind::Renewal) };
                if license.expires_at != Some(cycle_ends_at) {
                    let earlier = ledger.entries().iter().take_while(|it| it.at < order.created_at);
                    quote.entries = earlier.count().max(1);
                }
                Some(quote)
            }
            Intent::Upgrade { from_policy_id, from_expiry, term } => {
                let mut quote = quote(SaleKind::TierChange);
                if (license.policy_id, license.expires_at) != (from_policy_id, from_expiry) {
                    quote.entries = 0;
                }
                quote.term = match term {
                    Term::Until(end) => ledger::Term::Until(end),
                    Term::Bought if quote.plan.terms.period().is_some() => return Some(quote),
                    _ => ledger::Term::FromPayment,
                };
                quote.keeps_cancellation = matches!(term, Term::Until(_));
                quote.credit = state.carried_into(order.created_at, &quote.plan, quote.due);
                Some(quote)
            }
        }
    }
}

/// With the dates that the order was given then, and the credit that today's rules see in it.
fn sale(order: &Order, state: &State) -> Sale {
    let mut sale = Sale::purchase(order.id, order.plan(), order.at, order.paid());
    if let Some(effect) = &order.stored.effect {
        (sale.starts_at, sale.ends_at) = (effect.starts_at, effect.ends_at);
    }
    if matches!(order.stored.intent, Intent::Upgrade { .. }) {
        let credit = state.carried_into(order.at, &sale.plan, sale.paid);
        let credit = credit.filter(|_| sale.starts_at <= order.at);
        return Sale { kind: SaleKind::TierChange, credit, ..sale };
    }
    Sale { kind: SaleKind::Renewal, ..sale }
}

/// The edit that gives the wanted terms, once the license is on `plan`.
fn edit_after(
    ledger: &Ledger,
    at: Time,
    plan: Option<&Plan>,
    change: impl FnOnce(&mut Rights),
) -> Edit {
    let mut moved = ledger.clone();
    carry_over(&mut moved, at, plan.cloned(), Edit::default(), None);
    let state = moved.at(at);
    let mut wanted = state.rights();
    change(&mut wanted);
    state.edit_to(&wanted)
}

fn carry_over(
    ledger: &mut Ledger,
    at: Time,
    plan: Option<Plan>,
    edit: Edit,
    switch: Option<Switch>,
) {
    if plan.is_some() || !edit.is_empty() || switch.is_some() {
        ledger.push(at, Grant::CarryOver { plan, edit, switch });
    }
}
