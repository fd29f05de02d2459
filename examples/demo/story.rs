//! One buyer's history, as the published SDK sees it after each step.

use anyhow::{Context, Result, ensure};
use keysat_licensing_client::online::Client;
use reqwest::Method;
use serde_json::{Value, json};

use crate::Shop;

/// Fails if the SDK sees other terms than the step should give.
pub async fn tell(shop: &Shop) -> Result<()> {
    let buyer = json!({
        "product": "pixel-paint", "policy_slug": "monthly", "buyer_email": "buyer@example.com",
    });
    let bought = pay(shop, &shop.call(Method::POST, "purchase", buyer).await?).await?;
    let key = bought["license_key"].as_str().context("no key")?;
    let app = App { sdk: Client::new(&shop.url)?, key };
    app.sees("Buy a month", &bought["amount_sats"], &bought["license_expires_at"], 2).await?;

    let holder = json!({"license_key": key, "target_policy_slug": "studio"});
    let offer = shop.call(Method::POST, "renew-quote", json!({"license_key": key})).await?;
    pay(shop, &shop.call(Method::POST, "renew", json!({"license_key": key})).await?).await?;
    app.sees("Renew", &offer["due_value"], &offer["expires_at"], 2).await?;

    let upgrade = shop.call(Method::POST, "upgrade", holder).await?;
    pay(shop, &upgrade).await?;
    let step = format!("Upgrade, with {} of credit", upgrade["credit_value"]);
    app.sees(&step, &upgrade["due_value"], &Value::Null, 10).await?;

    let path =
        format!("admin/invoices/{}/refund", upgrade["order_ref"].as_str().context("no order")?);
    let refunded = shop.call(Method::POST, &path, json!({})).await?;
    app.sees("Refund the upgrade", &refunded["refunded_sats"], &offer["expires_at"], 2).await
}

/// The stand-in returns once its webhook has been answered.
async fn pay(shop: &Shop, order: &Value) -> Result<Value> {
    shop.btcpay.settle(order["provider_invoice_id"].as_str().context("no invoice")?).await;
    let path = format!("purchase/{}", order["invoice_id"].as_str().context("no order")?);
    shop.call(Method::GET, &path, json!({})).await
}

/// It keeps the key of the first purchase.
struct App<'a> {
    sdk: Client,
    key: &'a str,
}

impl App<'_> {
    async fn sees(&self, step: &str, paid: &Value, end: &Value, seats: i64) -> Result<()> {
        let seen = self.sdk.validate(self.key, Some("pixel-paint"), Some("laptop")).await?;
        ensure!(
            seen.ok
                && seen.expires_at.as_deref() == end.as_str()
                && seen.max_machines == Some(seats),
            "{step}: the SDK sees {seen:?}"
        );
        println!(
            "{step:<30} {:>7} sats: the SDK sees {seats} seats, {}, expiry {:.10}",
            paid.to_string(),
            seen.entitlements.join("+"),
            end.as_str().unwrap_or("never"),
        );
        Ok(())
    }
}
