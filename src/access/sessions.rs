//! Sessions in SQLite. When one ends is up to its `Pass`, on our clock.

use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error as StoreError, Result as StoreResult};

use super::sign_in::ABSOLUTE_LIMIT;
use crate::platform::app::{App, Tx};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::secrets::sha256_hex;

#[derive(Clone)]
pub struct Sessions(pub App);

impl std::fmt::Debug for Sessions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Sessions")
    }
}

impl From<Error> for StoreError {
    fn from(error: Error) -> Self {
        Self::Backend(error.to_string())
    }
}

/// The cookie's value is never stored, so a copy of the database signs nobody in.
fn stored(record: &Record) -> Result<(String, String)> {
    let data = serde_json::to_string(&Record { id: Id(0), ..record.clone() })?;
    Ok((sha256_hex(record.id.to_string()), data))
}

#[async_trait]
impl SessionStore for Sessions {
    async fn create(&self, record: &mut Record) -> StoreResult<()> {
        let (id, data) = stored(record)?;
        Ok(self
            .0
            .write(move |tx| tx.insert("sessions", columns![id, data, saved_at: tx.now]))
            .await?)
    }

    /// Only an update, so that a request still under way cannot bring a signed-out session back.
    async fn save(&self, record: &Record) -> StoreResult<()> {
        let (id, data) = stored(record)?;
        Ok(self
            .0
            .write(move |tx| tx.update("sessions", id, columns![data, saved_at: tx.now]))
            .await?)
    }

    async fn load(&self, &id: &Id) -> StoreResult<Option<Record>> {
        let load = self.0.read(move |db| {
            let data: Option<String> = db.value(
                "SELECT (SELECT data FROM sessions WHERE id = ?)",
                [sha256_hex(id.to_string())],
            )?;
            Ok(data
                .and_then(|data| serde_json::from_str(&data).ok())
                .map(|record| Record { id, ..record }))
        });
        Ok(load.await?)
    }

    async fn delete(&self, &id: &Id) -> StoreResult<()> {
        Ok(self
            .0
            .write(move |tx| tx.delete("sessions", sha256_hex(id.to_string())).map(drop))
            .await?)
    }
}

pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run("DELETE FROM sessions WHERE saved_at < ?", [tx.now - ABSOLUTE_LIMIT]).map(drop)
}
