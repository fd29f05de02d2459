//! The original daemon's database, read from a copy, so that not even SQLite touches it.

use std::path::Path;

use anyhow::{Context, ensure};
use rusqlite::Connection;
use tempfile::TempDir;

use super::row::{Changes, Row};
use crate::platform::db::{self, Execute};
use crate::platform::error::{Error, Result};

const NEWEST_SCHEMA: i64 = 25;

pub struct Source {
    db: Connection,
    _folder: TempDir,
}

impl Source {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let folder = tempfile::Builder::new()
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .tempdir()?;
        let copy = folder.path().join("original.db");
        let duplicate = |from: &Path, to: &Path| {
            std::io::copy(&mut std::fs::File::open(from)?, &mut std::fs::File::create(to)?)
        };
        duplicate(path, &copy)
            .with_context(|| format!("cannot read {}; give the database file", path.display()))?;
        // Its newest rows may be only in this file.
        let log = |path: &Path| std::path::PathBuf::from(format!("{}-wal", path.display()));
        if log(path).exists() {
            duplicate(&log(path), &log(&copy))?;
        }
        let db = Connection::open(&copy)?;
        let version: i64 = (db.value("SELECT max(version) FROM _sqlx_migrations", []).ok())
            .with_context(|| {
                format!("{} is not a database of the original Keysat daemon", path.display())
            })?;
        ensure!(
            version <= NEWEST_SCHEMA,
            "its schema is {version}, and only those up to {NEWEST_SCHEMA} are known"
        );
        db::check_pages(&db).context("stop the original daemon, and try again")?;
        Ok(Self { db, _folder: folder })
    }

    /// Returns how many rows `take` took. An error names the table and the row.
    pub fn each(
        &self,
        table: &str,
        changes: &Changes,
        mut take: impl FnMut(&Row<'_>) -> Result<bool>,
    ) -> Result<usize> {
        if !self.db.table_exists(None, table)? {
            return Ok(0);
        }
        let mut statement = self.db.prepare(&format!("SELECT * FROM {table}"))?;
        let (mut rows, mut taken) = (statement.query([])?, 0);
        while let Some(row) = rows.next()? {
            let row = Row { cells: row, table, changes };
            let named = |error: Error| {
                Error::bad_request(format_args!("{table} {}: {error}", row.text("id")))
            };
            taken += usize::from(take(&row).map_err(named)?);
        }
        Ok(taken)
    }

    /// Every table's name and size.
    pub fn tables(&self) -> Result<Vec<(String, usize)>> {
        let sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB '*sqlx*'
                   AND name NOT GLOB 'sqlite_*' ORDER BY 1";
        let size = |name: String| {
            let rows: u32 = self
                .db
                .value(&format!("SELECT count(*) FROM \"{}\"", name.replace('"', "\"\"")), [])?;
            Ok((name, rows as usize))
        };
        self.db.rows(sql, [], |row| row.get(0))?.into_iter().map(size).collect()
    }
}
