//! A posted form, which may hold one file.

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::http::request::Parts;
use futures_util::{StreamExt, TryStreamExt};
use multer::{Constraints, Multipart, SizeLimit};
use parking_lot::Mutex;

use crate::http::{MAX_BODY_BYTES, read_body, upload};
use crate::platform::error::{Error, Result};
use crate::platform::upload::Upload;
use crate::releases::uploads;
use crate::transfer::{MAX_FILE_BYTES, sheet};
use crate::web::values::Values;

/// The name of a file field whose file may be too large for memory. It must be its form's last.
pub const LARGE_FILE: &str = "upload";

#[derive(Default)]
pub struct Posted {
    pub values: Values,
    pub file: Option<Bytes>,
    pub large_file: LargeFile,
}

/// With its name, and still to be read.
#[derive(Default)]
pub struct LargeFile(Mutex<Option<(String, Upload)>>);

impl LargeFile {
    pub fn take(&self) -> Result<(String, Upload)> {
        let file = self.0.lock().take().filter(|(name, _)| !name.is_empty());
        file.ok_or_else(|| Error::invalid(LARGE_FILE, "choose a file"))
    }
}

fn unreadable(error: multer::Error) -> Error {
    match error {
        multer::Error::StreamSizeExceeded { .. } => sheet::too_large(),
        error => Error::bad_request(error),
    }
}

pub async fn read_form(request: &Parts, body: Body) -> Result<Posted> {
    let media_type =
        request.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let Some(boundary) = media_type.and_then(|text| multer::parse_boundary(text).ok()) else {
        return Ok(Posted { values: Values::parse(&read_body(body).await?), ..Posted::default() });
    };
    let limits = if request.uri.path().ends_with("/upload") {
        SizeLimit::new()
            .whole_stream(uploads::MAX_FILE_BYTES + MAX_BODY_BYTES as u64)
            .per_field(1 << 16)
            .for_field(LARGE_FILE, u64::MAX)
    } else {
        SizeLimit::new().whole_stream((MAX_FILE_BYTES + MAX_BODY_BYTES) as u64)
    };
    let constraints = Constraints::new().size_limit(limits);
    let mut parts = Multipart::with_constraints(upload(body).pieces, boundary, constraints);
    let mut posted = Posted::default();
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        match (part.name().unwrap_or_default().to_owned(), part.file_name()) {
            (name, Some(file_name)) if name == LARGE_FILE => {
                // A browser escapes the one character that would end the name.
                let file_name = file_name.replace("%22", "\"");
                let pieces = part.map_err(Error::bad_request).boxed();
                *posted.large_file.0.get_mut() = Some((file_name, Upload { size: None, pieces }));
                break;
            }
            _ if posted.values.0.len() >= 1000 => {
                return Err(Error::bad_request("too many fields"));
            }
            (_, Some(_)) => posted.file = Some(part.bytes().await.map_err(unreadable)?),
            (name, None) => {
                posted.values.0.push((name, part.text().await.map_err(Error::bad_request)?));
            }
        }
    }
    Ok(posted)
}
