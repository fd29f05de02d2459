//! The accept loop. It is ours rather than axum's for the limits on slow and idle clients.

use std::net::IpAddr;
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::connection_limit::{self, ConnectionLimit};
use super::timeouts;
use crate::http::trace::traced;

/// A proxy must be the one to close an idle connection, or it sends a request down one that we
/// have closed. StartOS waits for 60 seconds, nginx for 60 to 75, and Caddy for 120.
const IDLE_TIME_LIMIT: Duration = Duration::from_mins(5);
/// From a request's first byte.
const HEADER_TIME_LIMIT: Duration = Duration::from_secs(30);
const MAX_HEADER_BYTES: usize = 32 * 1024;
const DRAIN_TIME_LIMIT: Duration = Duration::from_secs(10);

struct Limits {
    idle: Duration,
    headers: Duration,
    connections: usize,
}

/// Serves until `stopping`, then lets the requests under way finish.
pub async fn serve<Answer: Future<Output = Response> + Send + 'static>(
    listener: TcpListener,
    answer: impl Fn(IpAddr, Request) -> Answer + Clone + Send + 'static,
    stopping: CancellationToken,
) {
    let connections = connection_limit::affordable_size();
    let limits = Limits { idle: IDLE_TIME_LIMIT, headers: HEADER_TIME_LIMIT, connections };
    serve_within(limits, listener, answer, stopping).await;
}

async fn serve_within<Answer: Future<Output = Response> + Send + 'static>(
    limits: Limits,
    listener: TcpListener,
    answer: impl Fn(IpAddr, Request) -> Answer + Clone + Send + 'static,
    stopping: CancellationToken,
) {
    let (connections, mut bound) =
        (GracefulShutdown::new(), ConnectionLimit::new(limits.connections));
    let mut http = http1::Builder::new();
    http.header_read_timeout(limits.idle)
        .max_buf_size(MAX_HEADER_BYTES)
        // Copying a short answer behind its header is quicker than gathering the two.
        .writev(false);

    while let Some(accepted) = stopping.run_until_cancelled(listener.accept()).await {
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                // Most likely out of file descriptors, which only waiting can cure.
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(250)).await;
                continue;
            }
        };
        let _ = stream.set_nodelay(true);
        let (stream, timer) = timeouts::watch(stream, limits.headers);
        let answer = answer.clone();
        bound.admit(|last_use| {
            let service = service_fn(move |request: Request<Incoming>| {
                last_use.is_now();
                traced(answer(peer.ip(), request.map(Body::new)))
            });
            let connection = http.timer(timer).serve_connection(TokioIo::new(stream), service);
            tokio::spawn(connections.watch(connection)).abort_handle()
        });
    }

    drop(listener);
    if tokio::time::timeout(DRAIN_TIME_LIMIT, connections.shutdown()).await.is_err() {
        tracing::warn!("some requests did not finish in time");
    }
}

#[cfg(test)]
mod tests;
