//! Telling whether rows have changed between two transactions.

use std::sync::Arc;

use rusqlite::types::Value;
use rusqlite::{Connection, ToSql, params_from_iter};

use super::Record;
use crate::platform::error::Result;

/// One row of a table, or all of a small one.
#[derive(Clone)]
pub struct Rows {
    table: &'static str,
    id: Option<Arc<dyn ToSql + Send + Sync>>,
}

/// [`Rows`] as they were at one moment. What they hold cannot be read from it.
#[derive(Clone)]
pub struct Snapshot {
    rows: Rows,
    contents: Vec<Vec<Value>>,
}

impl Rows {
    pub fn one<T: Record>(id: impl ToSql + Send + Sync + 'static) -> Self {
        Self { table: T::TABLE, id: Some(Arc::new(id)) }
    }

    pub const fn all_of(table: &'static str) -> Self {
        Self { table, id: None }
    }

    pub fn snapshot(self, db: &Connection) -> Result<Snapshot> {
        Ok(Snapshot { contents: self.contents(db)?, rows: self })
    }

    fn contents(&self, db: &Connection) -> Result<Vec<Vec<Value>>> {
        let filter = if self.id.is_some() { "WHERE id = ?" } else { "" };
        let mut query = db.prepare_cached(&format!("SELECT * FROM {} {filter}", self.table))?;
        let (columns, id) = (query.column_count(), self.id.iter().map(|id| &**id as &dyn ToSql));
        let rows = query.query_map(params_from_iter(id), |row| {
            (0..columns).map(|column| row.get(column)).collect()
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

impl Snapshot {
    pub fn is_current(&self, db: &Connection) -> Result<bool> {
        Ok(self.rows.contents(db)? == self.contents)
    }
}
