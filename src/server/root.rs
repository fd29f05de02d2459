//! Where a program that has only the server's address goes next.

use axum::Json;
use axum::http::request::Parts;
use axum::http::{Method, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::http::admin_origin;
use crate::platform::app::App;

/// `None` unless the request asks the root for JSON, and not for the storefront.
pub fn links(app: &App, request: &Parts) -> Option<Response> {
    let accepted = request.headers.get(header::ACCEPT)?.to_str().ok()?;
    let is_asked = request.uri.path() == "/"
        && matches!(request.method, Method::GET | Method::HEAD)
        && accepted.contains("application/json")
        && !accepted.contains("text/html");
    is_asked.then(|| {
        let (shop, admin) = (app.config.public_url(), admin_origin(request, &app.config));
        let links = json!({
            "name": "Keysat",
            "guide": format!("{shop}/llms.txt"),
            "docs": format!("{shop}/docs/"),
            "openapi": format!("{shop}/v1/openapi.json"),
            "mcp": format!("{admin}/mcp?tools=core"),
        });
        ([(header::VARY, "accept"), (header::CACHE_CONTROL, "no-store")], Json(links))
            .into_response()
    })
}
