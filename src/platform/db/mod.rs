//! SQLite: one writer, a few readers, and none of them on the async threads.

mod copy;
mod migrate;
mod readers;
mod record;
mod rows;
mod select;
mod tallies;
mod writer;

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use rusqlite::Connection;

pub use copy::{check_integrity, check_pages, check_references, copy};
pub use migrate::{TRACKING_PREFIX, drop_tracking_triggers, migrate, schema_version};
pub use readers::{PoolSize, Readers};
pub use record::{Done, Execute, Record};
pub(crate) use record::{columns, json_column, record};
pub use rows::{Rows, Snapshot};
pub use select::{Page, Select};
pub use writer::{Commit, Writer};

/// Opens the database file, making it if need be, without changing what is in it.
pub fn open(path: &Path) -> anyhow::Result<Connection> {
    let failure = || format!("cannot open the database {}", path.display());
    if !path.exists() {
        // SQLite would make it readable by everyone, and gives its side files the same mode.
        OpenOptions::new()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(path)
            .with_context(failure)?;
    }
    connect(path).with_context(failure)
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open(path)?;
    // Commands such as `keysat credentials` run beside the daemon.
    connection.busy_timeout(Duration::from_secs(10))?;
    connection.set_prepared_statement_cache_capacity(128);
    // With a longer log, a page that changes often is copied into the database less often. Only
    // with recursive triggers does a row that `REPLACE` removes count as deleted.
    connection.execute_batch(
        "PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY;
         PRAGMA cache_size = -8000; PRAGMA wal_autocheckpoint = 10000;
         PRAGMA journal_size_limit = 67108864; PRAGMA recursive_triggers = ON",
    )?;
    Ok(connection)
}
