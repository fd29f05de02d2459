//! After a restore, what keys have said stands in for the entries that were lost. It is always the
//! end of the ledger, and the true entries go in beneath it when they are found.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Change, Entry, Grant, KeyTerms, Ledger, Recovery};
use crate::platform::clock::Time;

/// The last entries of a ledger, which an order takes along to its provider.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tail {
    /// The position of the first of them.
    pub first: usize,
    pub entries: Vec<Entry>,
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

    /// The entries before the guesses. One that a true entry has followed stays for good.
    pub fn certain(&self) -> &[Entry] {
        let is_guess = |entry: &&Entry| match &entry.change {
            Change::Grant(Grant::Open(opening)) => opening.is_guessed,
            change => matches!(change, Change::Grant(Grant::Recover(_))),
        };
        &self.0[..self.0.len() - self.0.iter().rev().take_while(is_guess).count()]
    }

    fn guesses(&self) -> impl Iterator<Item = &Recovery> {
        let first = self.certain().len();
        self.recoveries().filter(move |(position, _)| *position >= first).map(|(_, it)| it)
    }

    /// Without the guesses, if an order from `ordered_at` may be what they stand for.
    pub fn beneath_guesses(&self, ordered_at: Time) -> Option<Self> {
        let may_be_guessed = self.guesses().any(|it| ordered_at <= it.lost_until);
        Self::new(self.certain().to_vec()).filter(|_| may_be_guessed)
    }

    /// The certain entries, and those that follow in `tail`. `None` if it has none, if some between
    /// are missing, or if the license has gone another way since the restore.
    pub fn continued_by(&self, tail: &Tail) -> Option<Self> {
        let known = self.certain();
        let shared = known.get(tail.first..)?;
        let fresh = tail.entries.get(shared.len()..)?;
        let next = fresh.first()?;
        let fits = shared.iter().zip(&tail.entries).all(|(own, its)| own.is_same_as(its))
            && (!shared.is_empty() || known.last().is_none_or(|last| last.at <= next.at));
        Self::new([known, fresh].concat()).filter(|_| fits)
    }

    /// `truth`, and then whatever the keys have said beyond it.
    pub fn guessed_over(&self, mut truth: Self, now: Time) -> Self {
        let times = self.guesses().map(|it| (it.key_issued_at, it.lost_until));
        let Some((key_issued_at, lost_until)) = times.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))
        else {
            return truth;
        };
        let (guessed, known) = (self.at(now).rights(), truth.at(now).rights());
        // More entitlements most likely came with another tier, and so with its seats.
        let has_more = !guessed.entitlements.iter().all(|name| known.entitlements.has(name));
        let seats = has_more.then_some(guessed.max_machines);
        let edit = truth.honouring(&KeyTerms::of(guessed), seats, lost_until, now);
        let edit = edit.unwrap_or_default();
        truth.push(now, Grant::Recover(Recovery { edit, key_issued_at, lost_until }));
        truth
    }
}
