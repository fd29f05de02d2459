//! Works out from the audit log what a former signing key opens, where nothing else says: after an
//! upgrade, or a crash in the middle of a switch. Any doubt goes the buyer's way.

use ed25519_dalek::VerifyingKey;
use rusqlite::Connection;

use super::SignerKey;
use super::published::key_id;
use crate::platform::clock::Time;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};

/// The old key signs on between the commit of a switch and the reload of the keys.
const RELOAD_SECONDS: i64 = 5;

/// What the log shows of the moment at which a key stopped signing.
struct Stop {
    /// No license that it signed for was made later.
    time: Time,
    /// What the log has after this entry, it did not sign.
    entry: i64,
}

pub(super) fn fill_in(db: &Connection) -> Result<()> {
    let sql = "SELECT public_key FROM issuer_keys
               WHERE has_signed AND state <> 'current' AND last_license_row IS NULL";
    for signer in db.rows(sql, [], |row| row.get::<_, SignerKey>(0))? {
        let stop = Stop::of(db, &signer)?;
        let last_row = stop.last_license_row(db)?;
        let tx = db.unchecked_transaction()?;
        tx.run(
            "UPDATE issuer_keys SET last_license_row = ?
             WHERE public_key = ? AND state <> 'current' AND last_license_row IS NULL",
            (last_row, signer),
        )?;
        tx.run(
            "INSERT OR IGNORE INTO barred_signers
             SELECT public_key, target_id FROM issuer_keys, audit_log INDEXED BY audit_by_action
             WHERE public_key = ? AND state <> 'current'
             AND action = 'license.replace_key' AND result = 'ok' AND (id > ? OR occurred_at > ?)",
            (signer, stop.entry, stop.time),
        )?;
        tx.commit()?;
    }
    Ok(())
}

impl Stop {
    fn of(db: &Connection, signer: &SignerKey) -> Result<Self> {
        let step_after = |id: i64| {
            let sql = "SELECT min(id) FROM audit_log
                       WHERE action = 'issuer_key.rotate' AND result = 'ok' AND id > ?";
            db.value::<Option<i64>>(sql, [id]).map(|id| id.unwrap_or(i64::MAX))
        };
        // Each step of a rotation names the key that is current after it.
        let last_named = db.value(
            "SELECT coalesce(max(id), 0) FROM audit_log WHERE target_id = ?",
            [key_id(&VerifyingKey::from_bytes(signer).map_err(Error::internal)?)],
        )?;
        let switch = step_after(last_named)?;
        // The latest time up to the switch, rather than its own, in case the clock went back.
        let sql = "SELECT coalesce(max(occurred_at), (SELECT max(issued_at) FROM licenses), 0)
                   FROM audit_log WHERE id <= ?";
        Ok(Self {
            time: db.value::<Time>(sql, [switch])? + RELOAD_SECONDS,
            entry: step_after(switch)?,
        })
    }

    fn last_license_row(&self, db: &Connection) -> Result<i64> {
        // An import backdates `issued_at`, but not `imported_at`, nor the time in a rising id.
        let millis = (self.time.unix() + 1) * 1000;
        let by_time: i64 = db.value(
            "SELECT coalesce(max(rowid), 0) FROM licenses
             WHERE coalesce(
                 (SELECT imported_at <= ?2 FROM imported_keys WHERE license_id = licenses.id),
                 iif(substr(id, 15, 1) <> '7', issued_at <= ?2, id < ?1 OR (
                     issued_at <= ?2 AND id NOT IN (SELECT license_id FROM imported_keys))))",
            (format!("{:08x}-{:04x}", millis >> 16, millis & 0xffff), self.time),
        )?;
        let by_entry: Option<i64> = db.value(
            "SELECT (
                 SELECT licenses.rowid - 1 FROM audit_log NOT INDEXED CROSS JOIN licenses
                 ON licenses.id = target_id OR order_ref = target_id
                 WHERE action IN ('license.issue', 'order.settle')
                 AND (audit_log.id > ? OR occurred_at > ?) ORDER BY audit_log.id LIMIT 1)",
            (self.entry, self.time),
        )?;
        Ok(by_entry.map_or(by_time, |row| row.min(by_time)))
    }
}
