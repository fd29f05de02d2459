//! What the seller gives and takes: how it is written down, and what it does.

use super::credit::{PaidTime, Source};
use super::overrides::Overrides;
use super::{
    Edit, Entry, Grant, Ledger, Opening, Origin, Recovery, Rights, Shift, State, TierTerm,
};
use crate::catalog::{Period, Plan};
use crate::platform::clock::Time;
use crate::platform::money::{Amount, Currency};

impl Shift {
    fn between(from: Option<Time>, to: Option<Time>) -> Option<Self> {
        match (from, to) {
            _ if from == to => None,
            (_, None) => Some(Self::Endless),
            (Some(from), Some(to)) if from < to => Some(Self::Extend(to - from)),
            (_, Some(to)) => Some(Self::CutAt(to)),
        }
    }

    pub(super) fn applied_to(self, end: Option<Time>) -> Option<Time> {
        match self {
            Self::Extend(seconds) => end.map(|end| end + seconds),
            Self::CutAt(cut) => Some(end.map_or(cut, |end| end.min(cut))),
            Self::Endless => None,
        }
    }
}

impl Opening {
    pub fn new(origin: Origin, plan: Plan, issued_at: Time, ends_at: Option<Time>) -> Self {
        let (value, valued_from, overrides, is_guessed) = Default::default();
        Self { origin, plan, issued_at, ends_at, value, valued_from, overrides, is_guessed }
    }

    /// Worth its tier's price, for the time that is left.
    pub fn at_list_price(self, now: Time) -> Self {
        let (value, valued_from) = match (self.plan.terms.period(), self.ends_at) {
            _ if self.plan.terms.is_trial => (Amount::ZERO, None),
            (Some(_), Some(end)) => (self.plan.worth(now, end), Some(now)),
            _ => (self.plan.price, None),
        };
        Self { value, valued_from, ..self }
    }

    /// With the terms that `change` makes of its tier's.
    pub fn overriding(self, change: impl FnOnce(&mut Rights)) -> Self {
        let state = self.clone().into_ledger(self.issued_at).at(self.issued_at);
        let mut wanted = state.rights();
        change(&mut wanted);
        Self { overrides: state.edit_to(&wanted), ..self }
    }

    pub fn into_ledger(self, at: Time) -> Ledger {
        Ledger(vec![Entry { at, change: Grant::Open(self).into() }])
    }
}

impl Edit {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl State {
    /// The edit that makes these the license's terms, on the tier that it has.
    pub fn edit_to(&self, wanted: &Rights) -> Edit {
        fn changed<T: PartialEq + Clone>(had: &T, wanted: &T) -> Option<T> {
            (had != wanted).then(|| wanted.clone())
        }
        let (had, tier) = (self.rights(), &self.plan.terms);
        let max_machines = changed(&had.max_machines, &wanted.max_machines);
        let entitlements = changed(&had.entitlements, &wanted.entitlements);
        let beyond_tier =
            entitlements.as_ref().map(|all| all.filtered(|name| !tier.entitlements.has(name)));
        Edit {
            policy_id: had.policy_id.filter(|_| max_machines.is_some() || entitlements.is_some()),
            expiry: Shift::between(had.expires_at, wanted.expires_at),
            updates: Shift::between(had.updates_until, wanted.updates_until),
            adds_seats: max_machines.is_some_and(|seats| seats.exceeds(tier.max_machines)),
            max_machines,
            added_entitlements: beyond_tier.unwrap_or_default(),
            entitlements,
            grace_seconds: changed(&had.grace_seconds, &wanted.grace_seconds),
            lease_seconds: changed(&had.lease_seconds, &wanted.lease_seconds),
            seat_timeout_seconds: changed(&had.seat_timeout_seconds, &wanted.seat_timeout_seconds),
            is_trial: changed(&had.is_trial, &wanted.is_trial),
            paid_value: None,
        }
    }

    /// A running license keeps its end. Otherwise the new tier's term starts now.
    pub fn tier_grant(&self, now: Time, plan: Plan, paid_value: Option<Amount>) -> Grant {
        let term = match plan.terms.expiry_from(now) {
            Some(_) if self.is_running(now) && self.expires_at.is_some() => TierTerm::Kept,
            fresh => TierTerm::Fresh(fresh),
        };
        Grant::ChangeTier { paid_value: paid_value.map(|value| (value, plan.currency)), plan, term }
    }

