//! Histories of several orders. Amounts are satoshis, and days count from the first purchase.

mod credit;
mod grants;
mod older_shop;
mod pages;
mod refunds;
mod renewals;
mod subscribers;
mod teams;
mod updates;

use serde_json::{Value, json};

use crate::support::{Answer, DAY, Order, START, Till, text};

const YEAR: i64 = 365 * DAY;

/// A shop with a tier of each kind.
async fn shop() -> Till {
    let till = Till::open().await;
    let monthly = |price, seats| {
        json!({
            "price_sats_override": price, "max_machines": seats,
            "is_recurring": true, "renewal_period_days": 30, "grace_period_days": 5,
        })
    };
    for (slug, terms) in [
        ("monthly", monthly(10_000, 1)),
        ("monthly-pro", monthly(30_000, 3)),
        ("pass", json!({"duration_seconds": YEAR})),
        ("pass-pro", json!({"duration_seconds": YEAR, "price_sats_override": 60_000})),
        ("basic", json!({"price_sats_override": 10_000})),
        ("pro", json!({"price_sats_override": 80_000, "max_machines": 3})),
        ("lifetime", json!({"price_sats_override": 200_000})),
        (
            "trial",
            json!({"price_sats_override": 0, "is_trial": true, "duration_seconds": 14 * DAY}),
        ),
    ] {
        till.policy(slug, terms).await;
    }
    till
}

/// The day on which a time falls, or `None` for never.
fn day(time: &Value) -> Option<i64> {
    time.as_str().map(|time| (time.parse::<keysat::Time>().unwrap() - START) / DAY)
}

/// One license, with the `license_key` and `license_id` that its buyer has.
struct Buyer<'a> {
    till: &'a Till,
    license: Value,
}

impl Till {
    async fn buyer(&self, tier: &str) -> (Buyer<'_>, Order) {
        let order = self.order(json!({"policy_slug": tier})).await;
        (Buyer { till: self, license: self.complete(&order).await }, order)
    }

    async fn comp(&self, license: Value) -> Buyer<'_> {
        Buyer { till: self, license: self.license(license).await }
    }

    /// Pays, unless it was free.
    async fn complete(&self, order: &Order) -> Value {
        if order.btcpay_id.is_empty() { self.view(order).await } else { self.pay(order).await }
    }

    pub async fn edit_tier(&self, slug: &str, edit: Value) -> String {
        let all = self.get("policies").await.ok();
        let tier = all["policies"].as_array().unwrap().iter().find(|it| it["slug"] == slug);
        let path = format!("policies/{}", text(&tier.unwrap()["id"]));
        self.patch(&path, edit).await.ok();
        path
    }

    async fn refund(&self, order: &Order, body: Value) -> Answer {
        self.post(&format!("{}/refund", order.admin_path), body).await
    }

    fn on_day(&self, day: i64) {
        self.clock.advance(START + day * DAY - self.clock.now());
    }
}

impl Buyer<'_> {
    /// Posts to a public route, with the key.
    async fn ask(&self, route: &str, mut body: Value) -> Answer {
        body["license_key"] = self.license["license_key"].clone();
        self.till.public(route, body).await
    }

    async fn quote(&self, tier: &str) -> Answer {
        self.ask("upgrade-quote", json!({"target_policy_slug": tier})).await
    }

    async fn due(&self, tier: &str) -> i64 {
        self.quote(tier).await.ok()["proration_charge_value"].as_i64().unwrap()
    }

    async fn order_move(&self, tier: &str) -> Order {
        Order::of(self.ask("upgrade", json!({"target_policy_slug": tier})).await.ok())
    }

    /// The license then has what the quote promised.
    async fn move_to(&self, tier: &str) -> Order {
        let order = self.order_move(tier).await;
        self.till.complete(&order).await;
        for field in ["expires_at", "updates_until", "max_machines", "entitlements"] {
            assert_eq!(self.field(field).await, order.started[field], "{field}");
        }
        order
    }

    async fn renew(&self) -> Order {
        let order = self.till.renewal(&self.license).await;
        self.till.complete(&order).await;
        order
    }

    fn path(&self) -> String {
        format!("licenses/{}", text(&self.license["license_id"]))
    }

    async fn edit(&self, edit: Value) {
        self.till.patch(&self.path(), edit).await.ok();
    }

    async fn extend_to(&self, day: i64) {
        self.edit(json!({"expires_at": START + day * DAY})).await;
    }

    async fn field(&self, name: &str) -> Value {
        self.till.license_field(&self.license, name).await
    }

    async fn ends(&self) -> Option<i64> {
        day(&self.field("expires_at").await)
    }

    async fn updates_end(&self) -> Option<i64> {
        day(&self.field("updates_until").await)
    }

    async fn verdict(&self) -> String {
        self.till.verdict("validate", &self.license, "pc").await
    }

    async fn subscription_when(&self, field: &str, wanted: &str) -> Value {
        self.till.subscription_when(&self.license, field, wanted).await
    }
}
