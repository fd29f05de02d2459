use std::time::Duration;

use axum::body::{Body, Bytes};
use http_body_util::{BodyExt, LengthLimitError, Limited};

use crate::error::{Error, Kind, Result};

pub const MAX_BODY_BYTES: usize = 1 << 20;
const TIME_LIMIT: Duration = Duration::from_secs(30);

pub async fn read_body(body: Body) -> Result<Bytes> {
    read_body_within(body, MAX_BODY_BYTES).await
}

/// A larger limit is for admins only, and comes with more time.
pub async fn read_body_within(body: Body, limit: usize) -> Result<Bytes> {
    let time_limit = if limit > MAX_BODY_BYTES { 20 * TIME_LIMIT } else { TIME_LIMIT };
    match tokio::time::timeout(time_limit, Limited::new(body, limit).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => {
            Err(Error::new(Kind::TooLarge, format_args!("the body must be at most {limit} bytes")))
        }
        Ok(Err(_)) => Err(Error::bad_request("the body was cut short")),
        Err(_) => {
            Err(Error::bad_request(format_args!("the body must arrive within {time_limit:?}")))
        }
    }
}
