//! One call to a provider, bounded in time and size. Its errors are for the operator, and give the
//! provider's reason. What a buyer is told instead is in `billing/orders/failure.rs`.

use reqwest::{RequestBuilder, StatusCode, Url};
use serde::de::DeserializeOwned;

use super::reason;
use crate::platform::config::BaseUrl;
use crate::platform::error::{Error, Result};
use crate::platform::outbound;
use crate::platform::secrets::Secret;

/// Each segment is escaped, since ids come from outside.
pub fn url(base: &BaseUrl, prefix: &[&str], path: &[&str]) -> Url {
    let mut url = base.to_url();
    url.path_segments_mut()
        .expect("an http URL has a path")
        .pop_if_empty()
        .extend(prefix)
        .extend(path);
    url
}

pub struct Answer {
    provider: &'static str,
    key: Secret,
    pub status: StatusCode,
    body: Vec<u8>,
}

fn unanswered(provider: &str, error: reqwest::Error) -> Error {
    if error.is_timeout() {
        return Error::upstream(format_args!("{provider} did not answer in time"));
    }
    let cause = outbound::cause(error);
    Error::upstream(match cause.strip_prefix("invalid peer certificate: ") {
        Some(why) => format!(
            "{provider}'s certificate is not trusted ({}); {}",
            reason::scrub(why),
            outbound::CERTIFICATE_RULE
        ),
        None => format!("{provider} cannot be reached: {}", reason::scrub(&cause)),
    })
}

impl Answer {
    /// `key` is the one in the request, which no error may quote.
    pub async fn to(provider: &'static str, key: &Secret, request: RequestBuilder) -> Result<Self> {
        let response = request.send().await.map_err(|error| unanswered(provider, error))?;
        let status = response.status();
        let body = (outbound::read_answer(response).await).map_err(|cause| {
            Error::upstream(format_args!("{provider}'s answer cannot be read: {cause}"))
        })?;
        Ok(Self { provider, key: key.clone(), status, body })
    }

    /// Whether it is a refusal with this status that holds these lower-case words.
    pub fn refuses(&self, status: StatusCode, words: &str) -> bool {
        self.status == status && String::from_utf8_lossy(&self.body).to_lowercase().contains(words)
    }

    pub fn json<T: DeserializeOwned>(self) -> Result<T> {
        let Self { provider, key, status, body } = self;
        if !status.is_success() {
            let body = String::from_utf8_lossy(&body);
            let body =
                if key.expose().is_empty() { body } else { body.replace(key.expose(), "").into() };
            let reason = reason::of(status, &body).map(|it| format!(": {it}")).unwrap_or_default();
            return Err(Error::upstream(format_args!("{provider} answered {status}{reason}")));
        }
        serde_json::from_slice(&body).map_err(|error| {
            let cause = reason::scrub(&error.to_string());
            Error::upstream(format_args!("{provider}'s answer cannot be read: {cause}"))
        })
    }

    /// After a delete, it is as good if the thing, or our right to it, was gone already.
    pub fn gone(self) -> Result<()> {
        if self.status.is_success() || matches!(self.status.as_u16(), 401 | 403 | 404) {
            Ok(())
        } else {
            self.json()
        }
    }
}
