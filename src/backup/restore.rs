//! Putting an archive or the off-site copy in place. Nothing is touched until all of it has been
//! checked.

use std::fmt::Display;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use flate2::bufread::GzDecoder;
use tokio::runtime::Handle;

use super::archive::{DATABASE, KEY_FILES, SECRET_KEY, key_files};
use super::notice::{self, Notice};
use super::offsite::Source;
use super::staging::Staging;
use crate::licensing::Issuer;
use crate::platform::clock::Time;
use crate::platform::config::Config;
use crate::platform::secrets::{Vault, key_file};
use crate::platform::{data_folder, db};
use crate::releases::store::{self, Arrived, Arriving, Stored};

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether existing data may be moved aside.
    pub overwrite: bool,
    pub heals: bool,
}

pub struct Restored {
    pub copied_at: Time,
    /// The folder that the replaced data was moved to.
    pub kept: Option<PathBuf>,
}

pub fn from_archive(config: &Config, archive: &Path, options: Options) -> anyhow::Result<Restored> {
    let file = File::open(archive).with_context(|| format!("cannot read {}", archive.display()))?;
    restore(config, options, &archive.display(), |folder| {
        unpack(config, file, folder)?;
        check(folder)?;
        Ok((notice::last_sign_of_life(&db::open(&folder.join(DATABASE))?)?, None))
    })
}

/// Blocks. `report` is told how many pieces are done, of how many.
pub fn from_offsite(
    config: &Config,
    source: &Source,
    options: Options,
    runtime: &Handle,
    mut report: impl FnMut(usize, usize),
) -> anyhow::Result<Restored> {
    // The download may take long.
    check_may_replace(config, options, Some(&config.db_path).filter(|path| path.exists()))?;
    restore(config, options, &format_args!("the copy at {}", source.url), |folder| {
        let fetched = source.fetch(config, runtime, folder, &mut |done, all| {
            report(done, all);
            Ok(())
        })?;
        Ok((fetched.copied_at, Some(fetched.known)))
    })
}

fn check_may_replace(
    config: &Config,
    options: Options,
    file: Option<&PathBuf>,
) -> anyhow::Result<()> {
    match file.filter(|_| !options.overwrite && !data_folder::restore_marker(config).exists()) {
        Some(path) => {
            bail!("{} exists; to replace this installation's data, add --overwrite", path.display())
        }
        None => Ok(()),
    }
}

/// `stage` fills a folder. It returns the time of that data, and its newest off-site piece.
fn restore(
    config: &Config,
    options: Options,
    what: &dyn Display,
    stage: impl FnOnce(&Path) -> anyhow::Result<(Time, Option<u64>)>,
) -> anyhow::Result<Restored> {
    let _setup = data_folder::lock_for_setup(config)?;
    let _serving = data_folder::lock_for_serving(config)?;
    let staging = Staging::new(config)?;
    let (copied_at, known) = stage(staging.path())
        .with_context(|| format!("{what} cannot be restored, and nothing was changed"))?;
    let notice = Notice { copied_at, known, heals: options.heals };
    notice.leave(&db::open(&staging.path().join(DATABASE))?)?;

    let marker = data_folder::restore_marker(config);
    let in_the_way = in_the_way(config, staging.path());
    check_may_replace(config, options, in_the_way.first())?;
    move_release_files(config, staging.path())?;
    File::create(&marker)?;
    key_file::sync_folder_of(&marker)?;
    let kept = set_aside(config, &in_the_way)?;
    for (name, path) in key_files(config) {
        if staging.path().join(name).exists() && !path.exists() {
            key_file::write(&path, &key_file::read(&staging.path().join(name))?)?;
        }
    }
    fs::rename(staging.path().join(DATABASE), &config.db_path)?;
    key_file::sync_folder_of(&marker)?;
    fs::remove_file(&marker)?;
    key_file::sync_folder_of(&marker)?;
    Ok(Restored { copied_at, kept })
}

