//! Types for what callers send. A value that exists is within its limits, whichever door it
//! came through.

mod decode;
mod macros;
mod metadata;
mod numbers;
mod patch;
mod query;
mod text;
pub mod typed;

use std::fmt::Display;

use serde::Deserializer;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub use decode::{decode, encoding_of, read_text_file};
pub use macros::Bounded;
pub(crate) use macros::{bounded, schema, text_enum, text_type};
pub use metadata::Metadata;
pub use numbers::{
    BatchSize, Days, LeaseSeconds, Months, Paging, Quantity, Rank, Seats, Seconds, TaxRate, Uses,
    within_century,
};
pub use patch::{Patch, set};
pub use query::query_pairs;
pub use text::{
    Email, HttpUrl, Markdown, Name, Npub, PostalAddress, Prose, Slug, clip, is_invisible, tidy,
};

use crate::platform::error::{Error, Result};

/// Reads a typed input. The error names the field at fault.
pub fn parse<'de, T: DeserializeOwned>(source: impl Deserializer<'de>) -> Result<T> {
    serde_path_to_error::deserialize(source).map_err(|error| explain(error.path(), error.inner()))
}

fn explain(path: &serde_path_to_error::Path, error: &dyn Display) -> Error {
    let message = error.to_string();
    let missing = message.strip_prefix("missing field `").map(|rest| rest.trim_end_matches('`'));
    match (path.to_string().as_str(), missing) {
        (".", Some(field)) => Error::invalid(field, "is required"),
        (".", None) => Error::bad_request(clip(&message, 600)),
        (path, Some(field)) => Error::invalid(&format!("{path}.{field}"), "is required"),
        (path, None) => Error::invalid(&clip(path, 100), clip(&message, 600)),
    }
}

/// Checks one value of a form or a command line, as a request's field of that `name` is checked.
pub fn field<T: DeserializeOwned>(name: &str, value: impl Into<Value>) -> Result<T> {
    T::deserialize(value.into())
        .map_err(|error| Error::invalid(name, clip(&error.to_string(), 600)))
}

/// The query of a list that has no filters.
#[derive(Debug, Default, serde::Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NoFilter {}

/// For `#[serde(deserialize_with)]`: apps and forms send a field that was left empty as `""`.
pub fn blank_as_none<'de, D: Deserializer<'de>, T: std::str::FromStr<Err: Display>>(
    source: D,
) -> Result<Option<T>, D::Error> {
    let text: Option<String> = serde::Deserialize::deserialize(source)?;
    text.filter(|text| !tidy(text).is_empty())
        .map(|text| text.parse().map_err(serde::de::Error::custom))
        .transpose()
}

/// The same for a number.
pub fn blank_number_as_none<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    source: D,
) -> Result<Option<T>, D::Error> {
    let value: Value = serde::Deserialize::deserialize(source)?;
    if value == "" {
        Ok(None)
    } else {
        serde_json::from_value(value).map_err(serde::de::Error::custom)
    }
}

/// A field that can be sent under its name or an older one. Each comes as its value and its name.
pub fn twins<T: PartialEq>(
    (value, name): (Option<T>, &str),
    (older, older_name): (Option<T>, &str),
) -> Result<Option<T>> {
    if value.is_some() && older.is_some() && value != older {
        let problem = format_args!("differs from {name}; send only one of them");
        return Err(Error::invalid(older_name, problem));
    }
    Ok(value.or(older))
}
