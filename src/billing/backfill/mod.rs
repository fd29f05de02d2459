//! Ledgers for licenses that have none: those of an older database, or of the original daemon's.

mod history;
mod past;

use std::collections::HashSet;

use rusqlite::{Connection, TransactionBehavior};

use self::past::{Past, Tiers};
use super::stored::licenses_after;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;

const LICENSES_A_COMMIT: i64 = 10_000;

/// Each commit notes how far it has come, so that the next start goes on from there.
pub fn finish(db: &mut Connection, now: Time) -> Result<()> {
    let sql = "SELECT (SELECT after_id FROM ledger_backfill)";
    let Some(mut after) = db.value::<Option<String>>(sql, [])? else { return Ok(()) };
    let sql = "SELECT count(*), count(*) FILTER (WHERE id <= ?) FROM licenses";
    let (total, mut done): (i64, i64) = db.query_row(sql, [&after], |row| row.try_into())?;
    let backfill = Backfill::new(db, "SELECT license_id FROM imported_keys", now)?;
    loop {
        tracing::info!(done, total, "writing the licenses' ledgers");
        let tx = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let Some(last) = backfill.write_after(&tx, &after)? else {
            tx.run("DELETE FROM ledger_backfill", [])?;
            return Ok(tx.commit()?);
        };
        tx.run("UPDATE ledger_backfill SET after_id = ?", [&last])?;
        tx.commit()?;
        (after, done) = (last, total.min(done + LICENSES_A_COMMIT));
    }
}

/// There, a license with neither an order nor a subscription was a gift.
pub fn of_original(db: &Connection, now: Time) -> Result<()> {
    let backfill = Backfill::new(db, "SELECT license_id FROM subscriptions", now)?;
    let mut after = String::new();
    while let Some(last) = backfill.write_after(db, &after)? {
        after = last;
    }
    Ok(())
}

struct Backfill {
    tiers: Tiers,
    paid_elsewhere: HashSet<LicenseId>,
    now: Time,
}

impl Backfill {
    fn new(db: &Connection, paid_elsewhere: &str, now: Time) -> Result<Self> {
        let paid_elsewhere = db.rows(paid_elsewhere, [], |row| row.get(0))?.into_iter().collect();
        Ok(Self { tiers: Tiers::load(db)?, paid_elsewhere, now })
    }

    /// Returns the last id that it did.
    fn write_after(&self, db: &Connection, after: &str) -> Result<Option<String>> {
        let licenses = licenses_after(db, after, LICENSES_A_COMMIT)?;
        for license in &licenses {
            let is_import = self.paid_elsewhere.contains(&license.id);
            let past = Past::load(db, &self.tiers, license, is_import)?;
            let ledger = past.ledger(self.now);
            ledger.insert(db, license.id, 0)?;
            for (order_ref, intent) in past.open_orders(&ledger) {
                db.update("orders", order_ref, columns![intent])?;
            }
        }
        Ok(licenses.last().map(|license| license.id.to_string()))
    }
}
