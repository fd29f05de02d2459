//! The original daemon's database, read from a copy, so that not even SQLite touches it.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, ensure};
use rusqlite::Connection;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use serde_json::Value;
use tempfile::TempDir;

use crate::platform::clock::Time;
use crate::platform::db::{self, Execute};
use crate::platform::error::{Error, Result};
use crate::platform::input::clip;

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
        mut take: impl FnMut(&Row<'_>) -> Result<bool>,
    ) -> Result<usize> {
        if !self.db.table_exists(None, table)? {
            return Ok(0);
        }
        let mut statement = self.db.prepare(&format!("SELECT * FROM {table}"))?;
        let (mut rows, mut taken) = (statement.query([])?, 0);
        while let Some(row) = rows.next()? {
            let row = Row(row);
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

pub struct Row<'a>(&'a rusqlite::Row<'a>);

/// RFC 3339, or UTC without a zone in rows that a migration made.
struct Stamp(Time);

impl FromSql for Stamp {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let text = value.as_str()?;
        text.parse()
            .or_else(|_| format!("{text}Z").parse())
            .map(Self)
            .map_err(|problem: &str| FromSqlError::Other(problem.into()))
    }
}

impl Row<'_> {
    /// `None` for a null, and for a column that an older schema lacks.
    pub fn maybe<T: FromSql>(&self, column: &str) -> Result<Option<T>> {
        match self.0.get(column) {
            Err(rusqlite::Error::InvalidColumnName(_)) => Ok(None),
            value => value.map_err(|error| Error::invalid(column, error)),
        }
    }

    pub fn get<T: FromSql>(&self, column: &str) -> Result<T> {
        self.maybe(column)?.ok_or_else(|| Error::invalid(column, "is missing"))
    }

    pub fn text(&self, column: &str) -> String {
        self.maybe(column).ok().flatten().unwrap_or_default()
    }

    /// Cut to `max` characters. `None` if it is blank.
    pub fn line(&self, column: &str, max: usize) -> Option<String> {
        Some(clip(&self.text(column), max)).filter(|text| !text.is_empty())
    }

    pub fn flag(&self, column: &str) -> bool {
        self.maybe(column).ok().flatten().unwrap_or(false)
    }

    /// Within our limits, or an error.
    pub fn number<T: TryFrom<i64, Error: Display>>(&self, column: &str) -> Result<T> {
        self.maybe::<i64>(column)?
            .unwrap_or(0)
            .try_into()
            .map_err(|problem| Error::invalid(column, problem))
    }

    /// For what the import can do without: a value that we would not accept is left out.
    pub fn if_valid<T: FromStr>(&self, column: &str) -> Option<T> {
        Some(self.text(column)).filter(|text| !text.trim().is_empty())?.parse().ok()
    }

    pub fn time(&self, column: &str) -> Result<Option<Time>> {
        Ok(self.maybe(column)?.map(|Stamp(time)| time))
    }

    pub fn json(&self, column: &str) -> Value {
        serde_json::from_str(&self.text(column)).unwrap_or_default()
    }
}
