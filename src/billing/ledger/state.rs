//! Where a license stands, and how the buyer's sales and choices move it on.

use super::credit::{self, PaidTime, PaidTimes, Source};
use super::overrides::Overrides;
use super::updates::Updates;
use super::{Choice, Entry, Sale, SaleKind};
use crate::catalog::{Entitlements, Period, Plan};
use crate::platform::clock::Time;
use crate::platform::id::TierId;
use crate::platform::input::{LeaseSeconds, Seats, Seconds};
use crate::platform::money::Amount;

#[derive(Debug, Clone)]
pub struct State {
    /// The present tier, as it was sold.
    pub plan: Plan,
    pub expires_at: Option<Time>,
    pub is_trial: bool,
    /// Downgrades whose first period is paid for, each with its start.
    pub(super) paid_switches: Vec<(Time, Plan)>,
    /// A downgrade that waits for the license's end.
    pub(super) waiting: Option<Plan>,
    pub(super) cancellation: Option<Cancellation>,
    pub(super) overrides: Overrides,
    /// It began from a key, after a restore.
    pub(super) is_guessed: bool,
    pub(super) paid: PaidTimes,
    pub(super) updates: Updates,
    pub(super) issued_at: Time,
    /// From which calendar months are counted.
    pub(super) first_day: Option<Time>,
    /// From which the updates of a perpetual tier run.
    pub(super) perpetual_since: Time,
    /// How many entries led here.
    pub(super) entries: usize,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Cancellation {
    /// Grace is time to pay in, so there is none unless the seller gives some afterwards.
    pub grace_seconds: Seconds,
}

/// What the `licenses` row stores of a ledger.
#[derive(Debug, Clone, PartialEq)]
pub struct Rights {
    pub policy_id: Option<TierId>,
    pub expires_at: Option<Time>,
    pub updates_until: Option<Time>,
    pub max_machines: Seats,
    pub entitlements: Entitlements,
    pub is_trial: bool,
    pub grace_seconds: Seconds,
    pub lease_seconds: LeaseSeconds,
    pub seat_timeout_seconds: Seconds,
}

impl State {
    pub(super) fn before(first: &Entry) -> Self {
        Self {
            plan: first.plan().expect("an opening has a plan").clone(),
            expires_at: Some(first.at),
            is_trial: false,
            paid_switches: Vec::new(),
            waiting: None,
            cancellation: None,
            overrides: Overrides::default(),
            is_guessed: false,
            paid: PaidTimes::default(),
            updates: Updates::default(),
            issued_at: first.at,
            first_day: None,
            perpetual_since: first.at,
            entries: 0,
        }
    }

    pub fn rights(&self) -> Rights {
        let terms = self.overrides.applied_to(&self.plan.terms);
        Rights {
            policy_id: self.plan.policy_id,
            expires_at: self.expires_at,
            updates_until: self.updates.until(),
            max_machines: terms.max_machines,
            entitlements: terms.entitlements,
            is_trial: self.is_trial,
            grace_seconds: self.cancellation.map_or(terms.grace_seconds, |it| it.grace_seconds),
            lease_seconds: terms.lease_seconds,
            seat_timeout_seconds: terms.seat_timeout_seconds,
        }
    }

    pub fn is_running(&self, now: Time) -> bool {
        !self.is_trial && self.expires_at.is_none_or(|end| now < end)
    }

    pub fn is_subscription(&self) -> bool {
        self.plan.terms.is_recurring
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancellation.is_some()
    }

    /// What the next period is sold on.
    pub fn next_plan(&self) -> &Plan {
        self.waiting.as_ref().unwrap_or(self.last_paid_plan())
    }

    pub(super) fn last_paid_plan(&self) -> &Plan {
        self.paid_switches.last().map_or(&self.plan, |(_, plan)| plan)
    }

    pub fn has_downgrade(&self) -> bool {
        self.waiting.is_some() || !self.paid_switches.is_empty()
    }

    /// When the tier next changes by itself.
    pub fn switch_at(&self) -> Option<Time> {
        let paid = self.paid_switches.first().map(|(at, _)| *at);
        paid.or(self.waiting.as_ref().and(self.expires_at))
    }

    /// When the license comes onto its next plan, if that is another tier.
    pub fn last_switch_at(&self) -> Option<Time> {
        self.waiting.as_ref().and(self.expires_at).or(self.paid_switches.last().map(|(at, _)| *at))
    }

    /// Paying early or within grace goes on from the old expiry. After that, from the payment.
    pub(super) fn next_start(&self, now: Time) -> Time {
        let grace = i64::from(self.rights().grace_seconds);
        self.expires_at.filter(|end| now < *end + grace).unwrap_or(now)
    }

