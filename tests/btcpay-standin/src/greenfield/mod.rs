//! The Greenfield API: routes, authentication and errors.

mod create_invoice;
mod invoices;
mod stores;
mod webhooks;

use axum::body::Body;
use axum::extract::{FromRequestParts, Query, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::stream;
use serde_json::{Value, json};

use crate::permissions::{PREFIX, grants};
use crate::store::Store;
use crate::{Btcpay, Call, Outage};

type Failure = (StatusCode, Json<Value>);
type Answer = Result<Json<Value>, Failure>;

pub fn routes(btcpay: &Btcpay) -> Router<Btcpay> {
    let store = Router::new()
        .route("/", get(stores::show))
        .route("/payment-methods", get(stores::methods))
        .route("/payment-methods/BTC-CHAIN/wallet/preview", get(stores::preview))
        .route("/payment-methods/BTC-CHAIN/wallet/address", get(stores::address))
        .route("/rates", get(stores::rates))
        .route("/invoices", get(invoices::list).post(create_invoice::create))
        .route("/invoices/{id}", get(invoices::show))
        .route("/invoices/{id}/payment-methods", get(invoices::methods))
        .route("/invoices/{id}/refund", post(invoices::refund))
        .route("/webhooks", get(webhooks::list).post(webhooks::create))
        .route("/webhooks/{id}", get(webhooks::show).put(webhooks::put).delete(webhooks::delete));
    Router::new()
        .route("/api/v1/api-keys/current", get(current_key).delete(revoke_key))
        .route("/api/v1/server/info", get(server_info))
        .nest("/api/v1/stores/{store}", store)
        .layer(from_fn_with_state(btcpay.clone(), record_or_fail))
}

async fn record_or_fail(State(btcpay): State<Btcpay>, request: Request, next: Next) -> Response {
    let path = request.uri().path().to_owned();
    let (outage, broken) = {
        let mut world = btcpay.world.lock();
        let broken = world.failing_path.as_ref().is_some_and(|part| path.contains(part));
        let key = presented_key(request.headers());
        world.calls.push(Call { path, key });
        (world.outage, broken)
    };
    match outage {
        Some(Outage::Unavailable) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
        Some(Outage::Silence) => std::future::pending().await,
        Some(Outage::Junk) => b"<html>\xff\0[[[".into_response(),
        Some(Outage::Endless) => {
            Body::from_stream(stream::repeat(Ok::<_, String>(" ".repeat(65_536)))).into_response()
        }
        None if broken => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        None => next.run(request).await,
    }
}

/// `Bearer` is refused, because not every 2.x takes it.
fn presented_key(headers: &HeaderMap) -> Option<String> {
    Some(headers.get("authorization")?.to_str().ok()?.strip_prefix("token ")?.into())
}

fn failure(status: StatusCode, code: &str, message: &str) -> Failure {
    (status, Json(json!({"code": code, "message": message})))
}

fn invalid(path: &str, message: &str) -> Failure {
    (StatusCode::UNPROCESSABLE_ENTITY, Json(json!([{"path": path, "message": message}])))
}

fn forbidden(permission: &str) -> Failure {
    let mut refusal = failure(StatusCode::FORBIDDEN, "missing-permission", "Permission lacking");
    refusal.1["missingPermission"] = json!(format!("{PREFIX}{permission}"));
    refusal
}

fn parse_body(body: &str) -> Result<Value, Failure> {
    serde_json::from_str(body).ok().filter(Value::is_object).ok_or_else(|| invalid("", "Bad JSON"))
}

/// A request with a live key.
struct Caller {
    btcpay: Btcpay,
    key: String,
    permissions: Vec<String>,
    query: Vec<(String, String)>,
    /// The scheme and host by which this request came.
    origin: String,
}

impl FromRequestParts<Btcpay> for Caller {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, btcpay: &Btcpay) -> Result<Self, Failure> {
        let Query(query) =
            Query::from_request_parts(parts, btcpay).await.map_err(|_| invalid("", "Bad query"))?;
        let key = presented_key(&parts.headers).unwrap_or_default();
        let permissions = btcpay.world.lock().keys.get(&key).cloned().ok_or_else(|| {
            failure(StatusCode::UNAUTHORIZED, "unauthenticated", "Authentication is required")
        })?;
        let header = |name: &str| parts.headers.get(name).and_then(|value| value.to_str().ok());
        let scheme = header("x-forwarded-proto").unwrap_or("http");
        let host = header("x-forwarded-host").or(header("host")).unwrap_or_default();
        let origin = format!("{scheme}://{host}");
        Ok(Self { btcpay: btcpay.clone(), key, permissions, query, origin })
    }
}

impl Caller {
    /// The store, if the key holds `permission` on it.
    fn store(&self, id: &str, permission: &str) -> Result<Store, Failure> {
        let allowed = self.permissions.iter().any(|held| grants(held, permission, id));
        let store = self.btcpay.world.lock().stores.iter().find(|store| store.id == id).cloned();
        store
            .filter(|store| allowed && store.role.allows(permission))
            .ok_or_else(|| forbidden(permission))
    }

    fn since(&self, major: u32, minor: u32) -> bool {
        self.btcpay.world.lock().since(major, minor)
    }

    /// From 2.4 an unknown id looks like a missing permission.
    fn unknown(&self, thing: &str, permission: &str) -> Failure {
        if self.since(2, 4) {
            forbidden(permission)
        } else {
            failure(StatusCode::NOT_FOUND, &format!("{thing}-not-found"), "Not found")
        }
    }

    fn values(&self, name: &str) -> Vec<&str> {
        self.query.iter().filter(|(key, _)| key == name).map(|(_, value)| &**value).collect()
    }
}

/// The key is not echoed, since later versions keep only its hash.
async fn current_key(caller: Caller) -> Json<Value> {
    Json(json!({"label": "Keysat", "permissions": caller.permissions}))
}

async fn revoke_key(caller: Caller) {
    caller.btcpay.revoke_key(&caller.key);
}

async fn server_info(caller: Caller) -> Json<Value> {
    let world = caller.btcpay.world.lock();
    Json(json!({
        "version": world.version, "fullySynched": world.synced, "syncStatus": [],
        "supportedPaymentMethods": ["BTC-CHAIN", "BTC-LN", "BTC-LNURL"],
    }))
}
