//! One buyer's history, as the published SDK sees it after each step.

use anyhow::{Result, ensure};
use keysat_licensing_client::online::Client;
use serde_json::{Value, json};

use crate::shop::{Shop, text};

/// Fails if the SDK sees other terms than the step should give.
pub async fn tell(shop: &Shop) -> Result<()> {
    let buyer = json!({
        "product": "pixel-paint", "policy_slug": "monthly", "buyer_email": "buyer@example.com",
    });
    let bought = shop.pay(&shop.post("purchase", buyer).await?).await?;
    let key = text(&bought, "license_key")?;
    let app = App { sdk: Client::new(&shop.url)?, key };
    let price = &bought["receipt"]["body"]["listed_value"];
    app.sees("Buy a month", price, &bought["license_expires_at"], 2).await?;

    let renewal = shop.post("renew-quote", json!({"license_key": key})).await?;
    shop.pay(&shop.post("renew", json!({"license_key": key})).await?).await?;
    app.sees("Renew", &renewal["due_value"], &renewal["expires_at"], 2).await?;

    let wish = json!({"license_key": key, "target_policy_slug": "studio"});
    let upgrade = shop.post("upgrade", wish).await?;
    shop.pay(&upgrade).await?;
    let step = format!("Upgrade, with {} of credit", dollars(&upgrade["credit_value"]));
    app.sees(&step, &upgrade["due_value"], &Value::Null, 3).await?;

    shop.refund(&upgrade).await?;
    app.sees("Refund the upgrade", &upgrade["due_value"], &renewal["expires_at"], 2).await
}

fn dollars(cents: &Value) -> String {
    let cents = cents.as_i64().unwrap_or_default();
    format!("${}.{:02}", cents / 100, cents % 100)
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
            "{step:<32} {:>7}: the SDK sees {seats} seats, {}, expiry {:.10}",
            dollars(paid),
            seen.entitlements.join("+"),
            end.as_str().unwrap_or("never"),
        );
        Ok(())
    }
}
