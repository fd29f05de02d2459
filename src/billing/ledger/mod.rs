//! A license's ledger: an append-only list of entries. Its terms, its credit and the price of any
//! change follow from the entries and the time alone. Nothing in here knows of the database.

mod credit;
mod entry;
mod grant;
mod guesses;
mod overrides;
mod quote;
mod recovery;
mod reimport;
mod reversal;
mod state;
#[cfg(test)]
mod tests;
mod tier_change;
mod updates;

use std::collections::HashMap;

pub use credit::Credit;
pub use entry::{
    Change, Choice, Edit, Effect, Entry, Grant, Opening, Origin, Recovery, Reversal, Sale,
    SaleKind, Shift, Switch, TierTerm,
};
pub use guesses::{Restated, Tail};
pub use quote::{Quote, Term};
pub use recovery::KeyTerms;
pub use reimport::Reimport;
pub use reversal::Refunded;
pub use state::{Rights, State};
pub use tier_change::{Listing, Move};

use crate::platform::clock::Time;
use crate::platform::id::OrderRef;
use crate::platform::money::Amount;

/// Its first entry is a purchase or an opening grant.
#[derive(Debug, Clone)]
pub struct Ledger(Vec<Entry>);

/// What later refunds have made of one sale.
#[derive(Debug, Clone, Copy)]
struct Outcome {
    position: usize,
    /// What was paid, less refunds.
    kept: Amount,
    /// It counts as never made.
    is_struck: bool,
    /// It was refunded in full, and not as a gift.
    is_taken_back: bool,
}

impl Ledger {
    pub fn new(entries: Vec<Entry>) -> Option<Self> {
        entries.first()?.is_opening().then_some(Self(entries))
    }

    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    pub fn push(&mut self, at: Time, change: impl Into<Change>) {
        self.0.push(Entry { at, change: change.into() });
    }

    /// As it would be with one more entry.
    pub fn with(&self, at: Time, change: impl Into<Change>) -> Self {
        let mut ledger = self.clone();
        ledger.push(at, change);
        ledger
    }

    /// The one function from entries and a time to terms.
    pub fn at(&self, now: Time) -> State {
        replay(&self.0, now)
    }

    /// As things stood just after the entry at `position`.
    pub fn after(&self, position: usize) -> State {
        replay(&self.0[..=position], self.0[position].at)
    }

    /// When the order became a sale, if it has.
    pub fn sold_at(&self, order_ref: OrderRef) -> Option<Time> {
        let is_its = |entry: &&Entry| entry.sale().is_some_and(|it| it.order_ref == order_ref);
        self.0.iter().find(is_its).map(|entry| entry.at)
    }

    pub fn is_struck(&self, order_ref: OrderRef) -> bool {
        outcomes(&self.0).get(&order_ref).is_some_and(|outcome| outcome.is_struck)
    }

    /// Whether a refund has taken back what the order bought.
    pub fn is_undone(&self, order_ref: OrderRef) -> bool {
        outcomes(&self.0).get(&order_ref).is_some_and(|it| it.is_struck || it.is_taken_back)
    }

    /// Whether a refund has left nothing, so that the license is revoked.
    pub fn is_void(&self) -> bool {
        self.0.iter().any(|entry| {
            matches!(entry.change, Change::Reversal(Reversal { effect: Effect::Revoke, .. }))
        })
    }

    /// Whether money for it has been kept, here or in the shop that it came from.
    pub fn is_paid_for(&self) -> bool {
        let was_paid_elsewhere = |entry: &Entry| match &entry.change {
            // One that was imported at its list price is worth nothing once it has run out.
            Change::Grant(Grant::Open(it)) => {
                it.valued_from.map_or(it.value, |_| it.plan.price) > Amount::ZERO
            }
            Change::Grant(
                Grant::Edit(Edit { paid_value, .. }) | Grant::ChangeTier { paid_value, .. },
            ) => paid_value.is_some_and(|(value, _)| value > Amount::ZERO),
            _ => false,
        };
        self.has_sale() || self.0.iter().any(was_paid_elsewhere)
    }

    /// The sales that still count, oldest first.
    fn standing_sales(&self) -> Vec<(&Sale, Outcome)> {
        let outcomes = outcomes(&self.0);
        (self.0.iter().filter_map(Entry::sale))
            .map(|sale| (sale, outcomes[&sale.order_ref]))
            .filter(|(_, outcome)| !outcome.is_struck && !outcome.is_taken_back)
            .collect()
    }
}

fn outcomes(entries: &[Entry]) -> HashMap<OrderRef, Outcome> {
    let mut outcomes = HashMap::new();
    for (position, entry) in entries.iter().enumerate() {
        match &entry.change {
            Change::Sale(sale) => {
                let (kept, is_struck, is_taken_back) = (sale.paid, false, false);
                let outcome = Outcome { position, kept, is_struck, is_taken_back };
                outcomes.insert(sale.order_ref, outcome);
            }
            Change::Reversal(reversal) => {
                let Some(outcome) = outcomes.get_mut(&reversal.order_ref) else { continue };
                outcome.kept = outcome.kept.less(reversal.value);
                outcome.is_taken_back |= reversal.effect != Effect::Gift;
                let first = outcome.position;
                if reversal.effect == Effect::Strike {
                    for outcome in outcomes.values_mut() {
                        outcome.is_struck |= outcome.position >= first;
                    }
                }
            }
            Change::Grant(_) | Change::Choice(_) => {}
        }
    }
    outcomes
}

fn replay(entries: &[Entry], now: Time) -> State {
    let outcomes = outcomes(entries);
    let mut state = State::before(&entries[0]);
    for (position, Entry { at, change }) in entries.iter().enumerate() {
        state.advance(*at);
        match change {
            Change::Sale(sale) => {
                let outcome = outcomes[&sale.order_ref];
                if !outcome.is_struck {
                    state.sell(*at, sale, outcome.kept);
                }
            }
            Change::Grant(grant) => state.grant(*at, grant),
            Change::Reversal(reversal) => state.reverse(*at, reversal),
            Change::Choice(choice) => state.choose(choice),
        }
        state.entries = position + 1;
    }
    state.advance(now);
    state
}
