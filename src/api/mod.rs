//! The REST door. `routes` lists every route; the router and the OpenAPI document are both made
//! from that list and from the signatures of the operations in it.

mod envelope;
mod incoming;
pub(crate) mod openapi;
mod provider_calls;
pub(crate) mod route;
pub(crate) mod routes;
mod schemas;

use std::time::Duration;

use axum::Router;
use axum::http::{Method, header};
use axum::response::IntoResponse;
use axum::routing::{any, get};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{Any, CorsLayer};

use crate::app::App;
use crate::error::{Error, Kind};

pub(crate) const AGENT_GUIDE: &str = include_str!("../../docs/agent-guide.md");

/// The method and path of every route that the router serves.
pub fn route_list() -> Vec<(Method, &'static str)> {
    routes::all().into_iter().map(|route| (route.method, route.path)).collect()
}

/// Whom a listener is for. Admins get the public routes too.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audience {
    Public,
    Admins,
}

pub(crate) fn router(app: &App, audience: Audience) -> Router {
    let (mut public, mut admin) = (Router::new(), Router::new());
    for route in routes::all() {
        let is_admin = route.requirement.is_some();
        let (path, handler) = (route.path, route.into_handler());
        if !is_admin {
            public = public.route(path, handler);
        } else if audience == Audience::Admins {
            admin = admin.route(path, handler);
        }
    }
    let operations = public.clone().merge(admin.clone()).with_state(app.clone());
    let other_doors = (audience == Audience::Admins)
        .then(|| crate::web::admin::router(app).merge(crate::mcp::router(operations)));
    let any_origin = CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([header::CONTENT_TYPE, header::HeaderName::from_static("idempotency-key")])
        .max_age(Duration::from_hours(24));
    (public.method_not_allowed_fallback(wrong_method).layer(any_origin))
        .merge(admin.method_not_allowed_fallback(wrong_method))
        .merge(crate::web::router())
        .merge(other_doors.unwrap_or_default())
        .route("/llms.txt", get(async || AGENT_GUIDE))
        .route("/v1/", any(no_such_route))
        .route("/v1/{*rest}", any(no_such_route))
        .layer(CatchPanicLayer::custom(|_| Error::internal("a handler panicked").into_response()))
        .with_state(app.clone())
}

async fn wrong_method(method: Method) -> Error {
    Error::new(
        Kind::WrongMethod,
        format_args!("this route does not take {method}; see the Allow header"),
    )
}

async fn no_such_route() -> Error {
    Error::not_found("route; /v1/openapi.json lists them all")
}
