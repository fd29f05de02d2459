//! Queries whose conditions depend on the caller. The SQL is always literal text, and values are
//! always bound.

use std::marker::PhantomData;

use rusqlite::{Connection, ToSql, params_from_iter};

use super::{Execute, Record, tallies};
use crate::platform::error::{Error, Result};
use crate::platform::input::Paging;

/// One page of a list, and the size of the whole list.
#[derive(Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub total: i64,
}

impl<T> Page<T> {
    pub fn try_map<U>(self, convert: impl FnMut(T) -> Result<U>) -> Result<Page<U>> {
        Ok(Page {
            items: self.items.into_iter().map(convert).collect::<Result<_>>()?,
            total: self.total,
        })
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(convert).collect(), total: self.total }
    }
}

pub struct Select<'a, T> {
    conditions: String,
    values: Vec<Box<dyn ToSql + 'a>>,
    order: &'static str,
    index: &'static str,
    record: PhantomData<T>,
}

impl<'a, T: Record> Select<'a, T> {
    /// Every row, oldest first.
    pub fn all() -> Self {
        Self {
            conditions: "1".into(),
            values: Vec::new(),
            order: "rowid",
            index: "",
            record: PhantomData,
        }
    }

    /// Adds a condition without a value.
    pub fn only(mut self, condition: &str) -> Self {
        self.conditions.extend([" AND (", condition, ")"]);
        self
    }

    pub fn only_if(self, wanted: bool, condition: &'static str) -> Self {
        if wanted { self.only(condition) } else { self }
    }

    /// Adds a condition with one `?`.
    pub fn with(mut self, condition: &str, value: impl ToSql + 'a) -> Self {
        self.values.push(Box::new(value));
        self.only(condition)
    }

    /// Adds the condition if there is a value for it.
    pub fn filter(self, condition: &str, value: Option<impl ToSql + 'a>) -> Self {
        match value {
            Some(value) => self.with(condition, value),
            None => self,
        }
    }

    pub fn order_by(self, order: &'static str) -> Self {
        Self { order, ..self }
    }

    /// `INDEXED BY …` or `NOT INDEXED`, where the caller knows better than the planner what is
    /// narrow.
    pub fn searched(self, index: &'static str) -> Self {
        Self { index, ..self }
    }

    pub fn newest_first(self) -> Self {
        self.order_by("rowid DESC")
    }

    pub fn fetch(&self, db: &Connection) -> Result<Vec<T>> {
        self.slice(db, -1, 0)
    }

    pub fn first(&self, db: &Connection) -> Result<Option<T>> {
        Ok(self.slice(db, 1, 0)?.pop())
    }

    /// The first row, or a "no such `thing`" error.
    pub fn one(&self, db: &Connection, thing: impl std::fmt::Display) -> Result<T> {
        self.first(db)?.ok_or_else(|| Error::not_found(thing))
    }

    /// Read from the table's tally, if that has every column which the conditions name.
    pub fn count(&self, db: &Connection) -> Result<i64> {
        let (table, Self { conditions, index, .. }) = (T::TABLE, self);
        let tallied =
            format!("SELECT coalesce(sum(size), 0) FROM {table}_tally WHERE {conditions}");
        let sql = if tallies::has_tally(table) && db.prepare_cached(&tallied).is_ok() {
            tallied
        } else {
            format!("SELECT count(*) FROM {table} {index} WHERE {conditions}")
        };
        db.value(&sql, params_from_iter(&self.values))
    }

    /// Counts first, so that the search stops at the last match rather than at the table's end.
    pub fn page(&self, db: &Connection, paging: Paging) -> Result<Page<T>> {
        let total = self.count(db)?;
        let limit = (total - paging.offset()).clamp(0, paging.limit());
        Ok(Page { items: self.slice(db, limit, paging.offset())?, total })
    }

    pub fn slice(&self, db: &Connection, limit: i64, offset: i64) -> Result<Vec<T>> {
        let Self { conditions, order, index, .. } = self;
        let (columns, table) = (T::columns(), T::TABLE);
        // The `+` stops SQLite from planning the statement anew for each bound limit.
        let sql = format!(
            "SELECT {columns} FROM {table} {index} WHERE {conditions}
             ORDER BY {order} LIMIT +? OFFSET +?"
        );
        let values =
            self.values.iter().map(|value| &**value).chain([&limit as &dyn ToSql, &offset]);
        db.rows(&sql, params_from_iter(values), |row| T::read(row, &mut (0..)))
    }
}
