//! What a client does to publish software, and to ask for it.

use reqwest::Method;
use serde_json::{Value, json};

use super::{Answer, Client, text};

/// The same bytes for the same seed, which no compression shrinks.
pub fn noise(seed: u64, length: usize) -> Vec<u8> {
    use rand::{Rng, SeedableRng};
    let mut bytes = vec![0; length];
    rand::rngs::StdRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

impl Client {
    /// Of the product `app`, unless `extra` names another.
    pub async fn draft(&self, version: &str, extra: Value) -> Value {
        self.create("releases", json!({"product_slug": "app", "version": version}), extra).await
    }

    /// `name` is encoded, and may have a query.
    pub async fn put_file(&self, release: &Value, name: &str, bytes: impl Into<Vec<u8>>) -> Answer {
        let path = format!("{}/files/{name}", text(&release["path"]));
        Answer::to(self.request(Method::PUT, &path).body(bytes.into())).await
    }

    /// With one file, `app.bin`, that holds its version.
    pub async fn published(&self, version: &str, extra: Value) -> Value {
        let release = self.draft(version, extra).await;
        self.put_file(&release, "app.bin", version).await.ok();
        self.act(&release, "publish").await.ok();
        release
    }

    pub async fn latest(&self, license: &Value, query: &str) -> Answer {
        let holder = self.with_token(license["license_key"].as_str());
        holder.get(&format!("/v1/products/app/releases/latest?{query}")).await
    }

    /// A file's `url`, with no credential.
    pub fn follow(&self, url: &Value) -> reqwest::RequestBuilder {
        self.with_token(None).request(Method::GET, text(url).strip_prefix(&self.url).unwrap())
    }

    /// The first file of the latest release, for a new license.
    pub async fn newest_file(&self) -> Vec<u8> {
        let latest = self.latest(&self.license(json!({})).await, "").await.ok();
        self.follow(&latest["files"][0]["url"]).send().await.unwrap().bytes().await.unwrap().into()
    }
}
