//! A sandbox shop with sample products and a stand-in for BTCPay. Nothing outlives the process.

mod story;

use anyhow::{Context, Result, ensure};
use btcpay_standin::Btcpay;
use data_encoding::HEXLOWER;
use keysat::{Clock, Config, Daemon};
use reqwest::Method;
use serde_json::{Value, json};

#[tokio::main]
async fn main() -> Result<()> {
    let bind = std::env::var("KEYSAT_BIND").unwrap_or_else(|_| "127.0.0.1:0".into());
    let shop = Shop::open(&bind).await?;
    story::tell(&shop).await?;
    let password = HEXLOWER.encode(&rand::random::<[u8; 8]>());
    shop.daemon.set_owner_password(&password).await?;

    let Shop { url, key, .. } = &shop;
    println!(
        "
A sandbox shop is running. Its checkout page pays at the press of a button.

  Shop        {url}/
  Buy page    {url}/buy/pixel-paint
  Admin       {url}/admin/ as admin, with the password {password}
  API         {url}/v1/openapi.json
  Master key  {key}

Ctrl-C stops it and deletes its data."
    );
    tokio::signal::ctrl_c().await?;
    shop.daemon.stop().await
}

struct Shop {
    daemon: Daemon,
    btcpay: Btcpay,
    http: reqwest::Client,
    url: String,
    key: String,
    _folder: tempfile::TempDir,
}

impl Shop {
    async fn open(bind: &str) -> Result<Self> {
        let (folder, clock) = (tempfile::tempdir()?, Clock::system());
        let shared_clock = clock.clone();
        let btcpay = Btcpay::start(move || shared_clock.now().unix()).await;
        let key = HEXLOWER.encode(&rand::random::<[u8; 24]>());
        let config = Config::from_vars([
            ("KEYSAT_BIND", bind),
            ("KEYSAT_DB_PATH", &folder.path().join("keysat.db").to_string_lossy()),
            ("KEYSAT_ADMIN_API_KEY", &key),
            ("KEYSAT_SANDBOX_MODE", "1"),
            ("BTCPAY_URL", btcpay.url()),
        ])?;
        let daemon = Daemon::start(config, clock).await?;
        let http = reqwest::Client::builder().tls_certs_only([]).no_proxy().build()?;
        let url = format!("http://{}", daemon.address());
        let shop = Self { daemon, btcpay, http, url, key, _folder: folder };

        name_the_merchant(&shop).await?;
        stock_the_shop(&shop).await?;
        let consent = shop.call(Method::POST, "admin/btcpay/connect", json!({})).await?;
        let link = consent["authorize_url"].as_str().context("no link")?;
        let approval = shop.btcpay.approve(link).await;
        approval.error_for_status().context("cannot connect the BTCPay stand-in")?;
        Ok(shop)
    }

    /// `path` is under `/v1`.
    async fn call(&self, method: Method, path: &str, body: Value) -> Result<Value> {
        let request = self.http.request(method, format!("{}/v1/{path}", self.url));
        let response = request.bearer_auth(&self.key).json(&body).send().await?;
        ensure!(response.status().is_success(), "{path}: {}", response.text().await?);
        Ok(response.json().await?)
    }
}

async fn name_the_merchant(shop: &Shop) -> Result<Value> {
    let list = shop.call(Method::GET, "admin/merchant-profiles", json!({})).await?;
    let id = list["profiles"][0]["id"].as_str().context("no default profile")?;
    let profile = json!({
        "name": "Harbor Software", "legal_name": "Harbor Software Ltd",
        "support_email": "help@example.com", "brand_color": "#0f766e",
    });
    shop.call(Method::PATCH, &format!("admin/merchant-profiles/{id}"), profile).await
}

async fn stock_the_shop(shop: &Shop) -> Result<()> {
    let products = [
        json!({
            "slug": "pixel-paint", "name": "Pixel Paint", "price_sats": 50_000,
            "description": "A fast editor for pixel art and sprite animation. It works offline.",
            "entitlements_catalog": [
                {"slug": "layers", "name": "Unlimited layers"},
                {"slug": "export", "name": "GIF and sprite sheet export"},
                {"slug": "scripts", "name": "Scripting"},
            ],
        }),
        json!({
            "slug": "tide-tables",
            "name": "Tide Tables",
            "price_currency": "USD",
            "price_value": 1200,
            "description": "Tide forecasts in your menu bar. Priced in dollars, paid in bitcoin.",
        }),
    ];
    let tiers = [
        json!({
            "slug": "trial", "name": "Try it", "description": "See whether it suits you.",
            "price_sats_override": 0, "is_trial": true, "duration_seconds": 14 * 86_400,
            "entitlements": ["layers"],
        }),
        json!({
            "slug": "personal", "name": "Personal", "description": "For one artist.",
            "max_machines": 2, "highlighted": true, "entitlements": ["layers", "export"],
            "updates_seconds": 365 * 86_400, "updates_price": 20_000,
        }),
        json!({
            "slug": "monthly", "name": "Monthly", "description": "Pay as you go.",
            "price_sats_override": 6000, "is_recurring": true, "renewal_period_months": 1,
            "max_machines": 2, "entitlements": ["layers", "export"],
        }),
        json!({
            "slug": "studio", "name": "Studio", "description": "For a small team.",
            "price_sats_override": 180_000, "max_machines": 10,
            "entitlements": ["layers", "export", "scripts"],
        }),
    ];
    for product in products {
        shop.call(Method::POST, "admin/products", product).await?;
    }
    for mut tier in tiers {
        tier["product_slug"] = json!("pixel-paint");
        shop.call(Method::POST, "admin/policies", tier).await?;
    }
    let code = json!({"code": "LAUNCH20", "kind": "percent", "amount": 2000});
    shop.call(Method::POST, "admin/discount-codes", code).await?;
    Ok(())
}

#[tokio::test]
async fn the_story_is_true() -> Result<()> {
    story::tell(&Shop::open("127.0.0.1:0").await?).await
}
