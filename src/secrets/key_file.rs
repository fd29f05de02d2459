//! Files that hold one secret as one line of text.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use tempfile::NamedTempFile;

use super::Secret;
use crate::input::{read_text_file, tidy};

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

/// The file appears whole, with mode 0600, or not at all. If two processes race, one wins.
fn create(path: &Path) -> std::io::Result<()> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    let mut file = NamedTempFile::new_in(folder)?;
    writeln!(file, "{}", Secret::generate("").expose())?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(&path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => std::fs::File::open(folder)?.sync_all(),
    }
}
