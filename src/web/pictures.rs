//! A picture's id is new whenever its bytes are, so any cache may keep it.

use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::visit::Visit;
use crate::catalog::pictures;
use crate::platform::error::Result;

pub async fn send(visit: Visit) -> Result<Response> {
    let (media_type, bytes) =
        pictures::fetch(&visit.visitor.app, visit.subject("picture")?).await?;
    let headers = [
        (header::CONTENT_TYPE, media_type.as_str()),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox"),
    ];
    Ok((headers, bytes).into_response())
}
