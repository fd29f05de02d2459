//! Streams a [`Download`] at the pace of whoever fetches it.

use std::io::{self, BufWriter, Write};

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::sync::mpsc;

use crate::platform::background;
use crate::platform::download::Download;

const CHUNK_BYTES: usize = 64 * 1024;

struct Pipe(mpsc::Sender<Bytes>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .blocking_send(Bytes::copy_from_slice(bytes))
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let Self { file_name, media_type, contents } = self;
        let (sender, chunks) = mpsc::channel(4);
        let written = Box::pin(background::spawn(move || {
            let mut out = BufWriter::with_capacity(CHUNK_BYTES, Pipe(sender));
            contents(&mut out)?;
            Ok(out.flush()?)
        }));
        // A failure breaks the connection, so that half a file is never taken for a whole one.
        let body =
            stream::try_unfold((chunks, written), async |(mut chunks, written)| {
                match chunks.recv().await {
                    Some(chunk) => Ok(Some((chunk, (chunks, written)))),
                    None => (written.await.map(|()| None))
                        .inspect_err(|error| tracing::error!(%error, "a download failed")),
                }
            });
        let disposition = file_name.map(|name| {
            [(header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))]
        });
        ([(header::CONTENT_TYPE, media_type)], disposition, Body::from_stream(body)).into_response()
    }
}
