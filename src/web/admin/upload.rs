//! A posted form, which may hold one file.

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::http::request::Parts;
use futures_util::stream;

use crate::http::{read_body, read_body_within};
use crate::platform::error::{Error, Result};
use crate::transfer::MAX_FILE_BYTES;
use crate::web::values::Values;

pub async fn read_form(request: &Parts, body: Body) -> Result<(Values, Option<Bytes>)> {
    let media_type =
        request.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let Some(boundary) = media_type.and_then(|text| multer::parse_boundary(text).ok()) else {
        return Ok((Values::parse(&read_body(body).await?), None));
    };
    let bytes = read_body_within(body, MAX_FILE_BYTES).await?;
    let mut parts = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(bytes)]), boundary);
    let (mut pairs, mut file) = (Vec::new(), None);
    while let Some(part) = parts.next_field().await.map_err(Error::bad_request)? {
        match (part.name().unwrap_or_default().to_owned(), part.file_name()) {
            (_, Some(_)) => file = Some(part.bytes().await.map_err(Error::bad_request)?),
            (name, None) => pairs.push((name, part.text().await.map_err(Error::bad_request)?)),
        }
    }
    Ok((Values(pairs), file))
}
