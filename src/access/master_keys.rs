//! The master key, and its rotation.

use anyhow::Context;
use serde_json::json;
use subtle::ConstantTimeEq;

use super::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::App;
use crate::platform::clock::{MINUTE, Time};
use crate::platform::config::{Config, usable_master_key};
use crate::platform::error::{Error, Result};
use crate::platform::secrets::{RotationStage, Secret, key_file};
use crate::platform::settings::Setting;

/// The hash of the old key, and when it was last presented.
const PREVIOUS_USE: Setting<(String, Time)> = Setting::named("previous_master_key_use");

pub struct MasterKeys {
    pub current: Secret,
    previous: Option<Secret>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Which {
    Current,
    Previous,
}

impl MasterKeys {
    pub fn load_or_create(config: &Config) -> anyhow::Result<Self> {
        if config.master_key.is_none() {
            key_file::read_or_create(&config.master_key_file())?;
        }
        Self::load(config)
    }

    /// Read for each admin request, so that a rotation needs no restart.
    pub fn load(config: &Config) -> anyhow::Result<Self> {
        let previous = config.previous_master_key.clone();
        if let Some(current) = config.master_key.clone() {
            return Ok(Self { current, previous });
        }
        let path = config.master_key_file();
        let current = usable_master_key(key_file::read(&path)?)
            .with_context(|| format!("the master key in {}", path.display()))?;
        Ok(Self { previous: key_file::previous(&path, &current).or(previous), current })
    }

    pub(super) fn which(&self, token_hash: &str) -> Option<Which> {
        let matches = |key: &Secret| bool::from(key.hash().as_bytes().ct_eq(token_hash.as_bytes()));
        if matches(&self.current) {
            return Some(Which::Current);
        }
        self.previous.as_ref().filter(|key| matches(key)).map(|_| Which::Previous)
    }
}

/// Writes once a minute at most, and never fails the request that it notes.
pub(super) async fn note_previous_use(app: &App, hash: String) {
    let now = app.clock.now();
    let last = app.read(|db| PREVIOUS_USE.get(db)).await.ok().flatten();
    if last.is_none_or(|(noted, at)| noted != hash || now - at >= MINUTE)
        && let Err(error) = app.write(move |tx| PREVIOUS_USE.set(tx, &(hash, now))).await
    {
        tracing::error!(%error, "cannot note a use of the previous master key");
    }
}

pub struct RotationUnderWay {
    pub old_key_last_used: Option<Time>,
}

pub async fn rotation(permit: Permit<can::Govern>) -> Result<Option<RotationUnderWay>> {
    permit
        .read(|db, _| {
            let previous = MasterKeys::load(&db.app.config).ok().and_then(|keys| keys.previous);
            let last_use = PREVIOUS_USE.get(db)?;
            Ok(previous.map(|key| RotationUnderWay {
                old_key_last_used: last_use
                    .filter(|(hash, _)| *hash == key.hash())
                    .map(|(_, at)| at),
            }))
        })
        .await
}

/// Returns the new key, when it starts one.
pub async fn rotate(permit: Permit<can::Govern>, stage: RotationStage) -> Result<Option<Secret>> {
    permit
        .write(Action::MasterKeyRotate, json!({"stage": stage}), move |tx, _, _| {
            if tx.app.config.master_key.is_some() {
                return Err(Error::conflict(
                    "the master key comes from KEYSAT_ADMIN_API_KEY, so rotate it there, \
                     with the old one in KEYSAT_ADMIN_API_KEY_PREVIOUS",
                ));
            }
            let path = tx.app.config.master_key_file();
            let new_key = match stage {
                RotationStage::Start => key_file::start_rotation(&path).map(Some),
                RotationStage::Finish => key_file::finish_rotation(&path).map(|()| None),
                RotationStage::Undo => key_file::undo_rotation(&path).map(|()| None),
            };
            let new_key = new_key.map_err(|error| Error::conflict(format_args!("{error:#}")))?;
            Ok(Outcome::Changed(Target::new("key_file", "master.key"), new_key))
        })
        .await
}
