//! The accept loop. It is ours rather than axum's for the limits on slow and idle clients.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::task::AbortHandle;
use tokio_util::sync::CancellationToken;

use super::trace::traced;

/// Also how long an idle connection stays open.
const HEADER_TIME_LIMIT: Duration = Duration::from_secs(30);
const MAX_HEADER_BYTES: usize = 32 * 1024;
const MAX_CONNECTIONS: u64 = 2048;
const DRAIN_TIME_LIMIT: Duration = Duration::from_secs(10);

/// When it is full the oldest connection goes, so that idle ones cannot keep a new client out.
struct Room {
    size: usize,
    open: VecDeque<AbortHandle>,
}

impl Room {
    /// A third of the file descriptors at most: there may be two listeners, and the database needs
    /// some.
    fn new() -> Self {
        let limit = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        let size = usize::try_from(MAX_CONNECTIONS.min(files / 3)).unwrap_or(usize::MAX);
        Self { size, open: VecDeque::new() }
    }

    fn admit(&mut self, connection: AbortHandle) {
        if self.open.len() >= self.size {
            self.open.retain(|open| !open.is_finished());
        }
        if self.open.len() >= self.size
            && let Some(oldest) = self.open.pop_front()
        {
            oldest.abort();
        }
        self.open.push_back(connection);
    }
}

/// Serves until `stopping`, then lets the requests under way finish.
pub async fn serve<Answer: Future<Output = Response> + Send + 'static>(
    listener: TcpListener,
    answer: impl Fn(IpAddr, Request) -> Answer + Clone + Send + 'static,
    stopping: CancellationToken,
) {
    let (connections, mut room) = (GracefulShutdown::new(), Room::new());
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIME_LIMIT)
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
        let answer = answer.clone();
        let service = service_fn(move |request: Request<Incoming>| {
            traced(answer(peer.ip(), request.map(Body::new)))
        });
        let connection = connections.watch(http.serve_connection(TokioIo::new(stream), service));
        room.admit(tokio::spawn(connection).abort_handle());
    }

    drop(listener);
    if tokio::time::timeout(DRAIN_TIME_LIMIT, connections.shutdown()).await.is_err() {
        tracing::warn!("some requests did not finish in time");
    }
}
