//! A query or a posted form, and how its text becomes an operation's input.

use serde::de::DeserializeOwned;
use url::form_urlencoded;

use crate::catalog::Entitlements;
use crate::platform::clock::{DAY, Time};
use crate::platform::error::{Error, Result};
use crate::platform::input::{Days, field, tidy, typed};
use crate::platform::money::Currency;
use crate::platform::secrets::Secret;

#[derive(Clone, Default)]
pub struct Values(pub Vec<(String, String)>);

impl Values {
    pub fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub fn all(&self, name: &str) -> Vec<&str> {
        self.0.iter().filter(|(field, _)| field == name).map(|(_, value)| value.as_str()).collect()
    }

    pub fn text(&self, name: &str) -> &str {
        self.all(name).first().map_or("", |text| tidy(text))
    }

    /// Browsers send an empty value for a field that was left alone.
    pub fn filled(&self, name: &str) -> Option<&str> {
        Some(self.text(name)).filter(|text| !text.is_empty())
    }

    /// Exactly as typed.
    pub fn secret(&self, name: &str) -> Secret {
        self.all(name).concat().into()
    }

    pub fn is_on(&self, name: &str) -> bool {
        !self.text(name).is_empty()
    }

    /// An empty field is passed on as empty text, which `T` may refuse.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        field(name, self.text(name))
    }

    pub fn optional<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        field(name, self.filled(name))
    }

    /// The boxes that were ticked.
    pub fn ticked<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        field(name, self.all(name))
    }

    /// Names separated by commas or spaces.
    pub fn list<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let names = self.text(name).split([',', ' ']).filter(|word| !word.is_empty());
        field(name, names.collect::<Vec<_>>())
    }

    /// The same, but one that is `held` stays whole, though it has a space.
    pub fn entitlements(&self, name: &str, held: &Entitlements) -> Entitlements {
        let words = self.text(name).split(',').map(str::trim).flat_map(|piece| {
            match held.iter().find(|it| it.trim() == piece) {
                Some(whole) => vec![whole],
                None => piece.split_whitespace().collect(),
            }
        });
        words.map(str::to_owned).collect()
    }

    fn read<T>(
        &self,
        name: &str,
        read: impl FnOnce(&str) -> Result<T, &'static str>,
    ) -> Result<Option<T>> {
        self.filled(name).map(read).transpose().map_err(|problem| Error::invalid(name, problem))
    }

    pub fn number<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        field(name, self.read(name, typed::whole)?)
    }

    pub fn price<T: DeserializeOwned>(&self, name: &str, currency: Currency) -> Result<Option<T>> {
        field(name, self.read(name, |text| typed::price(text, currency.decimals()))?)
    }

    /// `20`, `12.5` or `20%`.
    pub fn basis_points<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let points = self.read(name, |text| {
            (typed::cents(text.trim_end_matches('%')).ok())
                .filter(|points| *points <= 10_000)
                .ok_or("must be a percentage up to 100, such as 20")
        });
        field(name, points?)
    }

    /// Empty is 0.
    pub fn days(&self, name: &str) -> Result<Days> {
        match self.seconds::<i64>(name)? {
            seconds if seconds % DAY == 0 => field(name, seconds / DAY),
            _ => Err(Error::invalid(name, "must be whole days")),
        }
    }

    /// Empty is 0.
    pub fn seconds<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        field(name, self.read(name, typed::duration)?.unwrap_or(0))
    }

    /// The end of the chosen day in UTC, or `current` if that is on the same day.
    pub fn date(&self, name: &str, current: Option<Time>) -> Result<Option<Time>> {
        let time = self.read(name, |day| {
            format!("{day}T23:59:59Z")
                .parse::<Time>()
                .map_err(|_| "must be a date, such as 2030-01-31")
        })?;
        Ok(time.map(|time| {
            current.filter(|current| current.start_of_day() == time.start_of_day()).unwrap_or(time)
        }))
    }

    /// The same query with one value replaced.
    pub fn link_with(&self, name: &str, value: &str) -> String {
        let others = self.0.iter().filter(|(field, _)| field != name);
        format!(
            "?{}",
            form_urlencoded::Serializer::new(String::new())
                .extend_pairs(others)
                .append_pair(name, value)
                .finish()
        )
    }
}
