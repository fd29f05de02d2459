//! The bytes of files, in the data folder. Each is named by its SHA-256, so it is there once.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use data_encoding::HEXLOWER;
use rusqlite::Connection;
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use super::ReleaseFile;
use crate::platform::app::App;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::platform::db::{Commit, Execute};
use crate::platform::error::{Error, Result};
use crate::platform::format;
use crate::platform::secrets::key_file;

pub const FOLDER: &str = "releases";
const UNFINISHED: &str = ".arriving-";
/// How often the free space is looked at, since other uploads and sales take some too.
const CHECK_EVERY: u64 = 4 << 20;

/// One that some release has.
#[derive(Clone)]
pub struct Stored {
    pub sha256: String,
    pub size: u64,
    /// Such as `paint.dmg of pixel-paint 1.4.0`.
    pub label: String,
}

impl Stored {
    /// Newest first. A database from before there were releases has none.
    pub fn all(db: &Connection) -> Result<Vec<Self>> {
        if !db.table_exists(None, "release_files")? {
            return Ok(Vec::new());
        }
        let sql = "SELECT sha256, size, release_files.name || ' of ' || slug || ' ' || version
                   FROM release_files JOIN releases ON releases.id = release_id
                   JOIN products ON products.id = product_id
                   GROUP BY sha256 ORDER BY max(release_files.rowid) DESC";
        db.rows(sql, [], |row| {
            let size = row.get::<_, i64>(1)?.unsigned_abs();
            Ok(Self { sha256: row.get(0)?, size, label: row.get(2)? })
        })
    }

    pub fn is_present(&self, config: &Config) -> bool {
        has(config, &self.sha256, self.size)
    }

    /// Reads all of it.
    pub fn is_intact(&self, config: &Config) -> bool {
        let read = || {
            let (mut file, mut hash) = (File::open(path(config, &self.sha256))?, Sha256::new());
            let mut buffer = vec![0; 1 << 18];
            while let count @ 1.. = file.read(&mut buffer)? {
                hash.update(&buffer[..count]);
            }
            io::Result::Ok(HEXLOWER.encode(&hash.finalize()))
        };
        read().is_ok_and(|hash| hash == self.sha256)
    }
}

pub fn folder(config: &Config) -> PathBuf {
    config.data_folder().join(FOLDER)
}

pub fn path(config: &Config, sha256: &str) -> PathBuf {
    folder(config).join(sha256)
}

fn has(config: &Config, sha256: &str, size: u64) -> bool {
    path(config, sha256).metadata().is_ok_and(|found| found.len() == size)
}

pub fn check_present(config: &Config, file: &ReleaseFile) -> Result<()> {
    if has(config, &file.sha256, file.size.unsigned_abs()) {
        return Ok(());
    }
    Err(Error::unavailable(format_args!(
        "the file {} is missing from the server; the seller has to upload it again",
        file.name
    )))
}

/// Refuses what would leave the database short of disk.
pub fn check_room(config: &Config, bytes: u64) -> Result<()> {
    let free = data_folder::free_bytes(config.data_folder())?;
    judge_room(free, data_folder::database_bytes(config), bytes)
}

fn judge_room(free: u64, database_bytes: u64, wanted: u64) -> Result<()> {
    let room = free.saturating_sub(data_folder::reserve_for(database_bytes));
    if wanted <= room {
        return Ok(());
    }
    Err(Error::unavailable(format_args!(
        "the server's disk has room for {} more, beside what the database needs; delete old \
         releases, or free some space",
        format::bytes(room.try_into().unwrap_or(i64::MAX))
    )))
}

/// A file on its way in. Dropping it leaves nothing behind.
pub struct Arriving {
    config: Config,
    file: NamedTempFile,
    hash: Sha256,
    pub size: u64,
}

/// One that is whole and on the disk, but not yet in its place.
pub struct Arrived {
    pub sha256: String,
    file: NamedTempFile,
}

impl Arriving {
    pub fn new(config: &Config, folder: &Path) -> Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let file = tempfile::Builder::new().prefix(UNFINISHED).tempfile_in(folder)?;
        file.as_file().lock()?;
        Ok(Self { config: config.clone(), file, hash: Sha256::new(), size: 0 })
    }

    pub fn add(&mut self, bytes: &[u8]) -> Result<()> {
        let size = self.size + bytes.len() as u64;
        if self.size == 0 || size / CHECK_EVERY > self.size / CHECK_EVERY {
            check_room(&self.config, bytes.len() as u64)?;
        }
        self.hash.update(bytes);
        self.size = size;
        Ok(self.file.write_all(bytes)?)
    }

    pub fn finish(self) -> Result<Arrived> {
        self.file.as_file().sync_all()?;
        Ok(Arrived { sha256: HEXLOWER.encode(&self.hash.finalize()), file: self.file })
    }
}

impl Arrived {
    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// In the folder that it arrived in.
    pub fn keep(self) -> Result<()> {
        let path = self.file.path().with_file_name(&self.sha256);
        self.file.persist(&path).map_err(|failed| failed.error)?;
        Ok(key_file::sync_folder_of(&path)?)
    }
}

/// Removes what a killed process left half written, which its lock gives away.
pub fn clear_unfinished(config: &Config) {
    for entry in fs::read_dir(folder(config)).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(UNFINISHED)
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Call it after the commit. It runs on the writer, so that no upload of the same bytes can come
/// between the look and the removal.
pub(super) async fn drop_unused(app: &App, hashes: Vec<String>) {
    let dropped = app.write_in(Commit::Alone, move |tx| {
        let mut held = Vec::new();
        for sha256 in hashes {
            let sql = "SELECT EXISTS (SELECT 1 FROM release_files WHERE sha256 = ?)";
            let path = path(&tx.app.config, &sha256);
            if !tx.value::<bool>(sql, [&sha256])?
                && let Ok(file) = File::open(&path)
            {
                // Freeing gigabytes takes a while, and happens when the file is closed.
                held.push(file);
                fs::remove_file(path)?;
            }
        }
        Ok(held)
    });
    match dropped.await {
        Ok(held) => _ = tokio::task::spawn_blocking(move || drop(held)).await,
        Err(error) => tracing::warn!(%error, "cannot remove a release's file"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_upload_leaves_room_for_two_more_databases() {
        let fits = |free: u64, database: u64, wanted: u64| {
            judge_room(free << 20, database << 20, wanted << 20).is_ok()
        };
        assert!(fits(1000, 100, 600) && !fits(1000, 100, 601) && !fits(100, 0, 1));
    }
}
