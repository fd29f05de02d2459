//! Remembers standings, so that a repeat validation needs no signature check and no database.
//!
//! Each license maps to a version counter, and an entry counts only while its counter stands still.
//! A trigger notes every change to a license or its seats, so no operation can forget to. The
//! writer moves the counters after the commit and before it answers, and a reader looks at the
//! counter before it reads the database. So once a revocation is answered, no older entry is
//! served.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;

use super::key::{FingerprintHash, Unchecked};
use super::presented::Presented;
use super::standing::{Refusal, Standing};
use crate::app::App;
use crate::error::Result;
use crate::id::LicenseId;
use crate::secrets::Secret;

const MAX_BYTES: u64 = 24 << 20;
const EXPECTED_ENTRIES: usize = 20_000;
/// Licenses that share a counter only cost each other a reload.
const COUNTERS: usize = 4096;

/// A change of seats changes the license's `active_count`.
const TRIGGER: &str = "CREATE TEMP TRIGGER license_edited AFTER UPDATE ON licenses
                       BEGIN SELECT license_changed(NEW.id); END";

/// One at a time, so that forged keys take a share of one core at most, and delay no known key.
static SIGNATURE_CHECK: Semaphore = Semaphore::const_new(1);

/// The key's hash, so that no key is kept in memory or compared in variable time.
type Lookup = ([u8; 32], Option<FingerprintHash>);

/// Its error is a fault of the key, and not of ours.
type Found = Result<Arc<Standing>, Refusal>;

#[derive(Clone)]
struct Entry {
    version: u64,
    standing: Arc<Standing>,
}

#[derive(Clone)]
struct RoughBytes;

impl Weighter<Lookup, Entry> for RoughBytes {
    fn weight(&self, _: &Lookup, entry: &Entry) -> u64 {
        (768 + 256 * entry.standing.license.entitlements.iter().count()) as u64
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

pub struct StandingCache {
    entries: Cache<Lookup, Entry, RoughBytes>,
    versions: Versions,
}

impl StandingCache {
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
    fn remember(&self, lookup: Lookup, version: u64, found: Result<Standing, Refusal>) -> Found {
        let standing = Arc::new(found?);
        self.entries.insert(lookup, Entry { version, standing: standing.clone() });
        Ok(standing)
    }

    fn version(&self, id: LicenseId) -> u64 {
        self.versions.of(id).load(Ordering::SeqCst)
    }
}

pub async fn standing(app: &App, key: &str, fingerprint: Option<FingerprintHash>) -> Result<Found> {
    let cache = &app.standings;
    let lookup = (Sha256::digest(key).into(), fingerprint);
    match cache.entries.get(&lookup) {
        Some(entry) if entry.version == cache.version(entry.standing.license.id) => {
            Ok(Ok(entry.standing))
        }
        // Boxed, so that the future of a repeat stays small.
        Some(outdated) => Box::pin(load(app, lookup, outdated.standing.presented.clone())).await,
        None => Box::pin(first_sight(app, key, lookup)).await,
    }
}

async fn first_sight(app: &App, key: &str, lookup: Lookup) -> Result<Found> {
    let _turn = match Unchecked::read(key) {
        Some(unchecked) => match load_by_digest(app, lookup, unchecked).await? {
            Some(found) => return Ok(found),
            None => SIGNATURE_CHECK.acquire().await.ok(),
        },
        None => None,
    };
    let key = Secret::from(key.to_owned());
    match app.read(move |db| Presented::read(db, key.expose())).await? {
        Ok(presented) => load(app, lookup, presented).await,
        Err(fault) => Ok(Err(fault.into())),
    }
}

/// A key with the digest that was noted when it was signed needs no signature check.
async fn load_by_digest(app: &App, lookup: Lookup, key: Unchecked) -> Result<Option<Found>> {
    let ((digest, signer), payload) = (app.issuer.digest(&key), key.payload);
    let version = app.standings.version(payload.license_id);
    app.look_up(move |db| {
        let presented = Presented::Signed { payload, signer };
        let Some(license) = presented.license().with("key_digest = ?", digest).first(db)? else {
            return Ok(None);
        };
        let found = Standing::of(db, presented, lookup.1, license)?;
        Ok(Some(db.app.standings.remember(lookup, version, found)))
    })
    .await
}

async fn load(app: &App, lookup: Lookup, presented: Presented) -> Result<Found> {
    let version = app.standings.version(presented.license_id());
    app.look_up(move |db| {
        Ok(db.app.standings.remember(lookup, version, Standing::load(db, presented, lookup.1)?))
    })
    .await
}
