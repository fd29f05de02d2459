//! Single values that live in the database.

use std::marker::PhantomData;

use rusqlite::Connection;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::platform::app::Db;
use crate::platform::db::{Execute, Rows};
use crate::platform::error::Result;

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

    pub fn clear(&self, db: &Connection) -> Result<()> {
        db.run("DELETE FROM settings WHERE name = ?", [self.0]).map(drop)
    }

    pub fn name(&self) -> &'static str {
        self.0
    }
}

/// For programs that rely on the original daemon's `too_many_machines`, its `sha256=` before a
/// webhook's signature, and its `invoice_id` in events.
pub const ORIGINAL_NAMES: Setting<bool> = Setting::named("original_names");

pub fn uses_original_names(db: &Db<'_>) -> Result<bool> {
    Ok(ORIGINAL_NAMES.get(db)?.unwrap_or(false))
}
