//! The REST door. `routes` lists every route; the router and the OpenAPI document are both made
//! from that list and from the signatures of the operations in it.

mod envelope;
mod incoming;
pub(crate) mod openapi;
mod provider_calls;
pub(crate) mod route;
pub(crate) mod routes;
mod schemas;

use axum::http::Method;

/// The method and path of every route that the router serves.
pub fn route_list() -> Vec<(Method, &'static str)> {
    routes::all().into_iter().map(|route| (route.method, route.path)).collect()
}
