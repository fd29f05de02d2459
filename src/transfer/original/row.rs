//! One row of the original's. It checks little of what people give it, so such values are made to
//! fit, and each change is reported. What it wrote itself must be as expected.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use rusqlite::types::FromSql;
use serde_json::Value;

use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Bounded, clip};
use crate::platform::money::Currency;

const MAX_KINDS_OF_CHANGE: usize = 1000;
/// 30 December 9999, which is the last day that a `Time` can be written as.
const LATEST: Time = Time::from_unix(253_402_128_000);

/// What is different now, and how often.
#[derive(Default)]
pub struct Changes(pub RefCell<BTreeMap<String, usize>>);

impl Changes {
    pub fn note(&self, change: impl Into<String>) {
        *self.0.borrow_mut().entry(change.into()).or_default() += 1;
    }
}

pub struct Row<'a> {
    pub cells: &'a rusqlite::Row<'a>,
    pub table: &'a str,
    pub changes: &'a Changes,
}

/// An end that a person typed.
pub enum End {
    At(Time),
    /// A day without a time, as its last second.
    Day(Time),
    Unreadable,
}

/// RFC 3339, or UTC without a zone in rows that a migration made.
fn stamp(text: &str) -> Option<Time> {
    text.parse().or_else(|_| format!("{text}Z").parse()).ok()
}

impl Row<'_> {
    pub fn adjusted(&self, column: &str, was: impl Display, now: impl Display) {
        let (table, was) = (self.table, clip(&was.to_string(), 80));
        self.changes.note(if self.changes.0.borrow().len() < MAX_KINDS_OF_CHANGE {
            format!("{table}: {column} '{was}' {now}")
        } else {
            format!("{table}: further values of {column} were adjusted")
        });
    }

    /// `None` for a null, and for a column that an older schema lacks.
    pub fn maybe<T: FromSql>(&self, column: &str) -> Result<Option<T>> {
        match self.cells.get(column) {
            Err(rusqlite::Error::InvalidColumnName(_)) => Ok(None),
            Err(rusqlite::Error::InvalidColumnType(..)) => {
                Err(Error::invalid(column, "has a value that the original never writes"))
            }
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
        let (text, line) = (self.text(column), clip(&self.text(column), max));
        if line != text.trim() {
            self.adjusted(column, text, format_args!("became one line of up to {max} characters"));
        }
        Some(line).filter(|line| !line.is_empty())
    }

    /// Text of many lines, as `T` takes it: whole, or else cut and without control characters.
    pub fn prose<T: FromStr + Default>(&self, column: &str, text: &str) -> T {
        text.parse().unwrap_or_else(|_| {
            self.adjusted(column, text, "was cut, or lost control characters");
            let printable = text.chars().filter(|c| !c.is_control() || *c == '\n');
            let cut = |max| printable.clone().take(max).collect::<String>().parse();
            cut(50_000).or_else(|_| cut(4000)).unwrap_or_default()
        })
    }

    pub fn flag(&self, column: &str) -> bool {
        self.maybe(column).ok().flatten().unwrap_or(false)
    }

    /// The nearest that is within our limits.
    pub fn number<T: Bounded>(&self, column: &str) -> Result<T> {
        let stored = self.maybe::<i64>(column)?.unwrap_or(0);
        let nearest = T::nearest(stored);
        if nearest.into() != stored {
            self.adjusted(column, stored, format_args!("became {}", nearest.into()));
        }
        Ok(nearest)
    }

    /// For what the import can do without: a value that we would not accept is left out.
    pub fn if_valid<T: FromStr>(&self, column: &str) -> Option<T> {
        let text = Some(self.text(column)).filter(|text| !text.trim().is_empty())?;
        text.parse().inspect_err(|_| self.adjusted(column, &text, "was left out")).ok()
    }

    /// For what nothing refers to, and what must not be printed.
    pub fn parsed<T: FromStr>(&self, column: &str) -> Option<T> {
        Some(self.text(column)).filter(|text| !text.trim().is_empty())?.parse().ok()
    }

    /// `None` if it names one that we do not know.
    pub fn currency(&self, column: &str, otherwise: Currency) -> Option<Currency> {
        match self.text(column).trim().to_uppercase().as_str() {
            "" => Some(otherwise),
            "SATS" => Some(Currency::SAT),
            code => Currency::named(code),
        }
    }

    /// One that the original wrote, or worked out from a duration.
    pub fn time(&self, column: &str) -> Result<Option<Time>> {
        match self.end(column) {
            None => Ok(None),
            Some(End::At(time)) => Ok(Some(time)),
            Some(_) => Err(Error::invalid(column, "is not a time")),
        }
    }

    pub fn end(&self, column: &str) -> Option<End> {
        let whole = self.text(column);
        let text = Some(whole.trim()).filter(|text| !text.is_empty())?;
        let year = text.split_once('-').and_then(|(year, _)| year.parse::<i32>().ok());
        let nearest = match (stamp(text), stamp(&format!("{text}T23:59:59")), year) {
            (Some(time), ..) => return Some(End::At(time)),
            (_, Some(time), _) => return Some(End::Day(time)),
            (.., Some(9999..)) => LATEST,
            // In a key, second 0 means "never".
            (.., Some(..=1970)) if text.contains(':') => Time::from_unix(1),
            _ => return Some(End::Unreadable),
        };
        self.adjusted(column, text, format_args!("became {nearest}"));
        Some(End::At(nearest))
    }

    pub fn json(&self, column: &str) -> Value {
        serde_json::from_str(&self.text(column)).unwrap_or_default()
    }
}
