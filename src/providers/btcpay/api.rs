//! One call to BTCPay, bounded in time and size.

use jiff::fmt::rfc2822::DateTimeParser;
use reqwest::{Method, StatusCode, Url};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::clock::Time;
use crate::config::BtcpayAddresses;
use crate::error::{Error, Result};
use crate::input::clip;
use crate::outbound;
use crate::secrets::Secret;

#[derive(Clone)]
pub struct Api {
    pub http: reqwest::Client,
    pub addresses: BtcpayAddresses,
    pub key: Secret,
}

impl Api {
    /// `path` is under `/api/v1`. Each segment is escaped, since ids come from outside.
    pub async fn get<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
    ) -> Result<T> {
        read(self.exchange(Method::GET, path, query, None).await?)
    }

    pub async fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &[&str],
        body: &Value,
    ) -> Result<T> {
        read(self.exchange(method, path, &[], Some(body)).await?)
    }

    /// Succeeds too if the thing, or our right to it, is gone already.
    pub async fn delete(&self, path: &[&str]) -> Result<()> {
        match self.exchange(Method::DELETE, path, &[], None).await? {
            (status, _) if matches!(status.as_u16(), 200 | 401 | 403 | 404) => Ok(()),
            answer => read(answer),
        }
    }

    pub async fn revoke_key(&self) -> Result<()> {
        self.delete(&["api-keys", "current"]).await
    }

    async fn exchange(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<(StatusCode, Vec<u8>)> {
        let mut url =
            Url::parse(&format!("{}/api/v1", self.addresses.internal)).map_err(Error::internal)?;
        url.path_segments_mut()
            .map_err(|()| Error::internal("BTCPay's URL has no path"))?
            .extend(path);
        let mut request = self
            .http
            .request(method, url)
            .query(query)
            .header("Authorization", format!("token {}", self.key.expose()));
        if let Some(body) = body {
            request = request.json(body);
        }
        let response = request.send().await.map_err(unreachable)?;
        let status = response.status();
        let bytes = outbound::read_answer(response).await.map_err(|cause| {
            Error::upstream(format_args!("BTCPay's answer cannot be read: {cause}"))
        })?;
        Ok((status, bytes))
    }

    /// BTCPay's own clock, from the `Date` of any answer.
    pub async fn time(&self) -> Option<Time> {
        let answer = self
            .http
            .get(format!("{}/api/v1/health", self.addresses.internal))
            .send()
            .await
            .ok()?;
        let date = DateTimeParser::new().parse_timestamp(answer.headers().get("date")?).ok()?;
        Some(Time::from_unix(date.as_second()))
    }
}

/// Buyers see these errors, so the cause, which can name the internal address, goes to the log.
fn unreachable(error: reqwest::Error) -> Error {
    let message = if error.is_timeout() {
        "BTCPay did not answer in time"
    } else {
        "BTCPay cannot be reached"
    };
    tracing::warn!(cause = outbound::cause(error), "{message}");
    Error::upstream(message)
}

fn read<T: DeserializeOwned>((status, bytes): (StatusCode, Vec<u8>)) -> Result<T> {
    if !status.is_success() {
        tracing::warn!(
            answer = clip(&String::from_utf8_lossy(&bytes), 300),
            "BTCPay answered {status}"
        );
        return Err(Error::upstream(format_args!("BTCPay answered {status}")));
    }
    serde_json::from_slice(&bytes).map_err(|error| {
        tracing::warn!(%error, "cannot read BTCPay's answer");
        Error::upstream("BTCPay's answer cannot be read")
    })
}
