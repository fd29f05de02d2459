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
    name: Option<Name>,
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
