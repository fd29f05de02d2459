//! The SQL of the next piece, from one snapshot.
//!
//! A base is read over many snapshots, so that none is held for long. Whatever changes meanwhile is
//! noted, and the changes that follow put it right.

use std::fs;

use rusqlite::params_from_iter;
use serde::{Deserialize, Serialize};

use super::tables::{self, Table, write_row, write_values};
use super::tracking::Change;
use crate::backup::archive::key_files;
use crate::platform::app::Db;
use crate::platform::config::Config;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::secrets::{Secret, sha256_hex};

const PIECE_BYTES: usize = 4 << 20;
/// They are struck off in one write, which sales wait behind.
const PIECE_CHANGES: i64 = 5000;
/// A temporary table of the restore, for what is not rows.
pub const FILES: &str = "offsite_files";
pub const FINISH: &str = "finish.sql";

/// Where a base goes on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    table: String,
    /// The key of the last row that was sent, as SQL.
    after: String,
}

pub struct Changes {
    pub sql: String,
    pub sent: Vec<Change>,
    /// Whether the copy then lacks nothing urgent.
    pub is_state: bool,
    /// Whether it lacks no counter either.
    pub has_counters: bool,
    pub keys_digest: String,
}

fn file_row(name: &str, contents: &str) -> String {
    let mut row = String::new();
    write_values(&mut row, [name.into(), contents.into()]);
    format!("INSERT INTO {FILES} VALUES {};\n", row.trim_end_matches(",\n"))
}

/// A rotation writes the previous key before the new one, so reading them the other way round
/// misses neither.
fn key_files_sql(config: &Config) -> Result<Secret> {
    let mut sql = format!("DELETE FROM {FILES} WHERE name <> '{FINISH}';\n");
    for (name, path) in key_files(config).into_iter().rev() {
        match fs::read_to_string(path) {
            Ok(contents) => sql += &file_row(name, &contents),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(sql.into())
}

pub fn keys_digest(config: &Config) -> Result<String> {
    Ok(key_files_sql(config)?.hash())
}

fn opening(db: &Db<'_>) -> Result<String> {
    let mut statistics = String::new();
    db.rows("SELECT * FROM sqlite_stat1", [], |row| {
        write_row(&mut statistics, row, 3);
        Ok(())
    })?;
    let finish = format!(
        "{}ANALYZE sqlite_schema;\nINSERT INTO sqlite_stat1 VALUES\n{};\n",
        tables::schema(db, false)?,
        statistics.trim_end_matches(",\n"),
    );
    let files = format!("CREATE TEMP TABLE {FILES} (name, contents);\n");
    Ok([tables::schema(db, true)?, files, file_row(FINISH, &finish)].concat())
}

/// Also returns where to go on, unless this is the last part.
pub fn base_part(db: &Db<'_>, from: Option<&Cursor>) -> Result<(String, Option<Cursor>)> {
    let mut sql = if from.is_none() { opening(db)? } else { String::new() };
    for name in Table::names(db)?.iter().filter(|name| from.is_none_or(|it| **name >= it.table)) {
        let table = Table::named(db, name)?;
        let key = table.key.join(", ");
        let rest =
            from.filter(|it| it.table == *name).map(|it| format!("WHERE ({key}) > {}", it.after));
        let mut query =
            db.prepare(&format!("{} {} ORDER BY {key}", table.select(), rest.unwrap_or_default()))?;
        let (mut rows, mut values) = (query.query([])?, String::new());
        while let Some(row) = rows.next()? {
            write_row(&mut values, row, table.columns.len());
            if sql.len() + values.len() >= PIECE_BYTES {
                let mut after = String::new();
                write_row(&mut after, row, table.key.len());
                after.truncate(after.len() - ",\n".len());
                return Ok((
                    sql + &table.replace(&values),
                    Some(Cursor { table: name.clone(), after }),
                ));
            }
        }
        sql += &table.replace(&values);
    }
    Ok((sql, None))
}

/// `db` must be one snapshot.
pub fn changes(db: &Db<'_>, with_counters: bool) -> Result<Changes> {
    let mut waiting = Change::first(db, with_counters, PIECE_CHANGES + 1)?;
    let keys = key_files_sql(&db.app.config)?;
    let (mut sql, mut count) = (keys.expose().to_owned(), 0);
    let most = usize::try_from(PIECE_CHANGES).unwrap_or(usize::MAX).min(waiting.len());
    for group in waiting[..most].chunk_by(|a, b| a.name == b.name) {
        let table = Table::named(db, &group[0].name)?;
        let marks = vec!["?"; table.key.len()].join(", ");
        let select = format!("{} WHERE ({}) = ({marks})", table.select(), table.key.join(", "));
        let (mut query, mut values, mut gone) =
            (db.prepare(&select)?, String::new(), String::new());
        for change in group {
            if sql.len() + values.len() >= PIECE_BYTES {
                break;
            }
            let key = &[&change.key1, &change.key2][..table.key.len()];
            match query.query(params_from_iter(key))?.next()? {
                Some(row) => write_row(&mut values, row, table.columns.len()),
                None => write_values(&mut gone, key.iter().map(|value| (*value).into())),
            }
            count += 1;
        }
        sql.extend([table.delete(&gone), table.replace(&values)]);
    }
    let next = waiting.drain(count..).next();
    Ok(Changes {
        sql,
        sent: waiting,
        is_state: next.as_ref().is_none_or(|change| change.can_wait),
        has_counters: with_counters && next.is_none(),
        keys_digest: sha256_hex(keys.expose()),
    })
}
