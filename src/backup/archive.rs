//! One archive of the database, the key files and the files of releases: a gzipped tar, so that
//! any tool can open it.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::restore;
use super::staging::Staging;
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::App;
use crate::platform::clock::Time;
use crate::platform::config::Config;
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::input::NoFilter;
use crate::platform::secrets::key_file;
use crate::platform::settings::Setting;
use crate::platform::{background, db};
use crate::releases::store::{self, Stored};

pub const MEDIA_TYPE: &str = "application/gzip";
pub(super) const DATABASE: &str = "keysat.db";
pub(super) const SECRET_KEY: &str = "secret.key";
pub(super) const KEY_FILES: [&str; 4] =
    ["secret.key.previous", SECRET_KEY, "master.key.previous", "master.key"];
const LAST_BACKUP: Setting<Time> = Setting::named("last_backup_at");

/// Each key file's name in an archive, and its place in an installation.
pub fn key_files(config: &Config) -> [(&'static str, PathBuf); 4] {
    let (secret, master) = (config.secret_key_file(), config.master_key_file());
    let paths =
        [key_file::previous_path(&secret), secret, key_file::previous_path(&master), master];
    std::array::from_fn(|index| (KEY_FILES[index], paths[index].clone()))
}

/// The data as it is at one moment, however busy the daemon is.
pub async fn create(permit: Permit<can::Govern>, _: NoFilter) -> Result<Download> {
    let target = Target::new("backup", "archive");
    permit.write(Action::BackupCreate, (), |_, _, ()| Ok(Outcome::Changed(target, ()))).await?;
    let (app, runtime) = (permit.app().clone(), tokio::runtime::Handle::current());
    let (config, now) = (app.config.clone(), app.clock.now());
    let staging = background::spawn(move || snapshot(&config, now)).await?;
    let name = format!("keysat-{}.tar.gz", now.date());
    Ok(Download::file(name, MEDIA_TYPE, move |out| {
        pack(&app.config, staging.path(), out)?;
        runtime.block_on(note(&app, now));
        Ok(())
    }))
}

fn snapshot(config: &Config, now: Time) -> Result<Staging> {
    let staging = Staging::new(config).map_err(|error| {
        Error::unavailable(format_args!("cannot write to the data folder: {}", error.kind()))
    })?;
    let copy = staging.path().join(DATABASE);
    db::copy(&config.db_path, &copy)?;
    // So that a restored server knows of the backup that it came from.
    LAST_BACKUP.set(&db::open(&copy).map_err(Error::internal)?, &now)?;
    for (name, path) in key_files(config).into_iter().filter(|(_, path)| path.exists()) {
        fs::copy(path, staging.path().join(name))?;
    }
    // An archive that would not restore is worse than none, since it is relied on.
    restore::check_keys_fit(staging.path())
        .map_err(|error| Error::conflict(format_args!("no backup was made: {error:#}")))?;
    Ok(staging)
}

/// A release's file that is gone by now is left out, and a restore says so.
fn pack(config: &Config, folder: &Path, out: &mut dyn Write) -> Result<()> {
    let files = Stored::all(&db::open(&folder.join(DATABASE)).map_err(Error::internal)?)?;
    let mut archive = tar::Builder::new(GzEncoder::new(out, Compression::fast()));
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        archive.append_path_with_name(entry.path(), entry.file_name())?;
    }
    for Stored { sha256, .. } in files {
        if let Ok(mut file) = fs::File::open(store::path(config, &sha256)) {
            archive.append_file(Path::new(store::FOLDER).join(sha256), &mut file)?;
        }
    }
    Ok(archive.into_inner()?.finish()?.flush()?)
}

async fn note(app: &App, taken_at: Time) {
    if let Err(error) = app.write(move |tx| LAST_BACKUP.set(tx, &taken_at)).await {
        tracing::warn!(%error, "cannot note the time of a backup");
    }
}

pub fn last_taken_at(db: &rusqlite::Connection) -> Result<Option<Time>> {
    LAST_BACKUP.get(db)
}

pub async fn last(permit: Permit<can::Govern>) -> Result<Option<Time>> {
    permit.read(|db, _| last_taken_at(db)).await
}

/// For an operator whose backups are made by other means, such as StartOS.
pub async fn note_outside_backup(permit: Permit<can::Govern>) -> Result<()> {
    permit
        .write(Action::SettingsUpdate, (), |tx, _, ()| {
            LAST_BACKUP.set(tx, &tx.now)?;
            Ok(Outcome::Changed(Target::setting(LAST_BACKUP.name()), ()))
        })
        .await
}
