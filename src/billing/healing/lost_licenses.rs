//! Making a license again from its key.

use super::keys::Key;
use super::lost_orders::{BY_KEY, Lost};
use super::lost_purchases::{settle_stranded, withhold_replacement};
use super::{Restore, flag};
use crate::billing::ledger::{Edit, Ledger, Opening, Origin};
use crate::billing::orders::fulfilment::fulfil_as_of;
use crate::billing::orders::{Order, OrderStatus};
use crate::billing::stored::{self, Draft};
use crate::catalog::{Plan, Product, Terms, Tier};
use crate::licensing::License;
use crate::licensing::issuer::reach;
use crate::platform::app::{Db, Tx};
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::input::Seats;
use crate::platform::license_key::Payload;

impl Key {
    pub fn make_license(&self, tx: &Tx<'_>, restore: Restore) -> Result<()> {
        let Payload { license_id, product_id, issued_at, .. } = self.payload;
        let order = self.order(tx)?.filter(|it| it.status != OrderStatus::Settled);
        let is_placed = |it: &&Order| {
            it.product_id == product_id
                && !matches!(it.lost, Some(Lost::Unplaced | Lost::Dismissed))
        };
        if let Some(order) = order.as_ref().filter(is_placed) {
            withhold_replacement(tx, order, issued_at)?;
            fulfil_as_of(tx, order, None, BY_KEY, issued_at)?;
        } else {
            let ledger = self.opening(tx)?.into_ledger(issued_at);
            let (order_ref, buyer_email, nostr_npub, note) = Default::default();
            let draft = Draft { product_id, order_ref, ledger, buyer_email, nostr_npub, note };
            draft.issue_as(tx, license_id, issued_at)?;
            // A trial's key is from before any payment. Another may hold what was paid for already.
            if self.terms.is_trial {
                settle_stranded(tx, license_id)?;
            }
        }
        let ledger = Ledger::load(tx, license_id)?;
        let state = ledger.at(tx.now);
        let license = License::load(tx, license_id)?;
        let edit = match self.honoured(tx, &license, &ledger, restore)? {
            Some(edit) => edit,
            // A renewal or an upgrade has followed, and the key may be from before that.
            None if ledger.entries().len() > 1 => Edit::default(),
            None => state.edit_to(&self.terms.put_on(&state.rights())),
        };
        let license = stored::record(tx, license, ledger, self.recovery(edit, restore))?;
        tx.update("licenses", license_id, columns![keys_from: issued_at])?;
        reach::admit(tx, &self.signer, license_id)?;
        // The key has said what the money was for.
        if let Some(order) = order.filter(|it| it.lost == Some(Lost::Unplaced)) {
            tx.update("orders", order.order_ref, columns![product_id])?;
            fulfil_as_of(tx, &Order::load(tx, order.order_ref)?, None, BY_KEY, issued_at)?;
        }
        settle_stranded(tx, license_id)?;
        flag(tx, &license, BY_KEY)
    }

    fn tiers(&self, db: &Db<'_>) -> Result<(Product, Vec<Tier>)> {
        let product = Product::load(db, self.payload.product_id)?;
        let tiers = product.tiers().fetch(db)?;
        Ok((product, tiers))
    }

    /// Of those that could have given this key, the one with the most seats.
    pub fn matching_tier(&self, db: &Db<'_>) -> Result<Option<Tier>> {
        let fits = |tier: &Tier| {
            let terms = Terms::of(Some(tier));
            terms.entitlements == self.terms.entitlements
                && terms.period().is_some() == self.terms.expires_at.is_some()
                && (self.terms.is_trial || !terms.is_trial)
        };
        Ok(self.tiers(db)?.1.into_iter().filter(fits).max_by_key(|tier| room(tier.max_machines)))
    }

    /// The key's own terms, and for the rest the most that any tier gives.
    fn opening(&self, db: &Db<'_>) -> Result<Opening> {
        let ((product, tiers), issued_at) = (self.tiers(db)?, self.payload.issued_at);
        let roomiest = tiers.iter().max_by_key(|tier| room(tier.max_machines));
        let mut plan = Plan::of(&product, self.matching_tier(db)?.as_ref().or(roomiest));
        // Nobody is asked to renew a tier that they may never have had.
        plan.terms.is_recurring &=
            plan.terms.entitlements == self.terms.entitlements && self.terms.expires_at.is_some();
        let all: Vec<_> = tiers.iter().map(|tier| Terms::of(Some(tier))).collect();
        let opening = Opening::new(Origin::Issue, plan, issued_at, self.terms.expires_at);
        let opening = opening.overriding(|rights| {
            *rights = self.terms.put_on(rights);
            rights.max_machines = roomiest.map_or(rights.max_machines, |tier| tier.max_machines);
            for terms in &all {
                rights.grace_seconds = rights.grace_seconds.max(terms.grace_seconds);
                let until = terms.updates_from(issued_at);
                rights.updates_until =
                    rights.updates_until.and(until).and(rights.updates_until.max(until));
            }
        });
        // Unlike seats that the seller gave, these do not outlast a move.
        let overrides = Edit { adds_seats: false, ..opening.overrides };
        Ok(Opening { is_guessed: true, overrides, ..opening })
    }
}

fn room(seats: Seats) -> (bool, Seats) {
    (seats == Seats::UNLIMITED, seats)
}
