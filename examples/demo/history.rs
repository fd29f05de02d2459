//! Months of sample sales, made through the API while the clock is moved on.

use std::time::Duration;

use anyhow::{Result, ensure};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::shop::{DAY, Shop};
use crate::stock::publish;

pub const DAYS: i64 = 120;

const RELEASES: [(i64, &str, &str, &str); 4] = [
    (0, "pixel-paint", "1.0.0", "The first sample release."),
    (0, "tide-tables", "1.0.0", "The first sample release."),
    (45, "pixel-paint", "1.1.0", "- **Onion skins**\n- A faster fill tool"),
    (105, "pixel-paint", "1.2.0", "- **Sprite sheet export**\n- Palettes from a picture"),
];

struct History<'a> {
    shop: &'a Shop,
    dice: StdRng,
    /// What each buyer saw when they had paid, with the day of it.
    sales: Vec<(i64, Value)>,
}

impl History<'_> {
    async fn sell(&mut self, day: i64) -> Result<()> {
        let number = self.sales.len() + 1;
        let mut wish = match self.dice.random_range(0..12) {
            0..3 => json!({"product": "tide-tables"}),
            3..6 => json!({"product": "pixel-paint", "policy_slug": "monthly"}),
            6 => json!({"product": "pixel-paint", "policy_slug": "personal", "code": "LAUNCH20"}),
            7 => json!({
                "product": "pixel-paint", "policy_slug": "studio",
                "quantity": self.dice.random_range(1..4),
                "business": {"company": format!("Sample Studio {number}"), "address": "Sampleton"},
            }),
            _ => json!({"product": "pixel-paint", "policy_slug": "personal"}),
        };
        wish["buyer_email"] = json!(format!("sample{number}@example.com"));
        let paid = self.shop.pay(&self.shop.post("purchase", wish).await?).await?;
        if number.is_multiple_of(23) {
            self.shop.refund(&paid).await?;
        }
        self.sales.push((day, paid));
        Ok(())
    }

    /// One trial in four is paid for.
    async fn try_out(&mut self, day: i64) -> Result<()> {
        let wish = json!({"product": "pixel-paint", "fingerprint": format!("sample-trial-{day}")});
        let key = self.shop.post("trial", wish).await?["license_key"].take();
        if self.dice.random_ratio(1, 4) {
            let wish = json!({
                "license_key": key, "target_policy_slug": "personal",
                "buyer_email": format!("sample.trial{day}@example.com"),
            });
            self.shop.pay(&self.shop.post("upgrade", wish).await?).await?;
        }
        Ok(())
    }

    /// Two subscribers in three stay. Everybody starts their app now and then.
    async fn keep_using(&mut self, day: i64) -> Result<()> {
        for (index, (since, paid)) in self.sales.iter().enumerate() {
            let (key, age) = (&paid["license_key"], day - since);
            let stays = paid["policy_name"] == "Monthly" && index % 3 > 0 && (index + 1) % 23 > 0;
            if stays && age % 30 == 28 {
                self.shop.pay(&self.shop.post("renew", json!({"license_key": key})).await?).await?;
            }
            if age == 0 || (day > DAYS - 30 && self.dice.random_ratio(1, 12)) {
                let machine = format!("sample-pc-{}", index + 1);
                let claim = json!({
                    "key": key, "fingerprint": machine, "hostname": machine, "platform": "linux",
                });
                self.shop.post("validate", claim).await?;
            }
        }
        Ok(())
    }

    /// A day's rate is fetched in the background, and the clock must not outrun that.
    async fn wait_for_the_rate(&self) -> Result<()> {
        let mut waited = 0;
        while self.shop.get("admin/reports/sales").await?["orders_without_rate"] != 0 {
            waited += 1;
            ensure!(waited < 6000, "the day's rate was not recorded");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }
}

pub async fn live_through(shop: &Shop) -> Result<()> {
    let mut history = History { shop, dice: StdRng::seed_from_u64(1), sales: Vec::new() };
    let (clock, mut rate) = (shop.clock.lock().clone(), 92_000);
    let start = clock.now();
    for day in 0..DAYS {
        rate += history.dice.random_range(-900..1000);
        shop.btcpay.set_rate("USD", Some(&rate.to_string()));
        for (_, product, version, notes) in RELEASES.iter().filter(|it| it.0 == day) {
            publish(shop, product, version, notes).await?;
        }
        for _ in 0..history.dice.random_range(0..2 + day / 45) {
            clock.advance(history.dice.random_range(600..DAY / 5));
            history.sell(day).await?;
        }
        if history.dice.random_ratio(1, 2) {
            history.try_out(day).await?;
        }
        history.keep_using(day).await?;
        history.wait_for_the_rate().await?;
        clock.advance(start + (day + 1) * DAY - clock.now());
    }
    Ok(())
}
