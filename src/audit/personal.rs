//! What names a person stays outside the chain, so that it can be erased. The chain has its salted
//! hash, so it cannot be altered unnoticed either.

use serde_json::{Map, Value};

use crate::platform::app::{Db, Tx};
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::secrets::{Secret, sha256_hex};

const DIGEST: &str = "personal_sha256";
/// Fields that are about a buyer whatever they hold.
const FIELDS: [&str; 4] = ["business", "nostr_npub", "note", "reason"];

/// The details as they were given.
pub struct Personal {
    salt: String,
    whole: String,
}

fn is_personal(name: &str, value: &Value) -> bool {
    match value {
        Value::Null => false,
        _ if FIELDS.contains(&name) => true,
        Value::String(text) => text.contains('@'),
        Value::Array(items) => items.iter().any(|item| is_personal(name, item)),
        Value::Object(fields) => fields.iter().any(|(name, value)| is_personal(name, value)),
        Value::Bool(_) | Value::Number(_) => false,
    }
}

impl Personal {
    /// Leaves in `details` what goes into the chain.
    pub fn take_from(details: &mut Map<String, Value>) -> Option<Self> {
        details.iter().find(|(name, value)| is_personal(name, value))?;
        let salt = Secret::generate("").expose().to_owned();
        let personal = Self { salt, whole: Value::Object(details.clone()).to_string() };
        details.retain(|name, value| !is_personal(name, value));
        details.insert(DIGEST.into(), personal.digest().into());
        Some(personal)
    }

    fn digest(&self) -> String {
        sha256_hex([self.salt.as_str(), &self.whole].concat())
    }

    pub fn store(&self, tx: &Tx<'_>, id: i64) -> Result<()> {
        tx.insert("audit_personal", columns![self => salt, whole, id: id])
    }

    /// True too if there is none, or none any more.
    pub fn agrees_with(db: &Db<'_>, id: i64, chained: &str) -> Result<bool> {
        let sql = "SELECT salt, whole FROM audit_personal WHERE id = ?";
        let found = db.rows(sql, [id], |row| Ok(Self { salt: row.get(0)?, whole: row.get(1)? }))?;
        let Some(personal) = found.first() else { return Ok(true) };
        Ok(serde_json::from_str::<Value>(chained)?[DIGEST] == personal.digest())
    }
}

/// Of the rows about `target_ids`, a JSON array, and of those that mention `address`.
pub fn erase(tx: &Tx<'_>, target_ids: &str, address: Option<&str>) -> Result<()> {
    let sql = "DELETE FROM audit_personal WHERE instr(lower(whole), ?2) OR id IN (
                   SELECT id FROM audit_log WHERE target_id IN (SELECT value FROM json_each(?1)))";
    tx.run(sql, (target_ids, address)).map(drop)
}

/// Rows that an older release wrote have it inside the chain.
pub fn count_chained(db: &Db<'_>, address: &str) -> Result<i64> {
    db.value("SELECT count(*) FROM audit_log WHERE instr(lower(details), ?)", [address])
}
