//! The routes that providers call, which do not speak our JSON.

use axum::Json;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};

use super::routes::Health;
use crate::billing::orders::provider_events;
use crate::http::{read_body, visitor};
use crate::platform::app::App;
use crate::platform::error::{Error, Result};
use crate::providers::connect::{self, Connected};
use crate::web;

pub async fn consent_callback(app: App, request: Request) -> Response {
    web::connect_result(&app, complete(&app, request).await).await
}

async fn complete(app: &App, request: Request) -> Result<Connected> {
    let (parts, body) = request.into_parts();
    let visitor = visitor(app, &parts);
    let query =
        serde_html_form::from_str(parts.uri.query().unwrap_or_default()).unwrap_or_default();
    let form = serde_html_form::from_bytes(&read_body(body).await?)
        .map_err(|_| Error::invalid("apiKey", "is required"))?;
    connect::complete(visitor, query, form).await
}

pub async fn webhook(app: App, request: Request) -> Response {
    receive(&app, request).await.map(|()| Json(Health { ok: true })).into_response()
}

async fn receive(app: &App, request: Request) -> Result<()> {
    let (parts, body) = request.into_parts();
    let id = parts.uri.path().rsplit('/').next().and_then(|id| id.parse().ok());
    let id = id.ok_or_else(|| Error::not_found("provider connection"))?;
    let signature = parts.headers.get("btcpay-sig").and_then(|value| value.to_str().ok());
    let token = parts.uri.query().and_then(|query| query.strip_prefix("token="));
    provider_events::receive(
        app,
        id,
        signature.or(token).unwrap_or_default(),
        &read_body(body).await?,
    )
    .await
}
