//! Each request has a trace id: in its `X-Trace-Id` header, and on every line that it logs.

use std::convert::Infallible;
use std::fmt::{self, Display};

use axum::http::HeaderValue;
use axum::response::Response;
use tracing::Instrument;

#[derive(Clone, Copy, Default)]
pub struct TraceId(u64);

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
        write!(f, "{:016x}", self.0)
    }
}

pub(super) async fn traced(
    handling: impl Future<Output = Result<Response, Infallible>>,
) -> Result<Response, Infallible> {
    let trace_id = TraceId(rand::random());
    let span = tracing::error_span!("request", %trace_id);
    let mut response = CURRENT.scope(trace_id, handling).instrument(span).await?;
    let header = HeaderValue::try_from(trace_id.to_string()).expect("hex fits in a header");
    response.headers_mut().insert("x-trace-id", header);
    Ok(response)
}
