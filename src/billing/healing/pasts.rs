//! A renewal or an upgrade takes its license's last entries along. So whatever led up to a lost
//! order comes back as it was, also what no provider saw: a trial, a free move, the seller's edit.

use serde::{Deserialize, Serialize};

use super::flag;
use super::lost_purchases::{admit_lost_signers, settle_stranded};
use super::order_notes::{Note, exists};
use crate::billing::ledger::{Entry, Ledger, Tail};
use crate::billing::stored::{self, Draft};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;

/// Each order has the entries before it, so this need only span the gap between two.
const MAX_ENTRIES: usize = 8;

/// A license as it was when the order was made.
#[derive(Serialize, Deserialize)]
pub struct Past {
    issued_at: Time,
    key_replaced_at: Option<Time>,
    /// Who last changed the address, if anybody has.
    is_address_the_masters: Option<bool>,
    tail: Tail,
}

/// Whether the seller has changed or erased the license's address since an order from `time`.
pub fn is_address_newer(db: &Db<'_>, id: LicenseId, time: Time) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT 1 FROM licenses WHERE id = ? AND address_changed_at > ?)";
    db.value(sql, (id, time))
}

impl Past {
    /// With fewer and fewer entries, for a note that has no room for all.
    pub fn of(db: &Db<'_>, id: LicenseId) -> Result<impl Iterator<Item = Self> + use<>> {
        let (license, ledger) = (License::load(db, id)?, Ledger::load(db, id)?);
        let sql = "SELECT (SELECT is_by_master FROM address_changes WHERE license_id = ?)";
        let is_address_the_masters = db.value(sql, [id])?;
        Ok((1..=MAX_ENTRIES).rev().map(move |count| Self {
            issued_at: license.issued_at,
            key_replaced_at: license.key_replaced_at,
            is_address_the_masters,
            tail: ledger.tail(count),
        }))
    }

    /// Does nothing where a tier is lost too.
    pub fn bring_back(&self, tx: &Tx<'_>, note: &Note) -> Result<()> {
        let Some(id) = note.for_license_id else { return Ok(()) };
        let mut is_placed = exists(tx, "products", note.product_id)?;
        for plan in self.tail.entries.iter().filter_map(Entry::plan) {
            is_placed &= exists(tx, "policies", plan.policy_id)?;
        }
        let found = Select::<License>::all().with("id = ?", id).first(tx)?;
        if !is_placed || found.as_ref().is_some_and(|it| it.status == Status::Revoked) {
            return Ok(());
        }
        let mut is_news = found.is_none();
        let Some(mut license) = found.map_or_else(|| self.open(tx, id, note), |it| Ok(Some(it)))?
        else {
            return Ok(());
        };
        // Whoever claims a trial gives their address by paying.
        if !note.claims_trial && !is_address_newer(tx, id, note.created_at)? {
            is_news |= license.buyer_email != note.buyer_email;
            license.buyer_email.clone_from(&note.buyer_email);
            if let Some(by_master) = self.is_address_the_masters {
                tx.run("REPLACE INTO address_changes VALUES (?, ?)", (id, by_master))?;
            }
        }
        let ledger = Ledger::load(tx, id)?;
        let restated = ledger.continued_by(&self.tail, note.created_at);
        is_news |= restated.is_some();
        license = match restated {
            Some(restated) => stored::restate(tx, license, restated)?,
            None => stored::refresh(tx, license, &ledger)?,
        };
        let replaced_at = self.key_replaced_at.filter(|at| *at >= license.payload().issued_at);
        if let Some(at) = replaced_at.filter(|_| replaced_at != license.key_replaced_at) {
            (license, is_news) = (license.replace_key_as_of(tx, at)?.license, true);
        }
        if !is_news {
            return Ok(());
        }
        admit_lost_signers(tx, note.created_at, id)?;
        settle_stranded(tx, id)?;
        flag(tx, &license, "order")
    }

    fn open(&self, tx: &Tx<'_>, id: LicenseId, note: &Note) -> Result<Option<License>> {
        let opening = Ledger::new(self.tail.entries.iter().take(1).cloned().collect());
        let Some(ledger) = opening.filter(|_| self.tail.first == 0) else { return Ok(None) };
        let draft = Draft {
            ledger,
            product_id: note.product_id,
            order_ref: None,
            buyer_email: note.buyer_email.clone().filter(|_| !note.claims_trial),
            nostr_npub: None,
            note: None,
        };
        // Its purchase may have been waiting for the key.
        let sql = "UPDATE orders SET next_poll_at = ? WHERE id = ? AND next_poll_at IS NOT NULL";
        tx.run(sql, (tx.now, id.order_ref()))?;
        Ok(Some(draft.issue_as(tx, id, self.issued_at)?.license))
    }
}
