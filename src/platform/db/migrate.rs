//! Migrations only go forward, and existing data is copied before any of them runs.

use std::path::Path;

use anyhow::{Context, ensure};
use rusqlite::Connection;

use super::{Execute, tallies};
use crate::platform::error::Result;

/// Starts the name of each trigger that notes changed rows for the off-site copy.
pub const TRACKING_PREFIX: &str = "tracking_";

mod embedded {
    refinery::embed_migrations!("migrations");
}

fn latest_version() -> i32 {
    let runner = embedded::migrations::runner();
    runner.get_migrations().iter().map(refinery::Migration::version).max().unwrap_or(0)
}

/// 0 for a new file. A database that this binary must not touch is an error.
pub fn schema_version(db: &Connection) -> anyhow::Result<i32> {
    if !db.table_exists(None, "refinery_schema_history")? {
        let tables: i64 =
            db.query_row("SELECT count(*) FROM sqlite_schema", [], |row| row.get(0))?;
        ensure!(tables == 0, "it is another program's database; point KEYSAT_DB_PATH elsewhere");
        return Ok(0);
    }
    let sql = "SELECT coalesce(max(version), 0) FROM refinery_schema_history";
    let (version, latest) = (db.query_row(sql, [], |row| row.get(0))?, latest_version());
    ensure!(
        version <= latest,
        "it was written by a newer Keysat (schema {version}, this binary knows {latest}); upgrade \
         Keysat, or restore an older backup"
    );
    Ok(version)
}

pub fn migrate(db: &mut Connection, path: &Path, version: i32) -> anyhow::Result<()> {
    db.pragma_update(None, "journal_mode", "WAL")?;
    if version < latest_version() {
        upgrade(db, path, version)?;
    }
    Ok(tallies::create_missing(db, version > 0)?)
}

fn upgrade(db: &mut Connection, path: &Path, version: i32) -> anyhow::Result<()> {
    if version > 0 {
        let copy = path.with_added_extension(format!("schema-{version}"));
        tracing::info!(copy = %copy.display(), "copying the database before upgrading it");
        copy_whole(path, &copy).with_context(|| {
            format!("cannot copy the database to {} before upgrading it", copy.display())
        })?;
        tracing::info!(from = version, to = latest_version(), "upgrading the database");
    }
    drop_tracking_triggers(db)?;
    tallies::drop_all(db)?;
    embedded::migrations::runner()
        .set_grouped(true)
        .run(db)
        .context("cannot migrate the database")?;
    Ok(())
}

/// They name every column, and so would stop a migration that drops one.
pub fn drop_tracking_triggers(db: &Connection) -> Result<()> {
    let sql = "SELECT name FROM sqlite_schema WHERE type = 'trigger' AND name GLOB ? || '*'";
    for name in db.rows(sql, [TRACKING_PREFIX], |row| row.get::<_, String>(0))? {
        db.execute_batch(&format!("DROP TRIGGER {name}"))?;
    }
    Ok(())
}

/// The copy appears whole or not at all. What a killed run left of it is written over.
fn copy_whole(from: &Path, to: &Path) -> anyhow::Result<()> {
    let partial = to.with_added_extension("partial");
    let _ = std::fs::remove_file(&partial);
    let copied = super::copy(from, &partial)
        .and_then(|()| Ok(std::fs::File::open(&partial)?.sync_all()?))
        .and_then(|()| Ok(std::fs::rename(&partial, to)?));
    Ok(copied.inspect_err(|_| drop(std::fs::remove_file(&partial)))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn older_data_is_copied_and_then_upgraded_whole() {
        let folder = tempfile::TempDir::new().unwrap();
        let path = folder.path().join("keysat.db");
        let mut db = crate::platform::db::open(&path).unwrap();
        embedded::migrations::runner()
            .set_target(refinery::Target::Version(1))
            .run(&mut db)
            .unwrap();
        db.run(
            "INSERT INTO products VALUES ('id', 'app', 'App', '', 'SAT', 1, '[]', '{}', 1, 0, 0)",
            [],
        )
        .unwrap();

        db.execute_batch(
            "INSERT INTO licenses VALUES ('l', 'id', NULL, 'active', NULL, NULL, 0, NULL, 0, 1,
             '[]', 0, NULL, NULL, NULL, 7, 9);
             INSERT INTO machines VALUES ('m', 'l', 'id', '', NULL, NULL, 0, 9, NULL, NULL)",
        )
        .unwrap();

        migrate(&mut db, &path, 1).unwrap();

        let moved = "SELECT json_array(active_count, count, machine_uses.last_at, size)
                     FROM licenses, license_uses, machine_uses, licenses_tally";
        assert_eq!(db.value::<String>(moved, []).unwrap(), "[1,7,9,1]");
        assert_eq!(schema_version(&db).unwrap(), latest_version());
        let adopted = "SELECT count(*) FROM products WHERE merchant_profile_id IS NOT NULL";
        assert_eq!(db.value::<i64>(adopted, []).unwrap(), 1);
        let copy = Connection::open(folder.path().join("keysat.db.schema-1")).unwrap();
        assert_eq!(schema_version(&copy).unwrap(), 1);
        assert_eq!(copy.value::<String>("SELECT slug FROM products", []).unwrap(), "app");
    }
}
