//! Which licenses a signing key opens.
//!
//! Reads sign keys too, and leave no trace. So a signing key counts as having signed for each
//! license whose present key existed while it was current. Order tells that, and not time: the
//! clock can stand still or go back, and an import brings dates of its own.

use rusqlite::Connection;

use super::SignerKey;
use crate::licensing::Issuer;
use crate::platform::app::{Db, Tx};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::id::LicenseId;

pub fn has_signed_for(db: &Db<'_>, signer: &SignerKey, license_id: LicenseId) -> Result<bool> {
    if Issuer::of(db.app).is_current(signer) {
        return Ok(true);
    }
    db.value(
        "SELECT EXISTS (
             SELECT 1 FROM issuer_keys, licenses WHERE public_key = ?1 AND id = ?2
             AND has_signed AND (last_license_row IS NULL OR licenses.rowid <= last_license_row)
         ) AND NOT EXISTS (SELECT 1 FROM barred_signers WHERE public_key = ?1 AND license_id = ?2)
         OR EXISTS (SELECT 1 FROM admitted_signers WHERE public_key = ?1 AND license_id = ?2)",
        (signer, license_id),
    )
}

/// For a license that `signer` signed for in the time that a restore lost. It holds until the
/// license's key is replaced.
pub fn admit(tx: &Tx<'_>, signer: &SignerKey, license_id: LicenseId) -> Result<()> {
    if !has_signed_for(tx, signer, license_id)? {
        tx.run("INSERT INTO admitted_signers VALUES (?, ?)", (license_id, signer))?;
    }
    Ok(())
}

/// SQLite gives the rows of the newest licenses out again once they are gone.
pub fn follow_removal(tx: &Tx<'_>) -> Result<()> {
    let sql = "UPDATE issuer_keys SET last_license_row =
                   min(last_license_row, (SELECT coalesce(max(rowid), 0) FROM licenses))";
    tx.run(sql, []).map(drop)
}

/// Keeps every later license from the keys that have stopped signing. `outgoing` signed until now.
pub(super) fn close(db: &Connection, outgoing: &SignerKey) -> Result<()> {
    db.run(
        "UPDATE issuer_keys SET last_license_row = (SELECT coalesce(max(rowid), 0) FROM licenses)
         WHERE has_signed AND state <> 'current' AND (last_license_row IS NULL OR public_key = ?)",
        [outgoing],
    )
    .map(drop)
}
