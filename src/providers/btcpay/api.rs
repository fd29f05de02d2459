//! Calls to the Greenfield API with one key. Paths are under `/api/v1`.

use jiff::fmt::rfc2822::DateTimeParser;
use reqwest::{Method, RequestBuilder};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::platform::clock::Time;
use crate::platform::config::BtcpayAddresses;
use crate::platform::error::Result;
use crate::platform::secrets::Secret;
use crate::providers::exchange::{self, Answer};

const NAME: &str = "BTCPay";

#[derive(Clone)]
pub struct Api {
    pub http: reqwest::Client,
    pub addresses: BtcpayAddresses,
    pub key: Secret,
}

impl Api {
    pub async fn get<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
    ) -> Result<T> {
        self.answer(self.request(Method::GET, path).query(query)).await?.json()
    }

    pub async fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &[&str],
        body: &Value,
    ) -> Result<T> {
        self.answer(self.request(method, path).json(body)).await?.json()
    }

    pub async fn delete(&self, path: &[&str]) -> Result<()> {
        self.answer(self.request(Method::DELETE, path)).await?.gone()
    }

    pub async fn revoke_key(&self) -> Result<()> {
        self.delete(&["api-keys", "current"]).await
    }

    /// BTCPay's own clock, from the `Date` of an answer.
    pub async fn time(&self) -> Option<Time> {
        let answer = self.request(Method::GET, &["server", "info"]).send().await.ok()?;
        let date = DateTimeParser::new().parse_timestamp(answer.headers().get("date")?).ok()?;
        Some(Time::from_unix(date.as_second()))
    }

    /// For a call whose refusals must be told apart.
    pub(super) async fn answer(&self, request: RequestBuilder) -> Result<Answer> {
        Answer::to(NAME, &self.key, request).await
    }

    pub(super) fn request(&self, method: Method, path: &[&str]) -> RequestBuilder {
        let url = exchange::url(&self.addresses.internal, &["api", "v1"], path);
        self.http
            .request(method, url)
            .header("Authorization", format!("token {}", self.key.expose()))
    }
}
