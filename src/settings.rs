//! Single values that live in the database.

use std::marker::PhantomData;

use rusqlite::Connection;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::app::Tx;
use crate::audit::{Action, Target};
use crate::db::{Execute, Rows};
use crate::error::Result;
use crate::input::Name;

pub const ROWS: Rows = Rows::all_of("settings");

/// A named value, stored as JSON.
pub struct Setting<T>(&'static str, PhantomData<T>);

impl<T: Serialize + DeserializeOwned> Setting<T> {
    pub const fn named(name: &'static str) -> Self {
        Self(name, PhantomData)
    }

    pub fn get(&self, db: &Connection) -> Result<Option<T>> {
        let text: Option<String> =
            db.value("SELECT (SELECT value FROM settings WHERE name = ?)", [self.0])?;
        Ok(text.as_deref().map(serde_json::from_str).transpose()?)
    }

    pub fn set(&self, db: &Connection, value: &T) -> Result<()> {
        db.run("REPLACE INTO settings VALUES (?, ?)", (self.0, serde_json::to_string(value)?))
            .map(drop)
    }

    pub fn target(&self) -> Target {
        Target::new("setting", self.0)
    }
}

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
            input.store(tx)?;
            Ok(Outcome::Changed(Target::new("setting", "operator_name"), input))
        })
        .await
}
