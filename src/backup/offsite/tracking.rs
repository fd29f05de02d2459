//! Triggers that note each changed row in the transaction that changes it, whichever process that
//! is in. A row is noted once however often it changes, so the notes never outgrow the data.

use rusqlite::Connection;
use rusqlite::types::Value;

use super::tables::Table;
use crate::platform::db::{self, Execute, Select, TRACKING_PREFIX, record};
use crate::platform::error::Result;

/// Counters and last-seen times, which are sent once an hour.
const SLOW_TABLES: [&str; 3] = ["daily_validations", "license_uses", "machine_uses"];
const SLOW_COLUMNS: [(&str, &str); 1] = [("api_keys", "\"last_used_at\"")];
/// These move in an idle shop, and an old value does no harm. They go along with other changes.
const QUIET_COLUMNS: [(&str, &str); 2] =
    [("connections", "\"last_event_at\""), ("orders", "\"next_poll_at\"")];

record! {
    pub struct Change in "offsite_changes" {
        pub can_wait: bool,
        pub name: String,
        pub key1: Value,
        pub key2: Value,
        stamp: i64,
    }
}

fn triggers(table: &Table) -> String {
    let name = &*table.name;
    let of = |row: &str, columns: &[&String]| {
        columns.iter().map(|column| format!("{row}.{column}")).collect::<Vec<_>>().join(", ")
    };
    let differs = |columns: &[&String]| match columns {
        [] => "false".to_owned(),
        _ => format!("({}) IS NOT ({})", of("OLD", columns), of("NEW", columns)),
    };
    let key: Vec<_> = table.key.iter().collect();
    let note = |row: &str, can_wait: bool, condition: &str| {
        let (values, padding) = (of(row, &key), if key.len() == 1 { ", 0" } else { "" });
        format!(
            "INSERT INTO offsite_changes SELECT {can_wait}, '{name}', {values}{padding}, 0
             WHERE {condition} ON CONFLICT DO UPDATE SET stamp = stamp + 1;"
        )
    };
    let is_slow = SLOW_TABLES.contains(&name);
    let (slow, urgent): (Vec<_>, Vec<_>) = (table.columns.iter())
        .filter(|column| !QUIET_COLUMNS.contains(&(name, column)))
        .partition(|column| is_slow || SLOW_COLUMNS.contains(&(name, column)));
    let updates = [("NEW", false, &urgent), ("NEW", true, &slow), ("OLD", false, &key)];
    let update: String = (updates.into_iter().filter(|(.., columns)| !columns.is_empty()))
        .map(|(row, can_wait, columns)| note(row, can_wait, &differs(columns)))
        .collect();
    let (insert, delete) = (note("NEW", is_slow, "true"), note("OLD", false, "true"));
    let trigger = |(event, body)| {
        let trigger = format!("{TRACKING_PREFIX}{name}_{event}");
        format!("CREATE TRIGGER {trigger} AFTER {event} ON {name} BEGIN {body} END;")
    };
    [("INSERT", insert), ("UPDATE", update), ("DELETE", delete)].map(trigger).concat()
}

/// Forgets what was noted, so a base must follow.
pub fn start(db: &Connection) -> Result<()> {
    stop(db)?;
    for name in Table::names(db)? {
        db.execute_batch(&triggers(&Table::named(db, &name)?))?;
    }
    Ok(())
}

pub fn stop(db: &Connection) -> Result<()> {
    db::drop_tracking_triggers(db)?;
    db.run("DELETE FROM offsite_changes", []).map(drop)
}

/// An upgrade of the schema ends it.
pub fn is_on(db: &Connection) -> Result<bool> {
    let sql =
        "SELECT count(*) = 3 * ? FROM sqlite_schema WHERE type = 'trigger' AND name GLOB ? || '*'";
    db.value(sql, (i64::try_from(Table::names(db)?.len()).unwrap_or(0), TRACKING_PREFIX))
}

impl Change {
    pub fn is_any(db: &Connection, can_wait: bool) -> Result<bool> {
        db.value("SELECT EXISTS (SELECT 1 FROM offsite_changes WHERE can_wait = ?)", [can_wait])
    }

    /// The urgent ones come first.
    pub fn first(db: &Connection, with_slow: bool, count: i64) -> Result<Vec<Self>> {
        let wanted = Select::all().with("can_wait <= ?", with_slow);
        wanted.order_by("can_wait, name, key1, key2").slice(db, count, 0)
    }

    /// Unless the row has changed again since this was read.
    pub fn forget(&self, db: &Connection) -> Result<()> {
        let sql = "DELETE FROM offsite_changes
                   WHERE can_wait = ? AND name = ? AND key1 = ? AND key2 = ? AND stamp = ?";
        db.run(sql, (self.can_wait, &self.name, &self.key1, &self.key2, self.stamp)).map(drop)
    }
}
