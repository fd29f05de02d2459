//! How an [`Error`] looks in a browser.

use askama::Template;
use axum::http::header;
use axum::response::Response;

use super::frame::Frame;
use crate::catalog::shop;
use crate::http::trace::TraceId;
use crate::platform::app::App;
use crate::platform::error::{Error, Kind};
use crate::platform::format;

#[derive(Template)]
#[template(path = "shop/failure.html")]
struct FailurePage<'a> {
    frame: &'a Frame,
    not_found: bool,
    message: String,
}

pub async fn show(app: &App, root: &str, error: &Error) -> Response {
    // The database may be the very thing that failed.
    let frame = Frame::new(app, root, shop::owner(app).await.ok().as_ref());
    let not_found = error.kind == Kind::NotFound;
    mark(frame.render(&FailurePage { frame: &frame, not_found, message: explain(error) }), error)
}

pub fn explain(error: &Error) -> String {
    match error.kind {
        Kind::Internal => format!(
            "The server failed. If you contact the seller, quote the code {}.",
            TraceId::current()
        ),
        Kind::TierCap => format!(
            "{} {}",
            format::sentence(&error.message),
            error.upgrade_url.as_deref().unwrap_or_default()
        ),
        _ if error.field.is_some() => format!("{error}."),
        _ => format::sentence(&error.message),
    }
}

/// Gives `page` the error's status, and logs what the page must not show.
pub fn mark(mut page: Response, error: &Error) -> Response {
    *page.status_mut() = error.kind.on_the_wire().0;
    match error.kind {
        Kind::Internal => tracing::error!(cause = error.message, "the page failed"),
        Kind::RateLimited { retry_after_seconds } => {
            page.headers_mut().insert(header::RETRY_AFTER, retry_after_seconds.into());
        }
        _ => {}
    }
    page
}
