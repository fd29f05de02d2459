//! What a visitor typed, kept so that it can be shown again beside what was wrong with it.

use std::ops::Deref;

use axum::response::Response;

use super::failure;
use super::values::Values;
use crate::platform::error::{Error, Kind};
use crate::platform::format;
use crate::platform::input::query_pairs;

#[derive(Default)]
pub struct Form {
    values: Values,
    error: Option<Error>,
}

impl Form {
    pub fn of(values: Values) -> Self {
        Self { values, error: None }
    }

    pub fn parse(encoded: &[u8]) -> Self {
        Self::of(Values::parse(encoded))
    }

    pub fn of_query(query: &str) -> Self {
        Self::of(Values(query_pairs(query)))
    }

    pub fn refused(self, error: Error) -> Self {
        Self { error: Some(error), ..self }
    }

    pub fn problem(&self, field: &str) -> Option<String> {
        let error = self.error.as_ref().filter(|error| error.field.as_deref() == Some(field))?;
        Some(format::sentence(&error.message))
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

impl Deref for Form {
    type Target = Values;

    fn deref(&self) -> &Values {
        &self.values
    }
}