    pub(super) fn grant(&mut self, at: Time, grant: &Grant) {
        match grant {
            Grant::Open(opening) => self.open(at, opening),
            Grant::Edit(edit) | Grant::Recover(Recovery { edit, .. }) => self.edit(at, edit),
            Grant::ChangeTier { plan, term, paid_value } => {
                let updates_start = if self.is_trial { at } else { self.issued_at };
                self.updates.include(None, &plan.terms, updates_start);
                self.perpetual_since = updates_start;
                self.overrides = Overrides::default();
                self.enter(plan);
                // It is endless only if the sale whose time was to be kept has been struck.
                let kept = self.expires_at.or(Some(at));
                let end = if let TierTerm::Fresh(end) = term { *end } else { kept };
                self.move_end(Shift::between(self.expires_at, end));
                if matches!(term, TierTerm::Fresh(_)) {
                    self.start_months(at);
                }
                self.value(at, *paid_value, at);
            }
            Grant::Reimport { plan, edit, end } => {
                if let Some(plan) = plan {
                    self.updates.include(None, &plan.terms, self.issued_at);
                    self.overrides = Overrides::default();
                    self.enter(plan);
                }
                self.edit(at, edit);
                self.expires_at = self.expires_at.map(|had| had.max(end.unwrap_or(had)));
            }
            Grant::CarryOver { plan, edit, switch } => {
                if let Some(plan) = plan {
                    self.enter(plan);
                }
                self.edit(at, edit);
                self.paid_switches.extend(switch.clone().map(|it| (it.at, it.plan)));
            }
        }
    }

    fn open(&mut self, at: Time, opening: &Opening) {
        let Opening { plan, issued_at, .. } = opening;
        (self.issued_at, self.perpetual_since) = (*issued_at, *issued_at);
        (self.expires_at, self.is_guessed) = (opening.ends_at, opening.is_guessed);
        self.is_trial = plan.terms.is_trial || opening.origin == Origin::Trial;
        self.start_months(*issued_at);
        self.updates.include(None, &plan.terms, *issued_at);
        self.edit(at, &opening.overrides);
        let from = opening.valued_from.unwrap_or(*issued_at);
        self.value(at, Some((opening.value, plan.currency)), from);
    }

    fn start_months(&mut self, day: Time) {
        self.first_day = matches!(self.plan.terms.period(), Some(Period::Months(_))).then_some(day);
    }

    fn edit(&mut self, at: Time, edit: &Edit) {
        let old_end = self.expires_at;
        self.move_end(edit.expiry);
        if let Some(shift) = edit.updates {
            self.updates.edit(shift);
            if let Shift::CutAt(cut) = shift {
                self.paid.cut(true, cut);
            }
        }
        self.overrides.edit(&self.plan, edit);
        if let Some((cancellation, grace)) = self.cancellation.as_mut().zip(edit.grace_seconds) {
            cancellation.grace_seconds = grace;
        }
        self.is_trial = edit.is_trial.unwrap_or(self.is_trial);
        if matches!(edit.expiry, Some(Shift::Extend(_) | Shift::Endless)) {
            self.value(at, edit.paid_value, old_end.map_or(at, |end| end.max(at)));
        } else if edit.paid_value.is_some() {
            // In place of whatever was stated before, so that a repeat adds nothing.
            self.paid.0.retain(|paid| paid.source.order_ref.is_some());
            self.value(at, edit.paid_value, at);
        }
    }

    fn move_end(&mut self, shift: Option<Shift>) {
        let Some(shift) = shift else { return };
        self.expires_at = shift.applied_to(self.expires_at);
        if let Shift::CutAt(cut) = shift {
            self.paid.cut(false, cut);
            // A downgrade whose paid period is gone waits again.
            let last_gone = self.paid_switches.extract_if(.., |(at, _)| *at >= cut).last();
            self.waiting = self.waiting.take().or(last_gone.map(|(_, plan)| plan));
        }
    }

    /// Spreads what was paid elsewhere over the time from `start` to the license's end.
    fn value(&mut self, paid_at: Time, stated: Option<(Amount, Currency)>, start: Time) {
        if let Some((value, currency)) = stated.filter(|(value, _)| *value > Amount::ZERO) {
            let source = Source { order_ref: None, paid_at, value, currency };
            self.paid.0.push(PaidTime::new(source, start, self.expires_at));
        }
    }
}
