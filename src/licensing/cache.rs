//! Remembers resolved keys, so that a repeat validation needs no signature check and no database.
//!
//! Each license maps to a version counter, and an entry counts only while its counter stands still.
//! A trigger notes every change to a license or its seats, so no operation can forget to. The
//! writer moves the counters after the commit and before it answers, and a reader looks at the
//! counter before it reads the database. So once a revocation is answered, no older entry is
//! served. Another process cannot move the counters, and has the whole cache dropped instead.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;

use super::presented::Presented;
use super::resolved_key::{Refusal, ResolvedKey};
use crate::licensing::{Issuer, State};
use crate::platform::app::{App, Tx};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;
use crate::platform::license_key::{FingerprintHash, Unchecked};
use crate::platform::secrets::Secret;
use crate::platform::settings::Setting;

const MAX_BYTES: u64 = 32 << 20;
const EXPECTED_ENTRIES: usize = 20_000;
/// Licenses that share a counter only cost each other a reload.
const COUNTERS: usize = 4096;

/// A change of seats changes the license's `active_count`.
const TRIGGER: &str = "CREATE TEMP TRIGGER license_edited AFTER UPDATE ON licenses
                       BEGIN SELECT license_changed(NEW.id); END";

/// Moves when licenses may have been changed by another process, as by `keysat import`.
const GENERATION: Setting<u64> = Setting::named("license_generation");
pub const NOTICED_WITHIN: Duration = Duration::from_secs(1);

/// One at a time, so that forged keys take a share of one core at most, and delay no known key.
static SIGNATURE_CHECK: Semaphore = Semaphore::const_new(1);

/// The key's hash, so that no key is kept in memory or compared in variable time.
type Lookup = ([u8; 32], Option<FingerprintHash>);

/// Its error is a fault of the key, and not of ours.
type Found = Result<Arc<ResolvedKey>, Refusal>;

#[derive(Clone)]
struct Entry {
    version: u64,
    resolved: Arc<ResolvedKey>,
}

#[derive(Clone)]
struct RoughBytes;

impl Weighter<Lookup, Entry> for RoughBytes {
    fn weight(&self, _: &Lookup, entry: &Entry) -> u64 {
        (1152 + 256 * entry.resolved.license.entitlements.iter().count()) as u64
    }
}

#[derive(Clone)]
struct Versions(Arc<[AtomicU64]>);

impl Versions {
    fn of(&self, id: LicenseId) -> &AtomicU64 {
        let [.., high, low] = *id.0.as_bytes();
        &self.0[usize::from(u16::from_be_bytes([high, low])) % COUNTERS]
    }
}

pub struct ValidationCache {
    entries: Cache<Lookup, Entry, RoughBytes>,
    versions: Versions,
}

impl ValidationCache {
    pub fn new() -> Self {
        Self {
            entries: Cache::with_weighter(EXPECTED_ENTRIES, MAX_BYTES, RoughBytes),
            versions: Versions((0..COUNTERS).map(|_| AtomicU64::new(0)).collect()),
        }
    }

    /// Installs the trigger on the writer's connection, and returns what it must run after a
    /// commit.
    pub fn watch(&self, writer: &Connection) -> Result<impl Fn() + Send + use<>> {
        let changed = Arc::new(Mutex::new(Vec::<LicenseId>::new()));
        let noted = changed.clone();
        writer.create_scalar_function(
            "license_changed",
            1,
            FunctionFlags::SQLITE_UTF8,
            move |call| {
                noted.lock().push(call.get(0)?);
                Ok(true)
            },
        )?;
        writer.execute_batch(TRIGGER)?;
        let versions = self.versions.clone();
        Ok(move || {
            for id in changed.lock().drain(..) {
                versions.of(id).fetch_add(1, Ordering::SeqCst);
            }
        })
    }

    /// After a change of issuer key, which bears on every entry.
    pub fn forget_all(&self) {
        self.versions.0.iter().for_each(|version| _ = version.fetch_add(1, Ordering::SeqCst));
        self.entries.clear();
    }

    /// `version` must be from before the snapshot.
    fn remember(&self, lookup: Lookup, version: u64, found: Result<ResolvedKey, Refusal>) -> Found {
        let resolved = Arc::new(found?);
        self.entries.insert(lookup, Entry { version, resolved: resolved.clone() });
        Ok(resolved)
    }

    fn version(&self, id: LicenseId) -> u64 {
        self.versions.of(id).load(Ordering::SeqCst)
    }
}

pub fn forget_all(app: &App) {
    State::of(app).cache.forget_all();
}

pub fn outdate_everywhere(tx: &Tx<'_>) -> Result<()> {
    GENERATION.set(tx, &(GENERATION.get(tx)?.unwrap_or_default() + 1))
}

/// Runs until it is dropped.
pub async fn follow_other_processes(app: App) {
    let mut seen = None;
    loop {
        tokio::time::sleep(NOTICED_WITHIN / 2).await;
        if let Ok(now) = app.look_up(|db| GENERATION.get(db)).await
            && std::mem::replace(&mut seen, now) != now
        {
            forget_all(&app);
        }
    }
}

pub async fn resolve(app: &App, key: &str, fingerprint: Option<FingerprintHash>) -> Result<Found> {
    let cache = &State::of(app).cache;
    let lookup = (Sha256::digest(key).into(), fingerprint);
    match cache.entries.get(&lookup) {
        Some(entry) if entry.version == cache.version(entry.resolved.license.id) => {
            Ok(Ok(entry.resolved))
        }
        // Boxed, so that the future of a repeat stays small.
        Some(outdated) => Box::pin(load(app, lookup, outdated.resolved.presented.clone())).await,
        None => Box::pin(first_sight(app, key, lookup)).await,
    }
}

async fn first_sight(app: &App, key: &str, lookup: Lookup) -> Result<Found> {
    let lock = match Unchecked::read(key) {
        Some(unchecked) => match load_by_digest(app, lookup, unchecked).await? {
            Some(found) => return Ok(found),
            None => SIGNATURE_CHECK.acquire().await.ok(),
        },
        None => None,
    };
    let key = Secret::from(key.to_owned());
    let text = key.clone();
    match app.read(move |db| Presented::read(db, text.expose())).await? {
        Ok(presented) => {
            drop(lock);
            if matches!(presented, Presented::Signed { .. }) {
                (State::of(app).heal)(app.clone(), key).await?;
            }
            load(app, lookup, presented).await
        }
        Err(fault) => Ok(Err(fault.into())),
    }
}

/// A key with the digest that was noted when it was signed needs no signature check.
async fn load_by_digest(app: &App, lookup: Lookup, key: Unchecked) -> Result<Option<Found>> {
    let ((digest, signer), payload) = (Issuer::of(app).digest(&key), key.payload);
    let version = State::of(app).cache.version(payload.license_id);
    app.look_up(move |db| {
        let presented = Presented::Signed { payload, signer };
        let Some(license) = presented.license().with("key_digest = ?", digest).first(db)? else {
            return Ok(None);
        };
        let found = ResolvedKey::of(db, presented, lookup.1, license)?;
        Ok(Some(State::of(db.app).cache.remember(lookup, version, found)))
    })
    .await
}

async fn load(app: &App, lookup: Lookup, presented: Presented) -> Result<Found> {
    let version = State::of(app).cache.version(presented.license_id());
    app.look_up(move |db| {
        Ok(State::of(db.app).cache.remember(
            lookup,
            version,
            ResolvedKey::load(db, presented, lookup.1)?,
        ))
    })
    .await
}
