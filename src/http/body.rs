use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use futures_util::{Stream, StreamExt, TryStreamExt};
use http_body_util::BodyExt;
use tokio::sync::Semaphore;

use crate::platform::error::{Error, Kind, Result};
use crate::platform::upload::Upload;

pub const MAX_BODY_BYTES: usize = 1 << 20;
const TIME_LIMIT: Duration = Duration::from_secs(30);
const LINGER: Duration = Duration::from_secs(5);
/// Room for a validation with the longest key.
const SMALL_BODY_BYTES: usize = 16 << 10;

/// The others wait, so that slow senders cannot fill the memory.
static LARGE_BODIES: Semaphore = Semaphore::const_new(16);

pub async fn read_body(body: Body) -> Result<Bytes> {
    read_body_within(body, MAX_BODY_BYTES).await
}

/// A larger limit is for admins only, and comes with more time.
pub async fn read_body_within(body: Body, limit: usize) -> Result<Bytes> {
    let time_limit = if limit > MAX_BODY_BYTES { 20 * TIME_LIMIT } else { TIME_LIMIT };
    tokio::time::timeout(time_limit, collect(body, limit)).await.map_err(|_| {
        Error::bad_request(format_args!("the body must arrive within {time_limit:?}"))
    })?
}

async fn collect(mut body: Body, limit: usize) -> Result<Bytes> {
    let (mut bytes, mut turn) = (Vec::new(), None);
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| Error::bad_request("the body was cut short"))?;
        let data = frame.into_data().unwrap_or_default();
        let size = bytes.len() + data.len();
        if size > limit {
            return Err(Error::new(
                Kind::TooLarge,
                format_args!("the body must be at most {limit} bytes"),
            ));
        }
        if size > SMALL_BODY_BYTES && limit <= MAX_BODY_BYTES && turn.is_none() {
            turn = LARGE_BODIES.acquire().await.ok();
        }
        // Most bodies come in one piece, which needs no copy.
        if bytes.is_empty() && body.is_end_stream() {
            return Ok(data);
        }
        bytes.extend_from_slice(&data);
    }
    Ok(bytes.into())
}

/// A body that is read a piece at a time.
pub fn upload(body: Body) -> Upload {
    let size = body.size_hint().exact();
    let pieces = Lingering(Some(body.into_data_stream()))
        .map_err(|_| Error::bad_request("the file was cut short"));
    Upload { size, pieces: pieces.boxed() }
}

/// Goes on reading for a moment after a refusal. Closing at once would reset the connection, and
/// a client that is still sending would never see the answer.
struct Lingering(Option<BodyDataStream>);

impl Stream for Lingering {
    type Item = Result<Bytes, axum::Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.as_mut().map_or(Poll::Ready(None), |body| body.poll_next_unpin(context))
    }
}

impl Drop for Lingering {
    fn drop(&mut self) {
        let Some(mut rest) = self.0.take() else { return };
        tokio::spawn(tokio::time::timeout(LINGER, async move {
            // The answer goes first, so that a client that waits for "100 Continue" gets none.
            tokio::time::sleep(LINGER / 100).await;
            while let Some(Ok(_)) = rest.next().await {}
        }));
    }
}
