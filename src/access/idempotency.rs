//! Safe retries. The first answer is stored in the transaction of its change, and a repeat gets it
//! again.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use serde::Serialize;
use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::access::State;
use crate::platform::app::{App, Tx};
use crate::platform::clock::DAY;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::secrets::{Purpose, Sealed, Secret, sha256_hex};

pub const HEADER: &str = "Idempotency-Key";
pub const MAX_LENGTH: usize = 255;
/// Without a credential, the key alone proves who asked first.
pub const MIN_ANONYMOUS_LENGTH: usize = 32;
const KEEP_FOR: i64 = 2 * DAY;

/// One caller's key, for one request.
#[derive(Clone)]
pub struct IdempotencyKey {
    id: String,
    request_hash: String,
}

record! {
    struct Record in "idempotency_records" {
        request_hash: String,
        sealed_answer: Sealed,
    }
}

/// The idempotency keys that are being served, so that parallel copies wait for the first.
#[derive(Default)]
pub struct KeyLocks(parking_lot::Mutex<HashMap<String, Weak<Mutex<()>>>>);

impl IdempotencyKey {
    /// `caller` is the hash of a credential, if there is one.
    pub fn new(caller: Option<&str>, key: &[u8], request: &str) -> Result<Self> {
        let min = if caller.is_some() { 1 } else { MIN_ANONYMOUS_LENGTH };
        if !(min..=MAX_LENGTH).contains(&key.len()) {
            return Err(Error::invalid(
                HEADER,
                format_args!("must be {min} to {MAX_LENGTH} characters; use a random UUID"),
            ));
        }
        Ok(Self::of(caller, key, request))
    }

    /// For a key that serves many requests, each of which acts once.
    pub fn derived(caller: Option<&str>, key: &Secret, request: &str) -> Self {
        Self::of(caller, key.sign(request.as_bytes()).as_bytes(), "")
    }

    fn of(caller: Option<&str>, key: &[u8], request: &str) -> Self {
        let id = sha256_hex([caller.unwrap_or_default().as_bytes(), b" ", key].concat());
        // Keyed, since a request can hold a password that a plain hash would let one guess at.
        let request_hash = Secret::from(sha256_hex(key)).sign(request.as_bytes());
        Self { id, request_hash }
    }

    pub async fn lock(&self, app: &App) -> OwnedMutexGuard<()> {
        let turn = {
            let mut turns = State::of(app).idempotency_locks.0.lock();
            turns.retain(|_, turn| turn.strong_count() > 0);
            let turn = turns.get(&self.id).and_then(Weak::upgrade).unwrap_or_default();
            turns.insert(self.id.clone(), Arc::downgrade(&turn));
            turn
        };
        turn.lock_owned().await
    }

    pub(super) fn store_answer(&self, tx: &Tx<'_>, json: String) -> Result<()> {
        let sealed_answer = tx.app.vault.seal(Purpose::Answer, &json.into());
        let Self { id, request_hash } = self;
        tx.insert(
            "idempotency_records",
            columns![id, request_hash, sealed_answer, created_at: tx.now],
        )
    }

    /// The JSON that the first request was answered with.
    pub async fn first_answer(&self, app: &App) -> Result<Option<Secret>> {
        let Self { id, request_hash } = self.clone();
        app.read(move |db| match Select::<Record>::all().with("id = ?", id).first(db)? {
            None => Ok(None),
            Some(first) if first.request_hash == request_hash => {
                db.app.vault.open(Purpose::Answer, &first.sealed_answer).map(Some)
            }
            Some(_) => Err(Error::conflict("was used for a different request").at(HEADER)),
        })
        .await
    }
}

pub fn remember(tx: &Tx<'_>, key: Option<&IdempotencyKey>, answer: &impl Serialize) -> Result<()> {
    key.map_or(Ok(()), |key| key.store_answer(tx, serde_json::to_string(answer)?))
}

pub fn replace(
    tx: &Tx<'_>,
    idempotency_key: &IdempotencyKey,
    answer: &impl Serialize,
) -> Result<()> {
    tx.run("DELETE FROM idempotency_records WHERE id = ?", [&idempotency_key.id])?;
    remember(tx, Some(idempotency_key), answer)
}

pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run("DELETE FROM idempotency_records WHERE created_at < ?", [tx.now - KEEP_FOR]).map(drop)
}

/// A repeat sees a secret again only while that is in force, and they could still have it made.
pub fn outdated_answer(what_happened: &str) -> Error {
    Error::conflict(format_args!("this was done already, and {what_happened} since"))
}
