//! How an [`Error`] looks on the wire.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::trace::TraceId;
use crate::platform::error::{Error, Kind};

#[derive(Serialize, ToSchema)]
#[schema(as = Error)]
pub struct Envelope {
    /// Always false.
    ok: bool,
    /// A stable code.
    #[schema(examples("bad_request"))]
    error: &'static str,
    /// What to fix.
    message: String,
    /// The input field at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// On a 403: a scope, `master` or `all_products`.
    #[serde(skip_serializing_if = "Option::is_none")]
    missing_scope: Option<&'static str>,
    /// With a missing scope: the page on which the owner can grant it. Opening it grants nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    grant_url: Option<String>,
    /// On a 402: where to buy a license for this server.
    #[serde(skip_serializing_if = "Option::is_none")]
    upgrade_url: Option<String>,
    /// On a 500: where to look in the server's log.
    #[serde(skip_serializing_if = "Option::is_none")]
    trace_id: Option<String>,
}

impl Kind {
    pub(crate) fn on_the_wire(self) -> (StatusCode, &'static str) {
        match self {
            Self::BadRequest => (StatusCode::BAD_REQUEST, "bad_request"),
            Self::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "bad_request"),
            Self::WrongMethod => (StatusCode::METHOD_NOT_ALLOWED, "bad_request"),
            Self::Unauthorized => (StatusCode::UNAUTHORIZED, "unauthorized"),
            Self::TierCap => (StatusCode::PAYMENT_REQUIRED, "tier_cap"),
            Self::Forbidden { .. } => (StatusCode::FORBIDDEN, "forbidden"),
            Self::NotFound => (StatusCode::NOT_FOUND, "not_found"),
            Self::Conflict => (StatusCode::CONFLICT, "conflict"),
            Self::TrialUsed => (StatusCode::CONFLICT, "trial_used"),
            Self::RateLimited { .. } => (StatusCode::TOO_MANY_REQUESTS, "rate_limited"),
            Self::Upstream => (StatusCode::BAD_GATEWAY, "upstream_error"),
            Self::NotConfigured => (StatusCode::SERVICE_UNAVAILABLE, "btcpay_not_configured"),
            Self::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, "service_unavailable"),
            Self::Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal_error"),
        }
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, error) = self.kind.on_the_wire();
        let mut envelope = Envelope {
            ok: false,
            error,
            message: self.to_string(),
            field: self.field,
            upgrade_url: self.upgrade_url,
            grant_url: self.grant_url,
            missing_scope: None,
            trace_id: None,
        };
        let mut extra_header = None;
        match self.kind {
            Kind::Unauthorized => {
                extra_header =
                    Some([(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))]);
            }
            Kind::RateLimited { retry_after_seconds } => {
                extra_header = Some([(header::RETRY_AFTER, retry_after_seconds.into())]);
            }
            Kind::Forbidden { missing_scope } => envelope.missing_scope = missing_scope,
            Kind::Internal => {
                tracing::error!(cause = self.message, "the request failed");
                let trace_id = TraceId::current();
                envelope.message =
                    format!("the server failed; its log has the cause under trace id {trace_id}");
                envelope.trace_id = Some(trace_id.to_string());
            }
            _ => {}
        }
        (status, extra_header, Json(envelope)).into_response()
    }
}
