//! One call to a provider, bounded in time and size. Buyers see these errors, so what could name
//! an internal address goes only to the log.

use reqwest::{RequestBuilder, StatusCode, Url};
use serde::de::DeserializeOwned;

use crate::config::BaseUrl;
use crate::error::{Error, Result};
use crate::input::clip;
use crate::outbound;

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
    pub status: StatusCode,
    body: Vec<u8>,
}

impl Answer {
    pub async fn to(provider: &'static str, request: RequestBuilder) -> Result<Self> {
        let response = request.send().await.map_err(|error| {
            let problem =
                if error.is_timeout() { "did not answer in time" } else { "cannot be reached" };
            tracing::warn!(cause = outbound::cause(error), "{provider} {problem}");
            Error::upstream(format_args!("{provider} {problem}"))
        })?;
        let status = response.status();
        let body = (outbound::read_answer(response).await).map_err(|cause| {
            Error::upstream(format_args!("{provider}'s answer cannot be read: {cause}"))
        })?;
        Ok(Self { provider, status, body })
    }

    pub fn json<T: DeserializeOwned>(self) -> Result<T> {
        let Self { provider, status, body } = self;
        if !status.is_success() {
            tracing::warn!(
                answer = clip(&String::from_utf8_lossy(&body), 300),
                "{provider} answered {status}"
            );
            return Err(Error::upstream(format_args!("{provider} answered {status}")));
        }
        serde_json::from_slice(&body).map_err(|error| {
            tracing::warn!(%error, "cannot read {provider}'s answer");
            Error::upstream(format_args!("{provider}'s answer cannot be read"))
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
