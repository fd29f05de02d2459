//! Remembers standings, so that a repeat validation needs no signature check and no database.
//!
//! Each license maps to a version counter, and an entry counts only while its counter stands still.
//! Triggers note every change to a license or its seats, so no operation can forget to. The writer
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

use super::key::FingerprintHash;
use super::presented::Presented;
use super::standing::{Refusal, Standing};
use crate::app::App;
use crate::error::Result;
use crate::id::LicenseId;
use crate::secrets::Secret;

const MAX_BYTES: u64 = 32 << 20;
const EXPECTED_ENTRIES: usize = 30_000;
/// Licenses that share a counter only cost each other a reload.
const COUNTERS: usize = 4096;

const TRIGGERS: &str = "
    CREATE TEMP TRIGGER license_edited AFTER UPDATE ON licenses
    WHEN NEW.validation_count = OLD.validation_count -- not when activity is flushed
    BEGIN SELECT license_changed(NEW.id); END;
    CREATE TEMP TRIGGER seat_taken AFTER INSERT ON machines
    BEGIN SELECT license_changed(NEW.license_id); END;
    CREATE TEMP TRIGGER seat_released AFTER UPDATE OF deactivated_at ON machines
    BEGIN SELECT license_changed(NEW.license_id); END;
";

/// The key's hash, so that no key is kept in memory or compared in variable time.
type Lookup = ([u8; 32], Option<FingerprintHash>);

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

    /// Installs the triggers on the writer's connection, and returns what it must run after a commit.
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
        writer.execute_batch(TRIGGERS)?;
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

/// The outer error is a fault of ours, and the inner one a fault of the key.
pub async fn standing(
    app: &App,
    key: &str,
    fingerprint: Option<FingerprintHash>,
) -> Result<Result<Arc<Standing>, Refusal>> {
    let cache = &app.standings;
    let lookup = (Sha256::digest(key).into(), fingerprint);
    let known = match cache.entries.get(&lookup) {
        Some(entry) if entry.version == cache.version(entry.standing.license.id) => {
            return Ok(Ok(entry.standing));
        }
        outdated => outdated.map(|entry| entry.standing.presented.clone()),
    };
    let key = Secret::from(key.to_owned());
    app.read(move |db| {
        let cache = &db.app.standings;
        let presented =
            match known.map_or_else(|| Presented::read(db, key.expose()), |known| Ok(Ok(known)))? {
                Ok(presented) => presented,
                Err(fault) => return Ok(Err(fault.into())),
            };
        let version = cache.version(presented.license_id());
        // The look-up of an imported key may have taken a snapshot from before that version.
        db.execute_batch("COMMIT; BEGIN")?;
        let standing = Standing::load(db, presented, fingerprint)?.map(Arc::new);
        if let Ok(standing) = &standing {
            cache.entries.insert(lookup, Entry { version, standing: standing.clone() });
        }
        Ok(standing)
    })
    .await
}
