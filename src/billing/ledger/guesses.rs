//! After a restore, what keys have said stands in for the entries that were lost. The true
//! entries go in beneath these guesses when they are found, and what came after is done again.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Change, Entry, Grant, Ledger, Recovery, Sale, SaleKind};
use crate::platform::clock::{DAY, Time};

/// The last entries of a ledger, which an order takes along to its provider.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tail {
    /// The position of the first of them.
    pub first: usize,
    pub entries: Vec<Entry>,
}

/// A ledger that differs from the stored one from the position `first` on.
pub struct Restated {
    pub first: usize,
    pub ledger: Ledger,
}

impl Entry {
    /// A sale or an import that was made again after a restore has other dates.
    fn is_same_as(&self, other: &Self) -> bool {
        match (&self.change, &other.change) {
            (Change::Sale(own), Change::Sale(others)) => own.order_ref == others.order_ref,
            (Change::Grant(Grant::Open(own)), Change::Grant(Grant::Open(others))) => {
                own.origin == others.origin
            }
            _ => json!(self) == json!(other),
        }
    }
}

impl Ledger {
    pub fn tail(&self, count: usize) -> Tail {
        let first = self.0.len().saturating_sub(count);
        Tail { first, entries: self.0[first..].to_vec() }
    }

    /// The entries before any guess at what happened at `time`.
    pub fn certain(&self, time: Time) -> &[Entry] {
        let first = self.recoveries().find(|(_, it)| time <= it.lost_until);
        match (first, &self.0[0].change) {
            (Some((1, _)), Change::Grant(Grant::Open(opening))) if opening.is_guessed => &[],
            (Some((position, _)), _) => &self.0[..position],
            (None, _) => &self.0,
        }
    }

    /// The ledger as it was before such a guess, if there is one and something came before it.
    pub fn beneath_guesses(&self, time: Time) -> Option<Self> {
        Self::new(self.certain(time).to_vec()).filter(|it| it.0.len() < self.0.len())
    }

    /// With the entries that it lacks of `tail`, which is from `time`. `None` if there are none, if
    /// some between are missing, or if the license has gone another way since the restore.
    pub fn continued_by(&self, tail: &Tail, time: Time) -> Option<Restated> {
        let known = self.certain(time);
        let shared = known.get(tail.first..)?;
        let fresh = tail.entries.get(shared.len()..)?;
        let next = fresh.first()?;
        let fits = shared.iter().zip(&tail.entries).all(|(own, its)| own.is_same_as(its))
            && (!shared.is_empty() || known.last().is_none_or(|last| last.at <= next.at));
        self.restated(Self::new([known, fresh].concat()).filter(|_| fits)?, time)
    }

    /// `truth` starts with the certain entries. The keys keep whatever they have said beyond it.
    /// `None` if a sale since the restore would no longer give what it was paid for.
    pub fn restated(&self, mut truth: Self, time: Time) -> Option<Restated> {
        let first = self.certain(time).len();
        for (position, Entry { at, change }) in self.0.iter().enumerate().skip(first.max(1)) {
            let change = match change {
                Change::Grant(Grant::Recover(recovery)) => {
                    Grant::Recover(self.guessed_again(position, recovery, &truth)).into()
                }
                Change::Sale(sale) if !truth.still_takes(sale, *at) => return None,
                other => other.clone(),
            };
            truth.push(*at, change);
        }
        Some(Restated { first, ledger: truth })
    }

    fn guessed_again(&self, position: usize, recovery: &Recovery, truth: &Self) -> Recovery {
        let (at, key) = (self.0[position].at, &recovery.key);
        // More entitlements most likely came with another tier, and so with its seats.
        let known = truth.at(at).rights().entitlements;
        let has_more = !key.entitlements.iter().all(|name| known.has(name));
        let seats = has_more.then(|| self.after(position).rights().max_machines);
        let edit = truth.honouring(key, seats, recovery.lost_until, at).unwrap_or_default();
        Recovery { edit, ..recovery.clone() }
    }

    /// Any other sale was priced on the guess. A lost one is dated only to within its payment.
    fn still_takes(&self, sale: &Sale, at: Time) -> bool {
        sale.kind == SaleKind::Renewal
            && self.at(at).expires_at.is_some_and(|end| end <= sale.starts_at + DAY)
    }
}
