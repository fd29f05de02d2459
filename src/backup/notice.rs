//! What a restore leaves for the next start, which is when the lost time ends.
//!
//! It is a setting, since the restored database may have any released schema.

use anyhow::ensure;
use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use super::{archive, offsite};
use crate::billing::healing;
use crate::platform::app::App;
use crate::platform::clock::Time;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::platform::db::{self, Execute};
use crate::platform::error::Result;
use crate::platform::settings::Setting;

const NOTICE: Setting<Notice> = Setting::named("restored");

#[derive(Serialize, Deserialize)]
pub(super) struct Notice {
    pub copied_at: Time,
    /// The newest piece of the off-site copy, if that is what was restored.
    pub known: Option<u64>,
    pub heals: bool,
}

impl Notice {
    /// The data may itself be a restore that was never started.
    pub fn leave(self, db: &Connection) -> Result<()> {
        let Some(first) = NOTICE.get(db)? else { return NOTICE.set(db, &self) };
        let (copied_at, known) = (first.copied_at.min(self.copied_at), self.known.or(first.known));
        NOTICE.set(db, &Self { copied_at, known, ..self })
    }
}

/// A copy that was made by other means is at least as new as this.
pub(super) fn last_sign_of_life(db: &Connection) -> Result<Time> {
    let sql = "SELECT coalesce((SELECT occurred_at FROM audit_log ORDER BY id DESC LIMIT 1),
                               (SELECT max(created_at) FROM issuer_keys))";
    Ok(db.value::<Time>(sql, [])?.max(archive::last_taken_at(db)?.unwrap_or(Time::EPOCH)))
}

/// For a data folder that another tool has put back, such as StartOS.
pub fn leave(config: &Config, heals: bool) -> anyhow::Result<Time> {
    ensure!(config.db_path.exists(), "there is no database at {}", config.db_path.display());
    let (_alone, db) = (data_folder::lock_for_serving(config)?, db::open(&config.db_path)?);
    db::schema_version(&db)?;
    let copied_at = last_sign_of_life(&db)?;
    Notice { copied_at, known: None, heals }.leave(&db)?;
    Ok(copied_at)
}

/// Before the daemon answers anyone, or sends anything.
pub async fn take_up(app: &App) -> Result<()> {
    let Some(notice) = app.read(|db| NOTICE.get(db)).await? else { return Ok(()) };
    tracing::info!(copied_at = %notice.copied_at, "starting after a restore");
    app.write(move |tx| {
        offsite::start_over(tx, notice.known)?;
        healing::begin(tx, notice.copied_at, notice.heals)?;
        NOTICE.clear(tx)
    })
    .await
}
