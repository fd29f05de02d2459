use axum::http::header;
use axum::http::request::Parts;

use crate::platform::error::{Error, Kind, Result};
use crate::platform::secrets::Secret;

pub fn bearer_token(request: &Parts) -> Result<Secret> {
    (request.headers.get(header::AUTHORIZATION))
        .and_then(|value| value.to_str().ok()?.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| token.trim().to_owned().into())
        .ok_or_else(|| {
            Error::new(Kind::Unauthorized, "send the header `Authorization: Bearer <key>`")
        })
}
