//! Where the seller has made one license differ from its tier.

use super::Edit;
use crate::catalog::{Entitlements, Plan, Terms};
use crate::platform::input::{LeaseSeconds, Seats, Seconds, set};

#[derive(Debug, Clone, Default)]
pub(super) struct Overrides {
    on_this_tier: OnThisTier,
    /// These two outlast any move that the buyer makes.
    least_seats: Option<Seats>,
    added_entitlements: Entitlements,
}

#[derive(Debug, Clone, Default)]
struct OnThisTier {
    max_machines: Option<Seats>,
    entitlements: Option<Entitlements>,
    grace_seconds: Option<Seconds>,
    lease_seconds: Option<LeaseSeconds>,
    seat_timeout_seconds: Option<Seconds>,
}

impl Overrides {
    pub fn edit(&mut self, plan: &Plan, edit: &Edit) {
        let (here, is_same_tier) = (&mut self.on_this_tier, edit.policy_id == plan.policy_id);
        if let Some(seats) = edit.max_machines {
            let kept = self.least_seats.filter(|least| !least.exceeds(seats));
            self.least_seats = if edit.adds_seats { Some(seats) } else { kept };
            here.max_machines = is_same_tier.then_some(seats);
        }
        if let Some(wanted) = &edit.entitlements {
            let kept = self.added_entitlements.filtered(|name| wanted.has(name));
            self.added_entitlements = kept.joined(&edit.added_entitlements);
            here.entitlements = is_same_tier.then(|| wanted.clone());
        }
        here.grace_seconds = edit.grace_seconds.or(here.grace_seconds);
        here.lease_seconds = edit.lease_seconds.or(here.lease_seconds);
        here.seat_timeout_seconds = edit.seat_timeout_seconds.or(here.seat_timeout_seconds);
    }

    pub fn leave_tier(&mut self) {
        self.on_this_tier = OnThisTier::default();
    }

    pub fn applied_to(&self, tier: &Terms) -> Terms {
        let (mut terms, here) = (tier.clone(), self.on_this_tier.clone());
        let more_seats = self.least_seats.filter(|least| least.exceeds(tier.max_machines));
        set(&mut terms.max_machines, here.max_machines.or(more_seats));
        terms.entitlements =
            here.entitlements.unwrap_or_else(|| tier.entitlements.joined(&self.added_entitlements));
        set(&mut terms.grace_seconds, here.grace_seconds);
        set(&mut terms.lease_seconds, here.lease_seconds);
        set(&mut terms.seat_timeout_seconds, here.seat_timeout_seconds);
        terms
    }
}
