//! Each request has a trace id: in its `X-Trace-Id` header, and on every line that it logs.

use std::convert::Infallible;
use std::fmt::{self, Display};
use std::panic::AssertUnwindSafe;

use axum::http::HeaderName;
use axum::response::{IntoResponse, Response};
use data_encoding::HEXLOWER;
use futures_util::FutureExt;
use tracing::Span;

use crate::platform::error::Error;

const HEADER: HeaderName = HeaderName::from_static("x-trace-id");

#[derive(Clone, Copy, Default)]
pub struct TraceId([u8; 8]);

tokio::task_local! {
    static CURRENT: TraceId;
}

impl TraceId {
    pub fn current() -> Self {
        CURRENT.try_get().unwrap_or_default()
    }
}

impl Display for TraceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&HEXLOWER.encode(&self.0))
    }
}

/// Puts the present request's id on whatever is logged inside it.
pub fn span() -> Span {
    tracing::error_span!("request", trace_id = %TraceId::current())
}

/// Gives the request its id, and an answer even if `handling` panics.
pub fn traced(
    handling: impl Future<Output = Response>,
) -> impl Future<Output = Result<Response, Infallible>> {
    let answered = AssertUnwindSafe(handling).catch_unwind().map(|outcome| {
        let mut response = outcome.unwrap_or_else(|_| {
            span().in_scope(|| Error::internal("a handler panicked").into_response())
        });
        let mut id = [0; 16];
        HEXLOWER.encode_mut(&TraceId::current().0, &mut id);
        response.headers_mut().insert(HEADER, id[..].try_into().expect("hex fits in a header"));
        Ok(response)
    });
    CURRENT.scope(TraceId(rand::random()), answered)
}
