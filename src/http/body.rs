use std::time::Duration;

use axum::body::{Body, Bytes};
use http_body_util::{BodyExt, LengthLimitError, Limited};

use crate::error::{Error, Kind, Result};

pub const MAX_BODY_BYTES: usize = 1 << 20;
const TIME_LIMIT: Duration = Duration::from_secs(30);

pub async fn read_body(body: Body) -> Result<Bytes> {
    match tokio::time::timeout(TIME_LIMIT, Limited::new(body, MAX_BODY_BYTES).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(Error::new(
            Kind::TooLarge,
            format_args!("the body must be at most {MAX_BODY_BYTES} bytes"),
        )),
        Ok(Err(_)) => Err(Error::bad_request("the body was cut short")),
        Err(_) => {
            Err(Error::bad_request(format_args!("the body must arrive within {TIME_LIMIT:?}")))
        }
    }
}