/// Takes only the files that a backup holds, so that no name in an archive can lead elsewhere.
fn unpack(config: &Config, file: File, folder: &Path) -> anyhow::Result<()> {
    let extract = || {
        let mut archive = tar::Archive::new(GzDecoder::new(BufReader::new(file)));
        for entry in archive.entries()? {
            let mut entry = entry?;
            let path = entry.path()?;
            if path.parent().is_some_and(|parent| parent.ends_with(store::FOLDER)) {
                unpack_release_file(config, &mut entry, &folder.join(store::FOLDER))?;
                continue;
            }
            let known = KEY_FILES
                .into_iter()
                .chain([DATABASE])
                .find(|name| path.file_name().is_some_and(|it| it == *name));
            let Some(name) = known else { continue };
            let mut out = OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(folder.join(name))?;
            io::copy(&mut entry, &mut out)?;
            out.sync_all()?;
        }
        // The checksum is at the very end.
        io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop)
    };
    extract().map_err(|error: io::Error| match error.kind() {
        io::ErrorKind::StorageFull => anyhow!("the disk is too full to unpack it"),
        _ => anyhow!("it is cut short, damaged or not a Keysat backup ({error})"),
    })
}

/// It is named by what it holds, so an altered one is just a missing one. So is one without room.
fn unpack_release_file(config: &Config, entry: &mut impl Read, folder: &Path) -> io::Result<()> {
    let (mut arriving, mut buffer) = (Arriving::new(config, folder), vec![0; 1 << 18]);
    while let count @ 1.. = entry.read(&mut buffer)? {
        arriving = arriving.and_then(|mut it| it.add(&buffer[..count]).map(|()| it));
    }
    if let Err(error) = arriving.and_then(Arriving::finish).and_then(Arrived::keep) {
        tracing::warn!(%error, "cannot unpack a release's file");
    }
    Ok(())
}

/// Beside any that are there, which can do no harm and may be wanted again.
fn move_release_files(config: &Config, staged: &Path) -> anyhow::Result<()> {
    for Stored { sha256, .. } in Stored::all(&db::open(&staged.join(DATABASE))?)? {
        let file = staged.join(store::FOLDER).join(&sha256);
        if file.exists() {
            fs::DirBuilder::new().recursive(true).mode(0o700).create(store::folder(config))?;
            fs::rename(file, store::path(config, &sha256))?;
            key_file::sync_folder_of(&store::path(config, &sha256))?;
        }
    }
    Ok(())
}

/// The files of releases that the restored database has, and the data folder does not.
pub fn missing_files(config: &Config) -> anyhow::Result<Vec<Stored>> {
    let mut files = Stored::all(&db::open(&config.db_path)?)?;
    files.retain(|file| !file.is_present(config));
    Ok(files)
}

fn check(folder: &Path) -> anyhow::Result<()> {
    ensure!(folder.join(DATABASE).exists(), "it holds no database ({DATABASE})");
    check_keys_fit(folder)?;
    db::check_integrity(&db::open(&folder.join(DATABASE))?)
}

/// Whether this binary can open the staged database with the staged key.
pub(super) fn check_keys_fit(folder: &Path) -> anyhow::Result<()> {
    let database = db::open(&folder.join(DATABASE))?;
    ensure!(
        db::schema_version(&database).context("its database cannot be used")? > 0,
        "its database is empty"
    );
    ensure!(
        folder.join(SECRET_KEY).exists(),
        "the key file {SECRET_KEY} is missing, and the signing key cannot be read without it"
    );
    (Vault::load(&folder.join(SECRET_KEY), true).ok())
        .filter(|vault| Issuer::fits(&database, vault))
        .map(drop)
        .with_context(|| format!("the key file {SECRET_KEY} does not fit the database"))
}

/// A key file that is the same already stays, since it may be on a read-only mount.
fn in_the_way(config: &Config, staged: &Path) -> Vec<PathBuf> {
    let database = ["", "-wal", "-shm"].map(|suffix| {
        let mut path = config.db_path.clone().into_os_string();
        path.push(suffix);
        PathBuf::from(path)
    });
    let differs =
        |(name, path): &(&str, PathBuf)| fs::read(path).ok() != fs::read(staged.join(name)).ok();
    let keys = key_files(config).into_iter().filter(differs).map(|(_, path)| path);
    database.into_iter().chain(keys).filter(|path| path.exists()).collect()
}

fn set_aside(config: &Config, files: &[PathBuf]) -> anyhow::Result<Option<PathBuf>> {
    if files.is_empty() {
        return Ok(None);
    }
    let folder =
        tempfile::Builder::new().prefix("replaced-").tempdir_in(config.data_folder())?.keep();
    for file in files {
        let to = folder.join(file.file_name().unwrap_or_default());
        // The secret key file may be on another disk.
        (fs::rename(file, &to)
            .or_else(|_| fs::copy(file, &to).and_then(|_| fs::remove_file(file))))
        .with_context(|| format!("cannot move {} aside", file.display()))?;
    }
    Ok(Some(folder))
}
