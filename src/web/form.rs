//! What a visitor typed, kept so that it can be shown again beside what was wrong with it.

use std::collections::HashMap;

use axum::response::Response;
use url::form_urlencoded;

use super::failure;
use crate::error::{Error, Kind};
use crate::input::tidy;
use crate::words;

#[derive(Default)]
pub struct Form {
    values: HashMap<String, String>,
    error: Option<Error>,
}

impl Form {
    pub fn parse(encoded: &[u8]) -> Self {
        Self { values: form_urlencoded::parse(encoded).into_owned().collect(), error: None }
    }

    pub fn text(&self, field: &str) -> &str {
        self.values.get(field).map_or("", |value| tidy(value))
    }

    /// Browsers send an empty value for a field that was left alone.
    pub fn filled(&self, field: &str) -> Option<&str> {
        Some(self.text(field)).filter(|value| !value.is_empty())
    }

    pub fn refused(self, error: Error) -> Self {
        Self { error: Some(error), ..self }
    }

    pub fn problem(&self, field: &str) -> Option<String> {
        let error = self.error.as_ref().filter(|error| error.field.as_deref() == Some(field))?;
        Some(words::sentence(&error.message))
    }

    /// The error, unless it belongs beside one of the page's `fields`.
    pub fn problem_outside(&self, fields: &[&str]) -> Option<String> {
        let error = self.error.as_ref()?;
        let beside = error.field.as_deref().is_some_and(|field| fields.contains(&field));
        (!beside).then(|| failure::explain(error))
    }

    pub fn is_not_found(&self) -> bool {
        self.error.as_ref().is_some_and(|error| error.kind == Kind::NotFound)
    }

    /// Gives the page that shows this form the status of its error.
    pub fn answer(&self, page: Response) -> Response {
        match &self.error {
            Some(error) => failure::mark(page, error),
            None => page,
        }
    }
}
