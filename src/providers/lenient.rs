//! Reading a provider's JSON so that a field which we can do without never fails the whole.

use rust_decimal::Decimal;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// `None` if the field is absent, null or of another shape.
pub struct Maybe<T>(pub Option<T>);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Maybe<T> {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        // Serde reads an absent field only as an option.
        let value = Option::<Value>::deserialize(source)?;
        Ok(Self(value.and_then(|value| T::deserialize(value).ok())))
    }
}

impl Maybe<String> {
    pub fn is(&self, text: &str) -> bool {
        self.0.as_deref() == Some(text)
    }
}

impl Maybe<Number> {
    pub fn decimal(&self) -> Option<Decimal> {
        self.0.map(|number| number.0)
    }
}

/// Those entries of a list that can be read.
#[derive(Deserialize)]
#[serde(from = "Vec<Maybe<T>>", bound = "T: DeserializeOwned")]
pub struct Readable<T>(pub Vec<T>);

impl<T> From<Vec<Maybe<T>>> for Readable<T> {
    fn from(entries: Vec<Maybe<T>>) -> Self {
        Self(entries.into_iter().filter_map(|entry| entry.0).collect())
    }
}

impl<T> Maybe<Readable<T>> {
    pub fn entries(self) -> Vec<T> {
        self.0.map(|list| list.0).unwrap_or_default()
    }
}

/// Text or a number, with any count of decimals.
#[derive(Deserialize, Clone, Copy)]
#[serde(try_from = "Value")]
pub struct Number(Decimal);

impl TryFrom<Value> for Number {
    type Error = rust_decimal::Error;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        text.parse().or_else(|_| Decimal::from_scientific(&text)).map(Self)
    }
}
