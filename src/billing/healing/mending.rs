//! Bringing a license that is there in line with a key from the lost time.

use super::keys::Key;
use super::lost_orders::BY_KEY;
use super::lost_purchases::withhold_replacement;
use super::{Restore, flag};
use crate::billing::ledger::{Edit, Ledger};
use crate::billing::stored;
use crate::licensing::License;
use crate::licensing::issuer::reach;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;

/// What a key changes about a license that is there.
#[derive(Default, PartialEq)]
pub struct Mending {
    /// The time of the license's newest key, if it has had another.
    replaced_at: Option<Time>,
    edit: Option<Edit>,
    /// The key's time, for a license whose order has settled again since.
    keys_from: Option<Time>,
}

impl Key {
    pub fn mending(
        &self,
        db: &Db<'_>,
        license: &License,
        restore: Restore,
        is_from_lost_time: bool,
    ) -> Result<Mending> {
        let (ledger, issued_at) = (Ledger::load(db, license.id)?, self.payload.issued_at);
        let newest = license.payload().issued_at;
        if issued_at < newest && license.key_replaced_at.is_some() {
            return Ok(Mending::default());
        }
        // A later key has been seen, which had therefore replaced this one.
        let recovered_from = ledger.recoveries().map(|(_, it)| it.key_issued_at).max();
        let later = recovered_from.max(license.keys_from).filter(|at| *at > issued_at);
        if later.is_some() {
            // If its order has settled again since, the buyer holds a key of that time by now.
            let replaced_at = later.filter(|at| is_from_lost_time && *at >= license.issued_at);
            return Ok(Mending { replaced_at, ..Mending::default() });
        }
        let is_signed_for = reach::has_signed_for(db, &self.signer, license.id)?;
        if !is_signed_for || (issued_at > newest && !is_from_lost_time) {
            return Ok(Mending::default());
        }
        let edit = self.honoured(db, license, &ledger, restore)?;
        // Such a license does not know when it was first issued, until two keys differ.
        let is_settled_again = is_from_lost_time
            && license.order_ref.is_some()
            && issued_at < license.issued_at
            && license.key_replaced_at.is_none();
        let newest = license.keys_from.filter(|_| is_settled_again).unwrap_or(newest);
        Ok(Mending {
            edit,
            replaced_at: Some(issued_at).filter(|at| *at > newest),
            keys_from: Some(issued_at).filter(|_| is_settled_again && license.keys_from.is_none()),
        })
    }

    /// More entitlements most likely came with another tier, and so with its seats.
    pub fn honoured(
        &self,
        db: &Db<'_>,
        license: &License,
        ledger: &Ledger,
        restore: Restore,
    ) -> Result<Option<Edit>> {
        let has_more = !self.terms.entitlements.iter().all(|name| license.entitlements.has(name));
        let seats = self.matching_tier(db)?.filter(|_| has_more).map(|tier| tier.max_machines);
        Ok(ledger.honouring(&self.terms, seats, restore.lost_until, db.now))
    }

    pub fn mend(&self, tx: &Tx<'_>, mut license: License, mending: Mending) -> Result<()> {
        if let Some(keys_from) = mending.keys_from {
            tx.update("licenses", license.id, columns![keys_from])?;
            if let Some(order) = self.order(tx)? {
                withhold_replacement(tx, &order, keys_from)?;
            }
            if mending.edit.is_none() {
                return Ok(());
            }
        }
        if let Some(at) = mending.replaced_at {
            license = license.replace_key_as_of(tx, at)?.license;
            reach::admit(tx, &self.signer, license.id)?;
        }
        if let Some(edit) = mending.edit {
            let (ledger, recovery) =
                (Ledger::load(tx, license.id)?, self.recovery(edit, self.restores[0]));
            license = stored::record(tx, license, ledger, recovery)?;
        }
        flag(tx, &license, BY_KEY)
    }
}
