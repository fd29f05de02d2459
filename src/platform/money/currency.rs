//! Satoshis, and every ISO 4217 currency that has a minor unit.

use std::cmp::Ordering;
use std::fmt::{self, Display};

use iso_currency::{Currency as Iso, IntoEnumIterator};
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::platform::input::schema;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "&str")]
pub struct Currency(Option<Iso>);

schema!(
    Currency,
    json!({
        "type": "string", "pattern": "^[A-Z]{3}$", "examples": ["SAT", "USD", "EUR"],
        "description": "SAT or an ISO 4217 code. 1500 is 1,500 JPY, 15.00 GBP or 1.500 KWD.",
    })
);

impl Currency {
    pub const SAT: Self = Self(None);
    pub const USD: Self = Self(Some(Iso::USD));
    pub const EUR: Self = Self(Some(Iso::EUR));

    /// Satoshis first, and then by code.
    pub fn all() -> Vec<Self> {
        let mut all: Vec<_> = Iso::iter().filter_map(Self::of).chain([Self::SAT]).collect();
        all.sort();
        all
    }

    /// Gold and the like have no minor unit to count a price in.
    fn of(iso: Iso) -> Option<Self> {
        iso.exponent().map(|_| Self(Some(iso)))
    }

    pub fn named(code: &str) -> Option<Self> {
        if code == "SAT" { Some(Self::SAT) } else { Self::of(Iso::from_code(code)?) }
    }

    pub fn as_str(self) -> &'static str {
        self.0.map_or("SAT", |iso| iso.code())
    }

    pub fn name(self) -> String {
        self.0.map_or("Satoshis".into(), |iso| iso.name().to_owned())
    }

    pub fn decimals(self) -> u32 {
        self.0.and_then(Iso::exponent).map_or(0, u32::from)
    }

    /// How many of its smallest unit make one.
    pub fn scale(self) -> i64 {
        10_i64.pow(self.decimals())
    }

    /// Only signs that a buyer anywhere reads in one way. Other currencies go by their code.
    pub fn sign(self) -> Option<&'static str> {
        Some(match self.0? {
            Iso::USD => "US$",
            Iso::EUR => "€",
            Iso::GBP => "£",
            Iso::JPY => "¥",
            Iso::INR => "₹",
            Iso::KRW => "₩",
            Iso::AUD => "A$",
            Iso::CAD => "CA$",
            Iso::NZD => "NZ$",
            Iso::BRL => "R$",
            _ => return None,
        })
    }
}

impl Ord for Currency {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0.is_some(), self.as_str()).cmp(&(other.0.is_some(), other.as_str()))
    }
}

impl PartialOrd for Currency {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl From<Currency> for &str {
    fn from(currency: Currency) -> Self {
        currency.as_str()
    }
}

impl TryFrom<String> for Currency {
    type Error = &'static str;

    fn try_from(code: String) -> Result<Self, Self::Error> {
        Self::named(&code).ok_or("must be SAT or an ISO 4217 code in capitals, such as USD")
    }
}

impl ToSql for Currency {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(self.as_str().into())
    }
}

impl FromSql for Currency {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Self::named(value.as_str()?).ok_or(FromSqlError::InvalidType)
    }
}
