//! The door for browsers: the shop here, and the operator's pages in `admin`.
//! Every page works without JavaScript.

mod account;
pub mod admin;
mod buy;
mod connected;
mod documents;
mod failure;
mod form;
mod frame;
mod order;
mod palette;
mod pictures;
mod progress;
mod recover;
mod renew;
mod storefront;
mod submission;
mod tier_cards;
mod values;
mod visit;

use axum::Router;
use axum::http::{HeaderValue, StatusCode, Uri, header};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

pub(crate) use connected::connect_result;

use self::visit::page;
use crate::platform::app::App;
use crate::platform::error::{Error, Kind};

pub(crate) fn router() -> Router<App> {
    Router::new()
        .route("/", get(page(storefront::show)))
        .route("/buy/{slug}", get(page(buy::show)).post(page(buy::submit)))
        .route("/order/{id}", get(page(order::show)))
        .route("/order/{id}/stage", get(page(order::stage)))
        .route("/order/{id}/license.txt", get(page(order::key_file)))
        .route("/order/{id}/receipt", get(page(order::receipt)))
        .route("/order/{id}/receipt.json", get(page(order::receipt_file)))
        .route("/order/{id}/invoice", get(page(documents::show)).post(page(documents::submit)))
        .route("/thank-you", get(page(order::from_original_link)))
        .route("/license", get(page(account::ask)).post(page(account::submit)))
        .route(
            "/renew/{token}",
            get(page(renew::open)).head(page(renew::peek)).post(page(renew::submit)),
        )
        .route("/recover", get(page(recover::show)).post(page(recover::submit)))
        .method_not_allowed_fallback(page(|_| async {
            Err(Error::new(Kind::WrongMethod, "this page cannot be opened that way"))
        }))
        .fallback(page(|_| async { Err(Error::not_found("page")) }))
        .layer(map_response(async |response| private(response)))
        .route("/pictures/{id}", get(page(pictures::send)))
}

/// A redirect, since the pages' links are relative. It is relative too, for a proxy's prefix.
pub(crate) fn without_final_slash(uri: &Uri) -> Option<Response> {
    let (path, page) = (uri.path(), uri.path().trim_end_matches('/'));
    if page == path
        || page.is_empty()
        || matches!(path, "/admin/" | "/docs/")
        || path.starts_with("/v1/")
    {
        return None;
    }
    let (up, name) = ("../".repeat(path.len() - page.len()), page.rsplit('/').next()?);
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let location = HeaderValue::try_from(format!("{up}{name}{query}")).ok()?;
    Some(private((StatusCode::PERMANENT_REDIRECT, [(header::LOCATION, location)]).into_response()))
}

/// An order's address is all it takes to read its key, so no cache or other site may learn it.
fn private(mut response: Response) -> Response {
    response.headers_mut().extend(
        [
            (header::CACHE_CONTROL, "no-store"),
            (header::REFERRER_POLICY, "no-referrer"),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::X_FRAME_OPTIONS, "DENY"),
        ]
        .map(|(name, value)| (name, HeaderValue::from_static(value))),
    );
    response
}
