//! The admin pages. A page calls the same operations as the API, and describes itself as a list of
//! blocks, which the templates in `templates/admin` draw.

mod baseline;
mod blocks;
mod chart;
mod edits;
mod fields;
mod guard;
mod layout;
mod once;
mod pages;
mod routes;
mod session;
mod table;
mod upload;
mod visit;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::Method;
use axum::middleware::from_fn_with_state;
use axum::response::Redirect;
use axum::routing::{any, get, on};
use tower_sessions::SessionManagerLayer;
use tower_sessions::cookie::SameSite;

use crate::access::sessions::Sessions;
use crate::platform::app::App;
use crate::platform::error::Error;

/// The method and path of every page and form behind the sign-in.
pub fn route_list() -> Vec<(Method, &'static str)> {
    routes::all().into_iter().map(|route| (route.method(), route.path)).collect()
}

pub(crate) fn router(app: &App) -> Router<App> {
    let mut router = Router::new();
    for route in routes::all() {
        let filter = route.method().try_into().expect("a method that axum routes");
        let handler =
            move |State(app): State<App>, request: Request| guard::serve(app, route, request);
        router = router.route(route.path, on(filter, handler));
    }
    // Lax, so that a link from BTCPay or a mail finds the admin signed in. `harden` adds `Secure`.
    let sessions = SessionManagerLayer::new(Sessions(app.clone()))
        .with_name("keysat_session")
        .with_path("/admin")
        .with_same_site(SameSite::Lax)
        .with_secure(false);
    let missing =
        async |State(app): State<App>| layout::failure(&app, None, &Error::not_found("page"));
    router
        .route("/admin", get(async || Redirect::to("/admin/")))
        .route(session::SIGN_IN, get(session::show).post(session::submit))
        .route("/admin/{*rest}", any(missing))
        .method_not_allowed_fallback(missing)
        .layer(sessions)
        .layer(from_fn_with_state(app.clone(), guard::harden))
}
