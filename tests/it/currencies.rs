//! Prices in any currency, and the seller's own.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Browser, DAY, Till, eventually, text};

async fn priced_in(till: &Till, currency: &str) -> Value {
    let price = json!({"price_sats": null, "price_currency": currency, "price_value": 1500});
    till.product(&currency.to_lowercase(), price).await
}

#[tokio::test]
async fn a_price_has_the_decimals_of_its_currency() {
    let till = Till::open().await;
    let (visitor, owner) = (Browser::new(&till.url), till.owner().await);
    for (currency, rate, shown, sats, typed) in [
        ("JPY", "15000000", "¥1,500", 10_000, "1,500"),
        ("GBP", "75000", "£15.00", 20_000, "15.00"),
        ("KWD", "30000", "1.500 KWD", 5000, "1.500"),
    ] {
        till.btcpay.set_rate(currency, Some(rate));
        let product = priced_in(&till, currency).await;
        let slug = text(&product["slug"]);

        assert_eq!(till.buy(json!({"product": slug})).await["amount_sats"], sats);
        visitor.get(&format!("/buy/{slug}")).await.says(200, shown);
        let form = owner.form(&format!("/admin/{}", text(&product["path"])), "Save product").await;
        assert_eq!(form.value("price_value"), typed);
    }
    for code in ["XAU", "BTC", "usd", "ABC"] {
        let product = json!({"slug": "a", "name": "A", "price_value": 1, "price_currency": code});
        till.post("products", product).await.fails(400, "ISO 4217");
    }
}

#[tokio::test]
async fn a_missing_rate_is_told_to_the_seller_and_the_buyer() {
    let till = Till::open().await;
    let product = priced_in(&till, "ISK").await;
    let rate = format!("{}/rate", text(&product["path"]));
    eventually("the store's answer", async || {
        (till.get(&rate).await.ok()["is_missing"] == true).then_some(())
    })
    .await;

    let page = format!("/admin/{}", text(&product["path"]));
    till.owner().await.get(&page).await.says(200, "no exchange rate for ISK");
    Browser::new(&till.url).get("/buy/isk").await.says(200, "no exchange rate for ISK");
    till.public("purchase", json!({"product": "isk"})).await.fails(502, "ISK");

    till.post("settings/rates", json!({"currency": "ISK", "rate": "12000000"})).await.ok();
    Browser::new(&till.url).get("/buy/isk").await.says(200, "About 12,500 sats");
}

#[tokio::test]
async fn the_page_shows_sats_once_it_knows_them_and_never_waits() {
    let till = Till::open().await;
    priced_in(&till, "GBP").await;
    till.btcpay.set_rate("GBP", Some("70000"));
    let visitor = Browser::new(&till.url);
    eventually("the rate", async || {
        visitor.get("/buy/gbp").await.html.contains("About 21,400 sats").then_some(())
    })
    .await;

    // Had the page waited, the store would have failed it, and the rate would be gone.
    till.btcpay.set_delay(Duration::from_hours(1));
    till.clock.advance(600);
    visitor.get("/buy/gbp").await.says(200, "About 21,400 sats");
    till.clock.advance(DAY);
    assert!(!visitor.get("/buy/gbp").await.says(200, "£15.00").html.contains("About "));
}

#[tokio::test]
async fn the_overview_counts_each_sale_at_the_rate_of_its_day_and_in_the_sellers_zone() {
    let till = Till::open_with(&[("KEYSAT_SANDBOX_MODE", "1")]).await;
    till.buy(json!({})).await;
    till.clock.advance(2 * DAY);
    till.post("settings/preferences", json!({"time_zone": "Mars"})).await.fails(400, "time zone");
    let preferences = json!({"currency": "EUR", "time_zone": "Asia/Tokyo"});
    till.post("settings/preferences", preferences).await.ok();

    for (rate, total) in [("100000", 5000), ("50000", 7500)] {
        till.clock.advance(DAY);
        till.btcpay.set_rate("EUR", Some(rate));
        till.buy(json!({})).await;
        eventually("the day's rate", async || {
            (till.get("reports/sales").await.ok()["own_revenue_value"] == total).then_some(())
        })
        .await;
    }

    assert_eq!(till.get("reports/sales").await.ok()["orders_without_rate"], 1);
    (till.owner().await.get("/admin/").await)
        .says(200, "75.00 <small>EUR")
        .says(200, "150,000 <small>sats")
        .says(200, "for want of a rate: 1 sale")
        .says(200, "5 Jan 2030, 09:00 JST");
}
