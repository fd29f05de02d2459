//! Copying a whole database, and checking one.

use std::path::Path;

use anyhow::{Context, ensure};
use rusqlite::Connection;
use rusqlite::backup::{Backup, StepResult};

use super::Execute;
use crate::platform::error::{Error, Result};

/// In one step, and so from one snapshot, which holds up no writer.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let (source, mut target) = (super::connect(from)?, super::open(to).map_err(Error::internal)?);
    target.pragma_update(None, "journal_mode", "OFF")?;
    match Backup::new(&source, &mut target)?.step(-1)? {
        StepResult::Done => Ok(()),
        _ => Err(Error::unavailable("the database is busy; try again")),
    }
}

pub fn check_pages(db: &Connection) -> anyhow::Result<()> {
    let verdict: String =
        db.value("PRAGMA integrity_check(1)", []).context("the database is damaged")?;
    ensure!(verdict == "ok", "the database is damaged: {verdict}");
    Ok(())
}

pub fn check_integrity(db: &Connection) -> anyhow::Result<()> {
    check_pages(db).and_then(|()| check_references(db))
}

pub fn check_references(db: &Connection) -> anyhow::Result<()> {
    let orphans: i64 = db.value("SELECT count(*) FROM pragma_foreign_key_check", [])?;
    ensure!(orphans == 0, "the database is damaged: {orphans} rows refer to rows that are gone");
    Ok(())
}
