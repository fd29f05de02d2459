//! All that one listener serves.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderName, Method, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{any, get};
use futures_util::future::BoxFuture;
use tower::ServiceExt;
use tower_http::cors::{Any, CorsLayer};
use tracing::Instrument;

use super::{manual, root};
use crate::api::route::Check;
use crate::api::routes;
use crate::http::{Peer, trace};
use crate::platform::app::App;
use crate::platform::error::{Error, Kind};
use crate::{mcp, web};

/// Whom a listener is for. Admins get the public routes too.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Public,
    Admins,
}

pub struct Site {
    app: App,
    router: Router,
    /// What apps ask skips the router, whose layers would cost more than the answer.
    checks: Vec<(&'static str, Check)>,
}

impl Site {
    pub fn new(app: &App, audience: Audience) -> Arc<Self> {
        let (mut public, mut admin, mut checks) = (Router::new(), Router::new(), Vec::new());
        for route in routes::all() {
            checks.extend(route.check.map(|check| (route.path, check)));
            if route.requirement.is_none() {
                public = public.route(route.path, route.handler);
            } else if audience == Audience::Admins {
                admin = admin.route(route.path, route.handler);
            }
        }
        let operations = public.clone().merge(admin.clone()).with_state(app.clone());
        let other_doors = (audience == Audience::Admins)
            .then(|| web::admin::router(app).merge(mcp::router(operations)));
        let router = (public.method_not_allowed_fallback(wrong_method).layer(any_origin()))
            .merge(admin.method_not_allowed_fallback(wrong_method))
            .merge(web::router())
            .merge(other_doors.unwrap_or_default())
            .route("/llms.txt", get(manual::agent_guide))
            .route("/docs", get(async || Redirect::permanent("docs/")))
            .route("/docs/", get(manual::index))
            .route("/docs/{page}", get(manual::page))
            .route("/docs/openapi.json", get(async || Redirect::to("../v1/openapi.json")))
            .route("/examples/leased_app.py", get(async || manual::LEASED_APP))
            .route("/v1/", any(no_such_route))
            .route("/v1/{*rest}", any(no_such_route))
            .with_state(app.clone());
        Arc::new(Self { app: app.clone(), router, checks })
    }

    pub fn answer(&self, peer: IpAddr, request: Request) -> BoxFuture<'static, Response> {
        let check = (self.checks.iter())
            .find(|(path, _)| *path == request.uri().path() && request.method() == Method::POST);
        if let Some((_, check)) = check {
            return check(self.app.clone(), request.into_body());
        }
        let (mut parts, body) = request.into_parts();
        parts.extensions.insert(Peer(peer));
        let at_once =
            root::links(&self.app, &parts).or_else(|| web::without_final_slash(&parts.uri));
        if let Some(answer) = at_once {
            return Box::pin(std::future::ready(answer));
        }
        let routed = self.router.clone().oneshot(Request::from_parts(parts, body));
        Box::pin(async { routed.instrument(trace::span()).await.into_response() })
    }
}

fn any_origin() -> CorsLayer {
    CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([
            header::AUTHORIZATION,
            header::CONTENT_TYPE,
            HeaderName::from_static("idempotency-key"),
        ])
        .max_age(Duration::from_hours(24))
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
