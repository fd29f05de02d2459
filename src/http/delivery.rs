//! Sends a release's file, or parts of it, in constant memory.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::{HeaderName, StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use bytes::BytesMut;
use futures_util::stream;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::releases::FileName;
use crate::releases::downloads::{Credit, Delivery, Parts};

pub const MEDIA_TYPE: &str = "application/octet-stream";
const LARGE_PIECE: usize = 256 << 10;
const SMALL_PIECE: usize = 16 << 10;

/// The downloads that get large pieces. However many more there are, they hold little memory.
static FAST_DOWNLOADS: Semaphore = Semaphore::const_new(16);

enum Segment {
    Text(String),
    Bytes(Range<u64>),
}

struct Sender {
    file: Arc<File>,
    segments: VecDeque<Segment>,
    credit: Credit,
    fast: Option<SemaphorePermit<'static>>,
    /// The last piece, whose memory serves again once it has been sent.
    spare: Bytes,
}

/// How much the kernel has at hand. Another thread has to wait for the rest.
#[cfg(target_os = "linux")]
fn read_cached(file: &File, buffer: &mut [u8], at: u64) -> usize {
    use rustix::io::{ReadWriteFlags, preadv2};
    preadv2(file, &mut [io::IoSliceMut::new(buffer)], at, ReadWriteFlags::NOWAIT).unwrap_or(0)
}

#[cfg(not(target_os = "linux"))]
fn read_cached(_: &File, _: &mut [u8], _: u64) -> usize {
    0
}

impl Sender {
    async fn next(mut self) -> io::Result<Option<(Bytes, Self)>> {
        let range = match self.segments.pop_front() {
            None => return Ok(None),
            Some(Segment::Text(text)) => return Ok(Some((text.into(), self))),
            Some(Segment::Bytes(range)) => range,
        };
        // A fast reader must not keep validations waiting.
        tokio::task::yield_now().await;
        let most = if self.fast.is_some() { LARGE_PIECE } else { SMALL_PIECE };
        let length = usize::try_from(range.end - range.start).map_or(most, |left| left.min(most));
        let mut buffer: BytesMut =
            std::mem::take(&mut self.spare).try_into_mut().unwrap_or_default();
        buffer.resize(length, 0);
        if read_cached(&self.file, &mut buffer, range.start) < length {
            let file = self.file.clone();
            let read = move || file.read_exact_at(&mut buffer, range.start).map(|()| buffer);
            buffer = tokio::task::spawn_blocking(read).await??;
        }
        let rest = range.start + length as u64..range.end;
        if !rest.is_empty() {
            self.segments.push_front(Segment::Bytes(rest));
        }
        self.credit.unsent = self.credit.unsent.saturating_sub(length as u64);
        self.spare = buffer.freeze();
        Ok(Some((self.spare.clone(), self)))
    }
}

/// WinSparkle reads the plain name up to a semicolon, and browsers read the encoded one.
fn disposition(name: &FileName) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !" ._-+()".contains(c), "_");
    format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{}", name.encoded())
}

fn content_range(range: &Range<u64>, size: u64) -> String {
    format!("bytes {}-{}/{size}", range.start, range.end - 1)
}

/// The media type, and the body.
fn multipart(ranges: Vec<Range<u64>>, size: u64) -> (String, VecDeque<Segment>) {
    let boundary = format!("{:032x}", rand::random::<u128>());
    let parts = ranges.into_iter().flat_map(|range| {
        let place = content_range(&range, size);
        let head = format!(
            "\r\n--{boundary}\r\nContent-Type: {MEDIA_TYPE}\r\nContent-Range: {place}\r\n\r\n"
        );
        [Segment::Text(head), Segment::Bytes(range)]
    });
    let segments = parts.chain([Segment::Text(format!("\r\n--{boundary}--\r\n"))]).collect();
    (format!("multipart/byteranges; boundary={boundary}"), segments)
}

impl IntoResponse for Delivery {
    fn into_response(self) -> Response {
        let Self { name, etag, size, parts, file, credit } = self;
        let mut headers: Vec<(HeaderName, String)> = vec![
            (header::CONTENT_DISPOSITION, disposition(&name)),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
            (header::ACCEPT_RANGES, "bytes".into()),
            (header::ETAG, etag),
        ];
        let just = |range| (MEDIA_TYPE.into(), [Segment::Bytes(range)].into());
        let (status, (media_type, segments)) = match parts {
            Parts::Whole => (StatusCode::OK, just(0..size)),
            Parts::These(mut ranges) if ranges.len() == 1 => {
                headers.push((header::CONTENT_RANGE, content_range(&ranges[0], size)));
                (StatusCode::PARTIAL_CONTENT, just(ranges.remove(0)))
            }
            Parts::These(ranges) => (StatusCode::PARTIAL_CONTENT, multipart(ranges, size)),
            Parts::BeyondTheEnd => {
                headers.push((header::CONTENT_RANGE, format!("bytes */{size}")));
                (StatusCode::RANGE_NOT_SATISFIABLE, (MEDIA_TYPE.into(), VecDeque::new()))
            }
        };
        let length = segments.iter().fold(0, |sum, segment| match segment {
            Segment::Text(text) => sum + text.len() as u64,
            Segment::Bytes(range) => sum + range.end - range.start,
        });
        headers.extend([
            (header::CONTENT_TYPE, media_type),
            (header::CONTENT_LENGTH, length.to_string()),
        ]);
        let fast = FAST_DOWNLOADS.try_acquire().ok().filter(|_| length > 4 * LARGE_PIECE as u64);
        // An idle connection would keep the buffer that large pieces have grown.
        headers.extend(fast.as_ref().map(|_| (header::CONNECTION, "close".into())));
        let sender = Sender { file: Arc::new(file), segments, credit, fast, spare: Bytes::new() };
        let body = Body::from_stream(stream::try_unfold(sender, Sender::next));
        (status, AppendHeaders(headers), body).into_response()
    }
}
