//! A daemon and a stand-in for BTCPay, which share a clock.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use btcpay_standin::Btcpay;
use data_encoding::HEXLOWER;
use keysat::{Clock, Config, Daemon};
use parking_lot::Mutex;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};
use tempfile::TempDir;

pub const DAY: i64 = 86_400;

pub struct Shop {
    pub daemon: Daemon,
    pub btcpay: Btcpay,
    pub clock: Arc<Mutex<Clock>>,
    pub url: String,
    pub key: String,
    http: reqwest::Client,
    folder: TempDir,
    copy: TempDir,
}

pub fn text<'a>(thing: &'a Value, field: &str) -> Result<&'a str> {
    thing[field].as_str().with_context(|| format!("no {field} in {thing}"))
}

fn config(bind: &str, folder: &TempDir, key: &str, btcpay: &Btcpay) -> Result<Config> {
    Config::from_vars([
        ("KEYSAT_BIND", bind),
        ("KEYSAT_DB_PATH", &folder.path().join("keysat.db").to_string_lossy()),
        ("KEYSAT_ADMIN_API_KEY", key),
        ("KEYSAT_SANDBOX_MODE", "1"),
        ("BTCPAY_URL", btcpay.url()),
    ])
}

impl Shop {
    /// Its clock stands still, so many days before now.
    pub async fn open(bind: &str, days_ago: i64) -> Result<Self> {
        let past = Clock::manual(Clock::system().now() - days_ago * DAY);
        let clock = Arc::new(Mutex::new(past.clone()));
        let shared = clock.clone();
        let btcpay = Btcpay::start(move || shared.lock().now().unix()).await;
        let (folder, key) = (tempfile::tempdir()?, HEXLOWER.encode(&rand::random::<[u8; 24]>()));
        let daemon = Daemon::start(config(bind, &folder, &key, &btcpay)?, past).await?;
        let http = reqwest::Client::builder().tls_certs_only([]).no_proxy();
        let (http, url) =
            (http.pool_max_idle_per_host(0).build()?, format!("http://{}", daemon.address()));
        let shop =
            Self { daemon, btcpay, clock, url, key, http, folder, copy: tempfile::tempdir()? };

        let consent = shop.post("admin/btcpay/connect", json!({})).await?;
        let approval = shop.btcpay.approve(text(&consent, "authorize_url")?).await;
        approval.error_for_status().context("cannot connect the BTCPay stand-in")?;
        Ok(shop)
    }

    /// Restarts on the real clock.
    pub async fn in_the_present(self) -> Result<Self> {
        let bind = self.daemon.address().to_string();
        self.daemon.stop().await?;
        *self.clock.lock() = Clock::system();
        let config = config(&bind, &self.folder, &self.key, &self.btcpay)?;
        Ok(Self { daemon: Daemon::start(config, Clock::system()).await?, ..self })
    }

    /// Only for show, since it is the same disk.
    pub async fn copy_off_site(&self) -> Result<Value> {
        let url = format!("file://{}", self.copy.path().display());
        self.post("admin/settings/offsite", json!({"url": url})).await
    }

    /// `path` is under `/v1`.
    pub async fn call(
        &self,
        method: Method,
        path: &str,
        fill: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Value> {
        let request = self.http.request(method, format!("{}/v1/{path}", self.url));
        let response = fill(request.bearer_auth(&self.key)).send().await?;
        ensure!(response.status().is_success(), "{path}: {}", response.text().await?);
        Ok(response.json().await?)
    }

    pub async fn get(&self, path: &str) -> Result<Value> {
        self.call(Method::GET, path, |request| request).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Result<Value> {
        self.call(Method::POST, path, |request| request.json(&body)).await
    }

    pub async fn put(&self, path: &str, file: &[u8]) -> Result<Value> {
        self.call(Method::PUT, path, |request| request.body(file.to_vec())).await
    }

    /// The stand-in returns once its webhook has been answered.
    pub async fn pay(&self, order: &Value) -> Result<Value> {
        self.btcpay.settle(text(order, "provider_invoice_id")?).await;
        self.get(&format!("purchase/{}", text(order, "invoice_id")?)).await
    }

    pub async fn refund(&self, order: &Value) -> Result<Value> {
        self.post(&format!("admin/invoices/{}/refund", text(order, "order_ref")?), json!({})).await
    }
}
