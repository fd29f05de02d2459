//! Remembers standings, so that a repeat validation needs no signature check and no database.
//!
//! Each license maps to a version counter, and an entry counts only while its counter stands still.
//! A trigger notes every change to a license or its seats, so no operation can forget to. The writer
//! moves the counters after the commit and before it answers, and a reader looks at the counter
//! before it reads the database. So once a revocation is answered, no older entry is served.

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
use crate::app::{App, Db};
use crate::db::Execute;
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
        let Standing { license, .. } = &*entry.standing;
        let entitlements = 2 * license.entitlements.iter().count();
        let prose: usize = [&license.note, &license.status_reason]
            .into_iter()
            .flatten()
            .map(|text| text.len())
            .sum();
        (1024 + 128 * entitlements + prose) as u64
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

    /// Installs the trigger on the writer's connection, and returns what it must run after a commit.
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

    fn version(&self, id: LicenseId) -> u64 {
        self.versions.of(id).load(Ordering::SeqCst)
    }
}

pub async fn standing(app: &App, key: &str, fingerprint: Option<FingerprintHash>) -> Result<Found> {
    let cache = &app.standings;
    let lookup = (Sha256::digest(key).into(), fingerprint);
    let presented = match cache.entries.get(&lookup) {
        Some(entry) if entry.version == cache.version(entry.standing.license.id) => {
            return Ok(Ok(entry.standing));
        }
        Some(outdated) => outdated.standing.presented.clone(),
        None => return Box::pin(first_sight(app, key, lookup)).await,
    };
    app.read_for_validation(move |db| load(db, lookup, presented)).await
}

/// A key with the digest that was noted when it was signed needs no signature check.
async fn first_sight(app: &App, key: &str, lookup: Lookup) -> Result<Found> {
    let _turn = if let Some(unchecked) = Unchecked::read(key) {
        let (digest, payload) = (app.issuer.digest(&unchecked), unchecked.payload);
        let known = app.read_for_validation(move |db| {
            let version = db.app.standings.version(payload.license_id);
            let sql = "SELECT EXISTS (SELECT 1 FROM licenses WHERE id = ? AND key_digest = ?)";
            let is_known: bool = db.value(sql, (payload.license_id, digest))?;
            let presented = Presented::Signed { payload, by_current_key: true };
            is_known.then(|| load_as_of(db, lookup, presented, version)).transpose()
        });
        if let Some(found) = known.await? {
            return Ok(found);
        }
        SIGNATURE_CHECK.acquire().await.ok()
    } else {
        None
    };
    let key = Secret::from(key.to_owned());
    match app.read(move |db| Presented::read(db, key.expose())).await? {
        Ok(presented) => app.read_for_validation(move |db| load(db, lookup, presented)).await,
        Err(fault) => Ok(Err(fault.into())),
    }
}

fn load(db: &Db<'_>, lookup: Lookup, presented: Presented) -> Result<Found> {
    let version = db.app.standings.version(presented.license_id());
    load_as_of(db, lookup, presented, version)
}

/// `version` must be from before the first query, which takes the snapshot.
fn load_as_of(db: &Db<'_>, lookup: Lookup, presented: Presented, version: u64) -> Result<Found> {
    let found = Standing::load(db, presented, lookup.1)?.map(Arc::new);
    if let Ok(standing) = &found {
        db.app.standings.entries.insert(lookup, Entry { version, standing: standing.clone() });
    }
    Ok(found)
}
