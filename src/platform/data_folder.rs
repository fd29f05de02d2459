//! How processes keep out of each other's way in the data folder. A lock ends with its process.

use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use crate::platform::config::Config;

/// Makes the folder if need be. Processes that start together set it up one after the other.
pub fn lock_for_setup(config: &Config) -> anyhow::Result<File> {
    let folder = config.data_folder();
    (DirBuilder::new().recursive(true).mode(0o700).create(folder))
        .with_context(|| format!("KEYSAT_DB_PATH: cannot create {}", folder.display()))?;
    let lock = File::open(folder).with_context(|| format!("cannot open {}", folder.display()))?;
    lock.lock()?;
    // SQLite would open the database for reading only, and fail at some later write.
    tempfile::tempfile_in(folder)
        .with_context(|| format!("cannot write to the data folder {}", folder.display()))?;
    Ok(lock)
}

fn serving_lock(config: &Config) -> PathBuf {
    config.db_path.with_added_extension("lock")
}

/// A second daemon would not hear of the first one's revocations.
pub fn lock_for_serving(config: &Config) -> anyhow::Result<File> {
    let path = serving_lock(config);
    let file = File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            bail!("another keysat is already serving {}; stop it first", config.db_path.display())
        }
        Err(TryLockError::Error(error)) => {
            Err(error).with_context(|| format!("cannot lock {}", path.display()))
        }
    }
}

pub fn is_being_served(config: &Config) -> bool {
    File::open(serving_lock(config)).is_ok_and(|file| file.try_lock_shared().is_err())
}

pub fn free_bytes(folder: &Path) -> std::io::Result<u64> {
    let disk = rustix::fs::statvfs(folder)?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}

pub fn database_bytes(config: &Config) -> u64 {
    config.db_path.metadata().map_or(0, |metadata| metadata.len())
}

/// What must stay free: room for a backup or an upgrade, which copy the database, and for growth.
pub fn reserve_for(database_bytes: u64) -> u64 {
    2 * database_bytes + (200 << 20)
}

/// Exists while a restore swaps files, so that half of one is never taken for an installation.
pub fn restore_marker(config: &Config) -> PathBuf {
    config.db_path.with_added_extension("restoring")
}
