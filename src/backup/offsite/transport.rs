//! `object_store`'s requests, sent with our own client: its roots, its address guard, and a limit
//! on what is read.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use data_encoding::BASE64;
use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::header::{AUTHORIZATION, HeaderValue};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use parking_lot::Mutex;

use super::Login;
use super::piece::MAX_BYTES;
use crate::platform::error::{Error, Result};
use crate::platform::input::clip;
use crate::platform::outbound;
use crate::platform::outbound::address_guard::GuardedResolver;

const TIMEOUT: Duration = Duration::from_mins(2);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Debug, Clone)]
pub struct Transport {
    client: reqwest::Client,
    authorization: Option<HeaderValue>,
    /// Why the last request failed, in plainer words than `object_store` has.
    failure: Arc<Mutex<Option<String>>>,
}

impl Transport {
    /// `basic` is for WebDAV. S3 requests come signed.
    pub fn new(basic: Option<&Login>) -> Result<Self> {
        let client = outbound::client(TIMEOUT)
            .connect_timeout(CONNECT_TIMEOUT)
            .dns_resolver(GuardedResolver { may_reach_private: true });
        let authorization = basic.map(|Login { username, password }| {
            let pair = BASE64.encode(format!("{username}:{}", password.expose()).as_bytes());
            let mut value = HeaderValue::try_from(format!("Basic {pair}")).expect("base64 text");
            value.set_sensitive(true);
            value
        });
        let client = client.build().map_err(Error::internal)?;
        Ok(Self { client, authorization, failure: Arc::default() })
    }

    pub fn take_failure(&self) -> Option<String> {
        self.failure.lock().take()
    }

    async fn exchange(&self, request: HttpRequest) -> Result<HttpResponse, String> {
        let (mut parts, body) = request.into_parts();
        let body = body.collect().await.map_err(|error| error.to_string())?.to_bytes();
        let mut url = parts.uri.to_string();
        // Apache redirects a folder that lacks the slash, and nginx refuses it.
        if matches!(parts.method.as_str(), "PROPFIND" | "MKCOL") && !url.ends_with('/') {
            url.push('/');
        }
        parts.headers.extend(self.authorization.clone().map(|value| (AUTHORIZATION, value)));
        let request = self.client.request(parts.method, url).headers(parts.headers).body(body);
        let mut answer = request.send().await.map_err(unreachable)?;
        let mut bytes = Vec::new();
        while let Some(chunk) = answer.chunk().await.map_err(unreachable)? {
            bytes.extend_from_slice(&chunk);
            if bytes.len() > MAX_BYTES {
                return Err("its answer is too long".into());
            }
        }
        *self.failure.lock() = refusal(answer.status(), &bytes);
        let mut response = HttpResponse::new(bytes.into());
        *response.status_mut() = answer.status();
        *response.headers_mut() = std::mem::take(answer.headers_mut());
        Ok(response)
    }
}

fn unreachable(error: reqwest::Error) -> String {
    match outbound::cause(error) {
        cause if cause.contains("certificate") => {
            format!("its certificate was refused ({cause}): {}", outbound::CERTIFICATE_RULE)
        }
        cause => format!("it cannot be reached: {cause}"),
    }
}

fn refusal(status: StatusCode, body: &[u8]) -> Option<String> {
    let meaning = match status.as_u16() {
        200..=299 => return None,
        300..=399 => "it redirects to another address or region",
        401 | 403 => "it refuses these credentials, or gives them too few rights",
        404 | 409 => "it has no such bucket or folder",
        405 | 501 => "it is not a bucket or a WebDAV folder that can be written to",
        413 | 507 => "it is full",
        _ => "it fails",
    };
    // S3 names the cause.
    let body = String::from_utf8_lossy(&body[..body.len().min(2000)]);
    let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<'));
    let code = code.map(|(code, _)| format!(", {}", clip(code, 60))).unwrap_or_default();
    Some(format!("{meaning} (HTTP {}{code})", status.as_u16()))
}

#[async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.exchange(request).await.map_err(|cause| {
            *self.failure.lock() = Some(cause.clone());
            HttpError::new_boxed(HttpErrorKind::Connect, cause.into())
        })
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}
