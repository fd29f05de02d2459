//! The tables that are copied, read from the schema so that a new one cannot be forgotten.

use std::fmt::Write;

use data_encoding::HEXLOWER;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row};

use crate::platform::db::{Execute, TRACKING_PREFIX};
use crate::platform::error::Result;

/// Their rows belong to one server.
const LOCAL: [&str; 4] = ["offsite_changes", "offsite_progress", "offsite_uploads", "sessions"];

/// What is not made again at the first start, as SQLite's own tables and the tallies are.
const KEPT: &str = "sql IS NOT NULL AND name NOT GLOB 'sqlite_*' AND name NOT GLOB '*_tally*'
                    AND name NOT GLOB ? || '*'";

pub struct Table {
    pub name: String,
    /// One or two columns, or `rowid`.
    pub key: Vec<String>,
    /// Those that are stored, with the key. A rowid is kept, since its order has a meaning.
    pub columns: Vec<String>,
}

impl Table {
    pub fn names(db: &Connection) -> Result<Vec<String>> {
        let sql =
            format!("SELECT name FROM sqlite_schema WHERE type = 'table' AND {KEPT} ORDER BY 1");
        let mut names: Vec<String> = db.rows(&sql, [TRACKING_PREFIX], |row| row.get(0))?;
        names.retain(|name| !LOCAL.contains(&name.as_str()));
        Ok(names)
    }

    pub fn named(db: &Connection, name: &str) -> Result<Self> {
        let sql = "SELECT name, pk, type FROM pragma_table_info(?) ORDER BY pk = 0, pk, cid";
        let all: Vec<(String, bool, String)> = db.rows(sql, [name], |row| row.try_into())?;
        let primary: Vec<_> = all.iter().filter(|(_, is_key, _)| *is_key).collect();
        let has_no_rowid: bool = db.value("SELECT wr FROM pragma_table_list(?)", [name])?;
        let mut columns: Vec<_> = all.iter().map(|(name, ..)| format!("\"{name}\"")).collect();
        let key_length = match primary[..] {
            _ if has_no_rowid => primary.len(),
            [(_, _, only)] if only == "INTEGER" => 1,
            _ => {
                columns.insert(0, "rowid".into());
                1
            }
        };
        assert!(key_length <= 2, "`offsite_changes` has no room for the key of {name}");
        Ok(Self { name: name.to_owned(), key: columns[..key_length].to_vec(), columns })
    }

    /// The key comes first in each row.
    pub fn select(&self) -> String {
        format!("SELECT {} FROM {}", self.columns.join(", "), self.name)
    }

    /// `rows` are what [`write_row`] has made.
    pub fn replace(&self, rows: &str) -> String {
        let Some(rows) = rows.strip_suffix(",\n") else { return String::new() };
        format!("REPLACE INTO {} ({}) VALUES\n{rows};\n", self.name, self.columns.join(", "))
    }

    /// Without the inner `SELECT`, SQLite would go through the whole table.
    pub fn delete(&self, keys: &str) -> String {
        let Some(keys) = keys.strip_suffix(",\n") else { return String::new() };
        let (name, key) = (&self.name, self.key.join(", "));
        format!("DELETE FROM {name} WHERE ({key}) IN (SELECT * FROM (VALUES\n{keys}));\n")
    }
}

/// The statements that make the tables, or else all that comes once the rows are in.
pub fn schema(db: &Connection, is_tables: bool) -> Result<String> {
    let sql = format!(
        "SELECT sql FROM sqlite_schema WHERE {KEPT} AND (type = 'table') = ? ORDER BY rowid"
    );
    let all = db.rows(&sql, (TRACKING_PREFIX, is_tables), |row| row.get::<_, String>(0))?;
    Ok(all.join(";\n") + ";\n")
}

/// The first `count` values of the row, as a line of `VALUES`.
pub fn write_row(out: &mut String, row: &Row<'_>, count: usize) {
    write_values(out, (0..count).map(|index| row.get_ref_unwrap(index)));
}

pub fn write_values<'a>(out: &mut String, values: impl IntoIterator<Item = ValueRef<'a>>) {
    let mut separator = '(';
    for value in values {
        out.push(std::mem::replace(&mut separator, ','));
        write_value(out, value);
    }
    out.push_str("),\n");
}

fn write_value(out: &mut String, value: ValueRef<'_>) {
    let mut hex = |before: &str, bytes, after: &str| {
        out.push_str(before);
        HEXLOWER.encode_append(bytes, out);
        out.push_str(after);
    };
    match value {
        ValueRef::Blob(bytes) => hex("x'", bytes, "'"),
        ValueRef::Text(bytes) => match str::from_utf8(bytes) {
            // A shell would end the text at a zero, and drop a carriage return.
            Ok(text) if !bytes.contains(&0) && !bytes.contains(&b'\r') => {
                out.extend(["'", &text.replace('\'', "''"), "'"]);
            }
            _ => hex("CAST(x'", bytes, "' AS TEXT)"),
        },
        ValueRef::Null => out.push_str("NULL"),
        ValueRef::Integer(number) => _ = write!(out, "{number}"),
        ValueRef::Real(number) => _ = write!(out, "{number:?}"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rusqlite::types::Value;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn a_value_reads_back_as_it_was(
            value in prop_oneof![
                Just(Value::Null),
                prop_oneof![Just(i64::MIN), any::<i64>()].prop_map(Value::Integer),
                "(['\"\\\\;\n\r\0é😀a ]|--|\\);){0,12}".prop_map(Value::Text),
                any::<Vec<u8>>().prop_map(Value::Blob),
            ],
        ) {
            let mut sql = "VALUES ".to_owned();
            write_values(&mut sql, [(&value).into()]);
            let db = Connection::open_in_memory().unwrap();
            prop_assert_eq!(db.value::<Value>(sql.trim_end_matches(",\n"), []).unwrap(), value);
        }
    }
}
