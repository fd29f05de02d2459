//! Moving structs in and out of rows.

use std::ops::RangeFrom;

use rusqlite::types::FromSql;
use rusqlite::{Connection, Params, Row, ToSql, params_from_iter};

use crate::platform::error::Result;

/// A struct that is read from one table. [`record!`] implements it.
pub trait Record: Sized {
    const TABLE: &str;

    /// The columns, as SQL.
    fn columns() -> &'static str;

    /// Reads them from `indexes` on.
    fn read(row: &Row<'_>, indexes: &mut RangeFrom<usize>) -> rusqlite::Result<Self>;
}

/// Declares a struct and how it is read. A field is the column of its name, or the SQL after `=`.
/// `with` adds the fields of another record.
macro_rules! record {
    (
        $(#[$meta:meta])*
        $visibility:vis struct $name:ident in $table:literal $(with $part:ident: $part_type:ty)? {
            $($(#[$field_meta:meta])* $seen:vis $field:ident: $type:ty $(= $sql:expr)?,)*
        }
    ) => {
        $(#[$meta])*
        $visibility struct $name {
            $($(#[$field_meta])* $seen $field: $type,)*
            $(#[serde(flatten)] pub $part: $part_type,)?
        }

        impl $crate::platform::db::Record for $name {
            const TABLE: &str = $table;

            fn columns() -> &'static str {
                static SQL: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
                    [
                        $([$($sql,)? stringify!($field)][0],)*
                        $(<$part_type as $crate::platform::db::Record>::columns(),)?
                    ]
                    .join(", ")
                });
                &SQL
            }

            fn read(
                row: &rusqlite::Row<'_>,
                indexes: &mut std::ops::RangeFrom<usize>,
            ) -> rusqlite::Result<Self> {
                Ok(Self {
                    $($field: row.get(indexes.next().unwrap_or_default())?,)*
                    $($part: $crate::platform::db::Record::read(row, indexes)?,)?
                })
            }
        }
    };
}

/// Column names with their values: `columns![id, name: input.name]`. With a leading
/// `source =>`, a bare name is that field of `source`.
macro_rules! columns {
    ($source:ident => $($name:ident $(: $value:expr)?),* $(,)?) => {
        $crate::platform::db::columns![
            $($name: $crate::platform::db::columns!(@first $($value,)? $source.$name,)),*
        ]
    };
    (@first $first:expr, $($other:expr,)?) => {
        $first
    };
    ($($name:ident $(: $value:expr)?),* $(,)?) => {
        &[$((
            stringify!($name),
            &$crate::platform::db::columns!(@first $($value,)? $name,) as &dyn rusqlite::ToSql,
        )),*]
    };
}

/// Stores a type as JSON text.
macro_rules! json_column {
    ($name:ty) => {
        impl rusqlite::ToSql for $name {
            fn to_sql(&self) -> rusqlite::Result<rusqlite::types::ToSqlOutput<'_>> {
                serde_json::to_string(self)
                    .map(Into::into)
                    .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
            }
        }

        impl rusqlite::types::FromSql for $name {
            fn column_result(
                value: rusqlite::types::ValueRef<'_>,
            ) -> rusqlite::types::FromSqlResult<Self> {
                serde_json::from_str(value.as_str()?).map_err(rusqlite::types::FromSqlError::other)
            }
        }
    };
}

pub(crate) use {columns, json_column, record};

/// The answer when there is nothing to show, as after a delete.
#[derive(Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Done {
    ok: bool,
}

impl Done {
    pub const OK: Self = Self { ok: true };
}

type Columns<'a> = &'a [(&'static str, &'a dyn ToSql)];

/// Statements that are prepared once for each connection.
pub trait Execute {
    /// Returns how many rows changed.
    fn run(&self, sql: &str, params: impl Params) -> Result<usize>;

    fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>>;

    /// The first column of a query that always yields a row.
    fn value<T: FromSql>(&self, sql: &str, params: impl Params) -> Result<T> {
        let value = self.rows(sql, params, |row| row.get(0))?.pop();
        Ok(value.ok_or(rusqlite::Error::QueryReturnedNoRows)?)
    }

    fn insert(&self, table: &'static str, columns: Columns<'_>) -> Result<()> {
        let names: Vec<_> = columns.iter().map(|(name, _)| *name).collect();
        let marks = vec!["?"; columns.len()].join(", ");
        let sql = format!("INSERT INTO {table} ({}) VALUES ({marks})", names.join(", "));
        self.run(&sql, params_from_iter(columns.iter().map(|(_, value)| value))).map(drop)
    }

    fn delete(&self, table: &'static str, id: impl ToSql) -> Result<Done> {
        self.run(&format!("DELETE FROM {table} WHERE id = ?"), [id]).map(|_| Done::OK)
    }

    fn update(&self, table: &'static str, id: impl ToSql, columns: Columns<'_>) -> Result<()> {
        let assignments: Vec<_> = columns.iter().map(|(name, _)| format!("{name} = ?")).collect();
        let sql = format!("UPDATE {table} SET {} WHERE id = ?", assignments.join(", "));
        let values = columns.iter().map(|(_, value)| *value).chain([&id as &dyn ToSql]);
        self.run(&sql, params_from_iter(values)).map(drop)
    }
}

impl Execute for Connection {
    fn run(&self, sql: &str, params: impl Params) -> Result<usize> {
        Ok(self.prepare_cached(sql)?.execute(params)?)
    }

    fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        Ok(self.prepare_cached(sql)?.query_map(params, read)?.collect::<rusqlite::Result<_>>()?)
    }
}
