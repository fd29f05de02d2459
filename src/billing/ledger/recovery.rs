//! What a key says that the ledger has lost. A key from before the loss matches some state that the
//! ledger has been in. So one that matches none is from the lost time, whatever its date.

use serde::{Deserialize, Serialize};

use super::{Change, Edit, Grant, Ledger, Quote, Recovery, Rights, SaleKind, State, replay};
use crate::catalog::Entitlements;
use crate::platform::clock::Time;
use crate::platform::input::Seats;

/// The terms that a key holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct KeyTerms {
    pub expires_at: Option<Time>,
    pub entitlements: Entitlements,
    pub is_trial: bool,
}

fn end(expires_at: Option<Time>) -> Time {
    expires_at.unwrap_or(Time::END)
}

impl KeyTerms {
    pub fn of(rights: Rights) -> Self {
        let entitlements = rights.entitlements;
        Self { expires_at: rights.expires_at, entitlements, is_trial: rights.is_trial }
    }

    pub fn are_within(&self, held: &Rights) -> bool {
        end(self.expires_at) <= end(held.expires_at)
            && self.entitlements.iter().all(|name| held.entitlements.has(name))
            && (self.is_trial || !held.is_trial)
    }

    pub fn put_on(&self, rights: &Rights) -> Rights {
        let Self { expires_at, entitlements, is_trial } = self.clone();
        Rights { expires_at, entitlements, is_trial, ..*rights }
    }
}

impl Ledger {
    /// Also counts each downgrade that was to come, since time alone brings it about.
    pub fn has_ever_held(&self, key: &KeyTerms) -> bool {
        (0..self.0.len()).rev().any(|position| {
            let switched = |state: &State| Some(replay(&self.0[..=position], state.switch_at()?));
            let mut states = std::iter::successors(Some(self.after(position)), switched);
            states.any(|state| key.are_within(&state.rights()))
        })
    }

    /// The edit after which the license has no less than the key. `None` if the key is no news.
    /// `seats` are those of a tier with the key's entitlements.
    pub fn honouring(
        &self,
        key: &KeyTerms,
        seats: Option<Seats>,
        lost_until: Time,
        now: Time,
    ) -> Option<Edit> {
        if self.has_ever_held(key) {
            return None;
        }
        let state = self.at(now);
        let had = state.rights();
        let is_later = end(key.expires_at) > end(had.expires_at);
        // Then the key is the last word, and a downgrade in the lost time counts too.
        let is_newest = is_later && self.0.iter().all(|entry| entry.at < lost_until);
        let added = had.expires_at.zip(key.expires_at).map_or(0, |(old, new)| (new - old).max(0));
        let wanted = Rights {
            expires_at: if is_later { key.expires_at } else { had.expires_at },
            entitlements: if is_newest {
                key.entitlements.clone()
            } else {
                key.entitlements.joined(&had.entitlements)
            },
            is_trial: key.is_trial && had.is_trial,
            max_machines: seats
                .filter(|it| it.exceeds(had.max_machines))
                .unwrap_or(had.max_machines),
            updates_until: had.updates_until.map(|until| until + added),
            ..had
        };
        Some(state.edit_to(&wanted))
    }

    /// With their positions.
    pub fn recoveries(&self) -> impl Iterator<Item = (usize, &Recovery)> {
        self.0.iter().enumerate().filter_map(|(position, entry)| match &entry.change {
            Change::Grant(Grant::Recover(recovery)) => Some((position, recovery)),
            _ => None,
        })
    }

    /// Whether a key has already brought back what this order bought in the lost time.
    pub fn has_recovered(&self, quote: &Quote, ordered_at: Time) -> bool {
        let mut recoveries = self.recoveries().filter(|(_, it)| ordered_at <= it.lost_until);
        quote.kind != SaleKind::Updates
            && recoveries.any(|(position, _)| {
                let bought =
                    Self(self.0[..position].to_vec()).once_paid(quote, ordered_at).rights();
                let held = self.after(position).rights();
                // A key does not say how many seats a team has.
                let lacks_seats = !quote.plan.terms.quantity.is_one()
                    && bought.max_machines.exceeds(held.max_machines);
                position >= quote.entries && !lacks_seats && KeyTerms::of(bought).are_within(&held)
            })
    }
}
