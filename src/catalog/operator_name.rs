//! The name that buyers see until a merchant profile has one of its own.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::Tx;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::input::Name;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"name": "Example Software"})))]
pub struct OperatorName {
    /// Who runs this server. Null until it is set; sending null clears it.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    pub name: Option<Name>,
}

impl OperatorName {
    /// Plain text rather than JSON, since profiles fall back on it in SQL.
    pub fn store(&self, tx: &Tx<'_>) -> Result<()> {
        match &self.name {
            Some(name) => tx.run("REPLACE INTO settings VALUES ('operator_name', ?)", [name]),
            None => tx.run("DELETE FROM settings WHERE name = 'operator_name'", []),
        }
        .map(drop)
    }
}

pub async fn get(permit: Permit<can::Govern>) -> Result<OperatorName> {
    let sql = "SELECT (SELECT value FROM settings WHERE name = 'operator_name')";
    permit.read(|db, _| Ok(OperatorName { name: db.value(sql, [])? })).await
}

pub async fn set(permit: Permit<can::Govern>, input: OperatorName) -> Result<OperatorName> {
    permit
        .write(Action::SettingsUpdate, input, |tx, _, input| {
            input.store(tx)?;
            Ok(Outcome::Changed(Target::setting("operator_name"), input))
        })
        .await
}
