//! Settings that live in the database. Only the master reads or changes them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::db::Execute;
use crate::error::Result;
use crate::input::Name;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"name": "Example Software"})))]
pub struct OperatorName {
    /// Who runs this server. Null until it is set; sending null clears it.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    pub name: Option<Name>,
}

pub async fn operator_name(permit: Permit<can::Govern>) -> Result<OperatorName> {
    let sql = "SELECT (SELECT value FROM settings WHERE name = 'operator_name')";
    permit.read(|db, _| Ok(OperatorName { name: db.value(sql, [])? })).await
}

pub async fn set_operator_name(
    permit: Permit<can::Govern>,
    input: OperatorName,
) -> Result<OperatorName> {
    permit
        .write(Action::SettingsUpdate, input, |tx, _, input| {
            match &input.name {
                Some(name) => {
                    tx.run("REPLACE INTO settings VALUES ('operator_name', ?)", [name])?
                }
                None => tx.run("DELETE FROM settings WHERE name = 'operator_name'", [])?,
            };
            Ok(Outcome::Changed(Target::new("setting", "operator_name"), input))
        })
        .await
}

/// Whether the operator has said that the data folder is backed up.
pub async fn is_backed_up(permit: Permit<can::Govern>) -> Result<bool> {
    permit
        .read(|db, _| {
            db.value("SELECT EXISTS (SELECT 1 FROM settings WHERE name = 'backed_up_at')", [])
        })
        .await
}

pub async fn note_backup(permit: Permit<can::Govern>) -> Result<()> {
    permit
        .write(Action::SettingsUpdate, (), |tx, _, ()| {
            tx.run("REPLACE INTO settings VALUES ('backed_up_at', ?)", [tx.now.to_string()])?;
            Ok(Outcome::Changed(Target::new("setting", "backed_up_at"), ()))
        })
        .await
}