    /// The first day, for a period that starts at `start`. A gap starts the count anew.
    pub(super) fn first_day_for(&self, start: Time) -> Option<Time> {
        let goes_on = self.expires_at == Some(start) && !self.is_trial;
        self.first_day.filter(|first| goes_on && start.months_since(*first).is_some())
    }

    pub(super) fn advance(&mut self, now: Time) {
        while self.switch_at().is_some_and(|at| at <= now) {
            let paid = (!self.paid_switches.is_empty()).then(|| self.paid_switches.remove(0).1);
            if let Some(plan) = paid.or_else(|| self.waiting.take()) {
                self.plan = plan;
                self.overrides.leave_tier();
            }
        }
    }

    /// At once, and whatever was to come.
    pub(super) fn enter(&mut self, plan: &Plan) {
        (self.plan, self.is_trial, self.waiting) = (plan.clone(), plan.terms.is_trial, None);
        self.paid_switches.clear();
        self.overrides.leave_tier();
        self.cancellation.take_if(|_| !plan.terms.is_recurring);
    }

    /// `kept` is what was paid, less all that has been refunded since.
    pub(super) fn sell(&mut self, at: Time, sale: &Sale, kept: Amount) {
        let Sale { order_ref, kind, plan, starts_at, ends_at, .. } = sale;
        // Counted anew, so that a refund lowers whatever its sale was carried into.
        let carried = sale.credit.as_ref().map_or(Amount::ZERO, |credit| {
            credit::total(&self.paid.unused(credit.counted_at)).min(credit.value)
        });
        let was_perpetual = self.expires_at.is_none() && !self.is_trial;
        // One more seat must not buy new updates for all the others.
        let only_adds_seats =
            plan.policy_id == self.plan.policy_id && plan.terms.quantity > self.plan.terms.quantity;
        if ends_at.is_none() && !(was_perpetual && (sale.paid == Amount::ZERO || only_adds_seats)) {
            self.perpetual_since = *starts_at;
        }
        let updates_start = if ends_at.is_none() { self.perpetual_since } else { *starts_at };
        self.updates.include(Some(*order_ref), &plan.terms, updates_start);
        if *kind != SaleKind::Updates {
            self.change_term(at, sale);
        }
        let (order_ref, value) = (Some(*order_ref), kept.plus(carried));
        let source = Source { order_ref, paid_at: at, value, currency: plan.currency };
        let paid = PaidTime::new(source, *starts_at, *ends_at);
        self.paid.0.push(paid.for_updates(*kind == SaleKind::Updates));
    }

    fn change_term(&mut self, at: Time, sale: &Sale) {
        let Sale { plan, starts_at, ends_at, .. } = sale;
        let keeps_cycle = sale.kind == SaleKind::TierChange && *ends_at == self.expires_at;
        if !keeps_cycle {
            let is_monthly = matches!(plan.terms.period(), Some(Period::Months(_)));
            self.first_day = self.first_day_for(*starts_at).or(is_monthly.then_some(*starts_at));
        }
        // The first payment says what a trial's key could not.
        if self.is_trial && self.is_guessed {
            self.overrides.leave_tier();
        }
        if sale.kind != SaleKind::Renewal {
            // What is left of a trial comes first, and stays as it is.
            if *starts_at <= at {
                self.paid.0.clear();
            }
            self.enter(plan);
        } else if plan.policy_id != self.last_paid_plan().policy_id {
            let next = self.waiting.take().unwrap_or_else(|| plan.clone());
            self.paid_switches.push((*starts_at, next));
        } else if !self.is_subscription() {
            self.plan = plan.clone();
        }
        (self.expires_at, self.is_trial) = (*ends_at, plan.terms.is_trial);
        self.cancellation.take_if(|_| !sale.keeps_cancellation);
    }

    pub(super) fn choose(&mut self, choice: &Choice) {
        match choice {
            _ if !self.is_subscription() => {}
            Choice::Downgrade { from, plan } if *from == self.plan.policy_id => {
                let is_news = plan.policy_id != self.last_paid_plan().policy_id;
                self.waiting = is_news.then(|| plan.clone());
            }
            Choice::Downgrade { .. } => {}
            Choice::KeepTier => self.waiting = None,
            Choice::Cancel => {
                self.cancellation.get_or_insert(Cancellation { grace_seconds: Seconds::default() });
            }
            Choice::Reprice { plan: today } => {
                let later = self.paid_switches.iter_mut().map(|(_, plan)| plan);
                for plan in [&mut self.plan].into_iter().chain(later).chain(&mut self.waiting) {
                    if plan.policy_id == today.policy_id {
                        *plan = plan.priced_as(today);
                    }
                }
            }
        }
    }
}
