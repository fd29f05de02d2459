//! Files that hold one secret as one line of text, and their rotation.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use tempfile::NamedTempFile;

use super::Secret;
use crate::platform::input::{read_text_file, tidy};

pub fn read(path: &Path) -> anyhow::Result<Secret> {
    let text = Secret::from(read_text_file(path)?);
    let line = tidy(text.expose());
    ensure!(!line.is_empty(), "{} is empty", path.display());
    ensure!(!line.contains(char::is_control), "{} must hold one line only", path.display());
    Ok(line.to_owned().into())
}

/// Reads the file, after making it with a new random secret if there is none.
pub fn read_or_create(path: &Path) -> anyhow::Result<Secret> {
    if !path.exists() {
        create(path).with_context(|| format!("cannot create {}", path.display()))?;
    }
    read(path)
}

/// If two processes race, one wins.
fn create(path: &Path) -> std::io::Result<()> {
    match draft(path, &Secret::generate(""))?.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => sync_folder_of(path),
    }
}

/// The file changes whole, with mode 0600, or not at all.
pub fn write(path: &Path, secret: &Secret) -> anyhow::Result<()> {
    (draft(path, secret).and_then(|file| Ok(file.persist(path)?)))
        .and_then(|_| sync_folder_of(path))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn draft(path: &Path, secret: &Secret) -> std::io::Result<NamedTempFile> {
    let mut file = NamedTempFile::new_in(folder_of(path))?;
    writeln!(file, "{}", secret.expose())?;
    file.as_file().sync_all()?;
    Ok(file)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

pub fn sync_folder_of(path: &Path) -> std::io::Result<()> {
    File::open(folder_of(path))?.sync_all()
}

/// Where the old secret waits during a rotation.
pub fn previous_path(path: &Path) -> PathBuf {
    path.with_added_extension("previous")
}

/// The old secret, while a rotation is under way. A start that was killed halfway leaves two
/// equal files, which is no rotation.
pub fn previous(path: &Path, current: &Secret) -> Option<Secret> {
    read(&previous_path(path)).ok().filter(|previous| !previous.matches(current))
}

/// Keeps the old secret first, so that no moment is without it.
pub fn start_rotation(path: &Path) -> anyhow::Result<Secret> {
    let old = read(path)?;
    ensure!(previous(path, &old).is_none(), "a rotation is under way; end it with --finish first");
    write(&previous_path(path), &old)?;
    let new = Secret::generate("");
    write(path, &new).map(|()| new)
}

pub fn finish_rotation(path: &Path) -> anyhow::Result<()> {
    check_under_way(path)?;
    fs::remove_file(previous_path(path))?;
    Ok(sync_folder_of(path)?)
}

pub fn undo_rotation(path: &Path) -> anyhow::Result<()> {
    check_under_way(path)?;
    fs::rename(previous_path(path), path)?;
    Ok(sync_folder_of(path)?)
}

fn check_under_way(path: &Path) -> anyhow::Result<()> {
    previous(path, &read(path)?).map(drop).context("no rotation is under way")
}
