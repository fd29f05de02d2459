//! Terms from a later export of the shop that a license came from. They never undo what the seller
//! or the buyer has done here.

use super::{Change, Choice, Edit, Grant, Ledger, Recovery, Rights, Sale, SaleKind, Shift};
use crate::catalog::{Plan, Terms};
use crate::platform::clock::Time;
use crate::platform::input::{Seats, set};
use crate::platform::money::Amount;

/// What is to change.
#[derive(Debug, Clone, Default)]
pub struct Reimport {
    pub plan: Option<Plan>,
    /// Never is [`Time::END`].
    pub end: Option<Time>,
    pub seats: Option<Seats>,
}

impl Reimport {
    pub fn is_empty(&self) -> bool {
        self.plan.is_none() && self.end.is_none() && self.seats.is_none()
    }
}

impl Rights {
    /// A license that runs beyond its first term was renewed elsewhere, and its updates with it.
    pub fn renew_updates(&mut self, tier: &Terms, issued_at: Time) {
        let terms = tier.expiry_from(issued_at).zip(self.expires_at);
        if let Some(((first_end, end), until)) = terms.zip(tier.updates_from(issued_at)) {
            self.updates_until = self.updates_until.map(|had| had.max(until + (end - first_end)));
        }
    }
}

impl Ledger {
    /// Those since the import that bear on its terms. A sale that was refunded does not.
    fn own_changes(&self) -> impl Iterator<Item = &Change> {
        let standing = self.standing_sales();
        self.0[1..].iter().map(|entry| &entry.change).filter(move |change| match change {
            Change::Sale(sale) => standing.iter().any(|(it, _)| it.order_ref == sale.order_ref),
            Change::Reversal(_)
            | Change::Grant(Grant::Reimport { .. })
            | Change::Choice(Choice::Cancel | Choice::Reprice { .. }) => false,
            _ => true,
        })
    }

    /// Whether money for it has been paid here, and kept.
    pub fn has_sale(&self) -> bool {
        self.standing_sales().iter().any(|(_, outcome)| outcome.kept > Amount::ZERO)
    }

    /// The part of `wanted` that undoes nothing.
    pub fn allowed_of(&self, now: Time, wanted: &Reimport) -> Reimport {
        let is_later = wanted.end > self.at(now).expires_at.or(Some(Time::END));
        let leaves_end = |change: &Change| match change {
            Change::Grant(Grant::Edit(Edit { expiry: None, .. })) => true,
            Change::Grant(
                Grant::Edit(Edit { expiry: Some(Shift::Extend(_)), .. }) | Grant::Recover(_),
            )
            | Change::Sale(Sale { kind: SaleKind::Renewal, .. }) => is_later,
            _ => false,
        };
        let leaves_seats = |change: &Change| match change {
            Change::Grant(Grant::Edit(edit) | Grant::Recover(Recovery { edit, .. })) => {
                edit.max_machines.is_none()
            }
            _ => false,
        };
        Reimport {
            plan: wanted.plan.clone().filter(|_| self.own_changes().next().is_none()),
            end: wanted.end.filter(|_| self.own_changes().all(leaves_end)),
            seats: wanted.seats.filter(|_| self.own_changes().all(leaves_seats)),
        }
    }

    /// Added time is worth its tier's price, as the time was that the first import brought.
    pub fn reimported(&self, now: Time, Reimport { plan, end, seats }: Reimport) -> Grant {
        let moved = Grant::Reimport { plan: plan.clone(), edit: Edit::default(), end: None };
        let state = self.with(now, moved).at(now);
        let mut wanted = state.rights();
        set(&mut wanted.expires_at, end.map(|end| Some(end).filter(|end| *end != Time::END)));
        set(&mut wanted.max_machines, seats);
        if plan.is_some() || end.is_some() {
            wanted.renew_updates(&state.plan.terms, state.issued_at);
        }
        let added = state.expires_at.map(|old| old.max(now)).zip(wanted.expires_at);
        let paid_value = (added.filter(|(from, to)| from < to && !state.is_trial))
            .map(|(from, to)| (state.plan.worth(from, to), state.plan.currency));
        let edit = Edit { paid_value, ..state.edit_to(&wanted) };
        Grant::Reimport { plan, edit, end: end.and(wanted.expires_at) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::{Opening, Origin};
    use super::*;
    use crate::platform::clock::DAY;
    use crate::platform::money::Currency;

    /// The seller's or a file's. It sets an end, or seats, or both.
    fn step() -> impl Strategy<Value = (bool, Option<i64>, Option<i64>)> {
        (prop::bool::weighted(0.3), prop::option::of(1..900_i64), prop::option::of(0..9_i64))
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn files_are_followed_until_they_would_undo_the_seller(
            steps in prop::collection::vec(step(), 1..12),
        ) {
            let now = Time::from_unix(1_900_000_000);
            let (terms, price) = (Terms::of(None), Amount::ZERO);
            let plan = Plan { policy_id: None, terms, currency: Currency::SAT, price };
            let opening = Opening::new(Origin::Import, plan, now, Some(now + DAY));
            let mut ledger = opening.into_ledger(now);
            let (mut was_cut, mut was_extended, mut has_own_seats) = (false, false, false);
            for (is_sellers, days, seats) in steps {
                let before = ledger.at(now).rights();
                let end = days.map(|it| now + it * DAY);
                let seats = seats.map(|it| it.try_into().unwrap());
                let mut wanted = before.clone();
                wanted.expires_at = end.or(before.expires_at);
                set(&mut wanted.max_machines, seats);
                if is_sellers {
                    was_cut |= wanted.expires_at < before.expires_at;
                    was_extended |= wanted.expires_at > before.expires_at;
                    has_own_seats |= wanted.max_machines != before.max_machines;
                    ledger.push(now, Grant::Edit(ledger.at(now).edit_to(&wanted)));
                    continue;
                }
                let allowed = ledger.allowed_of(now, &Reimport { plan: None, end, seats });
                ledger.push(now, ledger.reimported(now, allowed));
                if was_cut || (was_extended && wanted.expires_at < before.expires_at) {
                    wanted.expires_at = before.expires_at;
                }
                if has_own_seats {
                    wanted.max_machines = before.max_machines;
                }
                prop_assert_eq!(ledger.at(now).rights(), wanted);
            }
        }
    }
}
