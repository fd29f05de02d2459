//! Calls to a shop's admin API.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read};
use std::time::Duration;

use anyhow::{Context, anyhow};
use bytes::Bytes;
use http_body_util::StreamBody;
use hyper::body::Frame;
use reqwest::{Body, Client, Method, RequestBuilder, header};
use serde::Deserialize;
use serde_json::{Value, json};

use super::files::LocalFile;
use crate::platform::config::BaseUrl;
use crate::platform::input::tidy;
use crate::platform::outbound;
use crate::platform::secrets::Secret;
use crate::releases::{Arch, Os};

const CALL_TIME: Duration = Duration::from_mins(1);
/// For 8 GiB at about a megabit a second.
const UPLOAD_TIME: Duration = Duration::from_hours(24);

pub struct Shop {
    url: BaseUrl,
    key: Secret,
    client: Client,
}

#[derive(Debug, Deserialize)]
struct Refusal {
    error: String,
    message: String,
    grant_url: Option<String>,
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.grant_url.iter().try_for_each(|url| write!(f, ". The owner can grant it at {url}"))
    }
}

impl std::error::Error for Refusal {}

pub fn is_conflict(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Refusal>().is_some_and(|refusal| refusal.error == "conflict")
}

impl Shop {
    pub fn new(url: BaseUrl, key: Secret) -> anyhow::Result<Self> {
        Ok(Self { url, key, client: outbound::client(CALL_TIME).build()? })
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let url = format!("{}/v1/admin/{path}", self.url);
        self.client.request(method, url).bearer_auth(tidy(self.key.expose()))
    }

    async fn answer(&self, request: RequestBuilder) -> anyhow::Result<Value> {
        let unreachable = |cause| anyhow!("cannot reach {}: {cause}", self.url);
        let answer = request.send().await.map_err(outbound::cause).map_err(unreachable)?;
        let status = answer.status();
        let bytes = outbound::read_answer(answer).await.map_err(unreachable)?;
        let foreign = || match status.as_u16() {
            413 => "the file is too large for a proxy in front of the shop".into(),
            _ => format!("{} is not Keysat's admin API (HTTP {status})", self.url),
        };
        if status.is_success() {
            return serde_json::from_slice(&bytes).ok().with_context(foreign);
        }
        Err(serde_json::from_slice::<Refusal>(&bytes).ok().with_context(foreign)?.into())
    }

    pub async fn call(&self, method: Method, path: &str, body: &Value) -> anyhow::Result<Value> {
        let request = self.request(method, path);
        self.answer(if body.is_null() { request } else { request.json(body) }).await
    }

    pub async fn upload(
        &self,
        release: &str,
        file: &LocalFile,
        os: Option<Os>,
        arch: Option<Arch>,
    ) -> anyhow::Result<Value> {
        let mut source = File::open(&file.path)?;
        // Nothing else runs in this process, so a read may block.
        let pieces = std::iter::from_fn(move || {
            let mut piece = Vec::new();
            let read = source.by_ref().take(1 << 18).read_to_end(&mut piece);
            let frame: io::Result<_> =
                read.map(|count| (count > 0).then(|| Frame::data(Bytes::from(piece))));
            frame.transpose()
        });
        let mut facts = json!({"os": os, "arch": arch, "signature": file.signature});
        facts.as_object_mut().expect("an object").retain(|_, value| !value.is_null());
        let request = self
            .request(Method::PUT, &format!("{release}/files/{}", file.name.encoded()))
            .query(&facts)
            .header(header::CONTENT_LENGTH, file.size)
            .timeout(UPLOAD_TIME)
            .body(Body::wrap(StreamBody::new(futures_util::stream::iter(pieces))));
        self.answer(request).await
    }
}
