//! A renewal or an upgrade takes its license's last entries along. So whatever led up to a lost
//! order comes back as it was, also what no provider saw: a trial, a free move, the seller's edit.

use serde::{Deserialize, Serialize};

use super::flag;
use super::lost_orders::{admit_lost_signers, settle_stranded};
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
pub const MAX_ENTRIES: usize = 8;

/// A license as it was when the order was made.
#[derive(Serialize, Deserialize)]
pub struct Past {
    issued_at: Time,
    key_replaced_at: Option<Time>,
    tail: Tail,
}

impl Past {
    /// With fewer and fewer entries, for a note that has no room for all.
    pub fn of(db: &Db<'_>, id: LicenseId) -> Result<impl Iterator<Item = Self> + use<>> {
        let (license, ledger) = (License::load(db, id)?, Ledger::load(db, id)?);
        Ok((1..=MAX_ENTRIES).rev().map(move |count| Self {
            issued_at: license.issued_at,
            key_replaced_at: license.key_replaced_at,
            tail: ledger.tail(count),
        }))
    }

    /// Does nothing where a tier is lost too, or the entries do not fit those that are here.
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
        let ledger = Ledger::load(tx, id)?;
        if let Some(truth) = ledger.continued_by(&self.tail) {
            if ledger.certain().is_empty() && !note.claims_trial {
                license.buyer_email = license.buyer_email.or(note.buyer_email.clone());
            }
            (license, is_news) = (stored::restate(tx, license, &ledger, truth)?, true);
        }
        if let Some(at) = self.key_replaced_at.filter(|at| *at > license.payload().issued_at) {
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
            // Whoever claims a trial gives their address by paying.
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
