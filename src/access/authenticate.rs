//! From a bearer token to an actor.

use anyhow::Context;
use subtle::ConstantTimeEq;

use super::admins::Admin;
use super::api_keys::ApiKey;
use super::{Actor, ActorKind, Rights, Visitor};
use crate::config::{Config, usable_master_key};
use crate::db::Select;
use crate::error::{Error, Result};
use crate::secrets::{Secret, key_file};

pub struct MasterKeys {
    pub current: Secret,
    previous: Option<Secret>,
}

impl MasterKeys {
    pub fn load(config: &Config) -> anyhow::Result<Self> {
        let current = if let Some(key) = &config.master_key {
            key.clone()
        } else {
            let path = config.data_folder().join("master.key");
            usable_master_key(key_file::read_or_create(&path)?)
                .with_context(|| format!("the master key in {}", path.display()))?
        };
        Ok(Self { current, previous: config.previous_master_key.clone() })
    }

    fn label_of(&self, token_hash: &str) -> Option<&'static str> {
        let matches = |key: &Secret| bool::from(key.hash().as_bytes().ct_eq(token_hash.as_bytes()));
        if matches(&self.current) {
            return Some("master key");
        }
        self.previous.as_ref().filter(|key| matches(key)).map(|_| "previous master key")
    }
}

/// Reads the key's row on every request, so a revocation bites on the next one.
pub async fn authenticate(visitor: &Visitor, token: &Secret) -> Result<Actor> {
    recognise(visitor, token.hash()).await
}

/// The present rights of a caller who proved themself earlier. `hash` must come from our own records.
pub async fn recognise(visitor: &Visitor, hash: String) -> Result<Actor> {
    let (app, address) = (&visitor.app, Some(visitor.address));
    if let Some(label) = app.master_keys.label_of(&hash) {
        return Ok(Actor {
            kind: ActorKind::Master,
            label: label.into(),
            hash,
            address,
            rights: Rights::all(),
        });
    }
    app.read(move |db| {
        if let Some(admin) = Admin::with_hash(db, &hash)? {
            return Ok(admin.actor(address));
        }
        let key = (Select::<ApiKey>::all().with("token_hash = ?", &hash).first(db)?)
            .ok_or_else(|| Error::forbidden("the bearer token is not a key of this server"))?;
        let actor = key.actor(db.now, address)?;
        db.app.activity.key_used(key.id, db.now);
        Ok(actor)
    })
    .await
}
