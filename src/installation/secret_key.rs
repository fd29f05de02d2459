//! Rotating the key that encrypts stored secrets.

use serde_json::json;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::Tx;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::secrets::{Sealed, key_file};

fn refused(error: &anyhow::Error) -> Error {
    Error::conflict(format_args!("{error:#}"))
}

/// Puts a new key beside the old one, and moves every secret to it. Returns how many there are.
pub async fn start(permit: Permit<can::Govern>) -> Result<usize> {
    permit
        .write(Action::SecretKeyRotate, json!({"stage": "start"}), |tx, _, _| {
            key_file::start_rotation(&tx.app.config.secret_key_file())
                .map_err(|error| refused(&error))?;
            Ok(Outcome::Changed(target(), reseal_all(tx)?))
        })
        .await
}

/// Moves the secrets again, in case the start was killed, and only after that commit drops the old
/// key.
pub async fn finish(permit: Permit<can::Govern>) -> Result<()> {
    permit.app().write(reseal_all).await?;
    permit
        .write(Action::SecretKeyRotate, json!({"stage": "finish"}), |tx, _, _| {
            key_file::finish_rotation(&tx.app.config.secret_key_file())
                .map_err(|error| refused(&error))?;
            Ok(Outcome::Changed(target(), ()))
        })
        .await
}

fn target() -> Target {
    Target::new("key_file", "secret.key")
}

/// Finds the columns by their prefix, so that a new one cannot be forgotten.
fn reseal_all(tx: &Tx<'_>) -> Result<usize> {
    let columns: Vec<(String, String)> = tx.rows(
        "SELECT tables.name, columns.name FROM sqlite_schema
         AS tables, pragma_table_info(tables.name) AS columns
         WHERE tables.type = 'table' AND columns.name GLOB 'sealed_*'",
        [],
        |row| row.try_into(),
    )?;
    let mut count = 0;
    for (table, column) in columns {
        let select = format!("SELECT rowid, {column} FROM {table} WHERE {column} IS NOT NULL");
        for (rowid, sealed) in tx.rows(&select, [], |row| <(i64, Sealed)>::try_from(row))? {
            let resealed = tx.app.vault.reseal(&sealed).ok_or_else(|| {
                Error::conflict(format_args!("a value in {table}.{column} opens with neither key"))
            })?;
            count += tx.run(
                &format!("UPDATE {table} SET {column} = ? WHERE rowid = ?"),
                (resealed, rowid),
            )?;
        }
    }
    Ok(count)
}
