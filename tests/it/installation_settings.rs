//! The self-license, pinned rates and analytics.

use serde_json::{Value, json};

use crate::support::{DAY, Receiver, Server, Till, text};

#[tokio::test]
async fn a_distributors_root_caps_creation_until_its_key_lifts_that() {
    let (distributor, till) = (Server::start().await, Till::open().await);
    assert_eq!(till.get("tier").await.ok()["tier"], "unlimited");
    let recurring = |slug| {
        json!({
            "product_slug": "app",
            "slug": slug,
            "name": "Tier",
            "is_recurring": true,
            "renewal_period_days": 30,
        })
    };
    till.post("policies", recurring("earlier")).await.ok();
    let root = distributor.get("/v1/pubkey").await.ok();
    let url = "https://example.com/upgrade";
    let till = till
        .restart_with(&[
            ("KEYSAT_SELF_LICENSE_PUBKEY", text(&root["public_key_pem"])),
            ("KEYSAT_UPGRADE_URL", url),
        ])
        .await;
    let code = |number| json!({"code": format!("C{number}"), "kind": "free_license"});
    for number in 0..10 {
        till.post("discount-codes", code(number)).await.ok();
    }
    for slug in ["a", "b", "c", "d"] {
        till.product(slug, json!({})).await;
    }
    till.post("policies", recurring("later")).await.fails(402, "recurring_billing");
    let plain = till.policy("plain", json!({})).await;
    till.patch(text(&plain["path"]), json!({"is_recurring": true, "renewal_period_days": 30}))
        .await
        .fails(402, "recurring_billing");
    for slug in ["a", "b", "c"] {
        till.policy(slug, json!({})).await;
    }
    let sixth = |slug| json!({"slug": slug, "name": "App", "price_sats": 1});
    assert_eq!(
        till.post("products", sixth("e")).await.fails(402, "unlimited_products")["upgrade_url"],
        url
    );
    till.post("policies", recurring("sixth")).await.fails(402, "unlimited_policies");
    till.post("discount-codes", code(10)).await.fails(402, "unlimited_codes");
    till.post("zaprite/connect", json!({"api_key": "k", "base_url": till.url}))
        .await
        .fails(402, "zaprite_payments");
    assert_eq!(till.get("tier").await.ok()["tier"], "creator");
    let sold = till.buy(json!({"policy_slug": "earlier"})).await;
    till.pay(&till.renewal(&sold).await).await;

    till.post("self-license", json!({"license_key": sold["license_key"]}))
        .await
        .fails(400, "distributor");
    let key = distributor
        .license(
            json!({"entitlements": ["unlimited_products"], "expires_at": "2030-01-02T00:00:00Z"}),
        )
        .await;
    till.owner()
        .await
        .post("/admin/settings/self-license", &[("license_key", text(&key["license_key"]))])
        .await
        .leads_to();
    till.post("products", sixth("e")).await.ok();
    till.post("discount-codes", code(10)).await.fails(402, "unlimited_codes");
    till.clock.advance(DAY);
    till.post("products", sixth("f")).await.fails(402, "unlimited_products");
    assert_eq!(till.verdict("validate", &sold, "pc").await, "ok");
}

#[tokio::test]
async fn a_pinned_rate_applies_until_it_ends_and_is_recorded() {
    let till = Till::open().await;
    till.product("tool", json!({"price_sats": null, "price_currency": "EUR", "price_value": 1000}))
        .await;
    let priced = async || {
        let order = till.get(&till.order(json!({"product": "tool"})).await.admin_path).await.ok();
        format!("{} {} {}", order["amount_sats"], text(&order["rate"]), text(&order["rate_source"]))
    };
    assert_eq!(priced().await, "12500 80000 store");
    till.btcpay.set_rate("EUR", None);
    till.post("settings/rates", json!({"currency": "EUR", "rate": "50.000"}))
        .await
        .fails(400, "rate");

    let pin = [("currency", "EUR"), ("rate", "50,000"), ("expires_at", "2030-01-01")];
    till.owner().await.post("/admin/settings/rates", &pin).await.leads_to();

    assert_eq!(priced().await, "20000 50000.00 pinned");
    till.clock.advance(DAY);
    till.public("purchase", json!({"product": "tool"})).await.fails(502, "no EUR exchange rate");
}

#[tokio::test]
async fn analytics_is_off_until_asked_for_and_then_sends_what_it_shows_once_a_day() {
    let (server, collector) = (Server::start().await, Receiver::answering(200).await);
    let before = server.get("community-analytics").await.ok();
    assert!(
        before["enabled"] == false
            && before["collector_url"].is_null()
            && before["install_uuid"].is_null()
    );
    server.post("community-analytics", json!({"enabled": true})).await.fails(400, "no default");
    for _ in 0..7 {
        server.license(json!({})).await;
    }
    let owner = server.owner().await;
    let sent = async |count| -> Vec<Value> {
        collector
            .requests(count)
            .await
            .iter()
            .map(|(_, body)| serde_json::from_str(body).unwrap())
            .collect()
    };

    owner
        .post("/admin/settings/analytics", &[("enabled", "on"), ("collector_url", &collector.url)])
        .await
        .leads_to();

    let first = sent(1).await.remove(0);
    assert_eq!(
        (&first, &first["active_licenses"]),
        (&server.get("community-analytics").await.ok()["payload"], &json!(5))
    );
    owner.get("/admin/settings/analytics").await.says(200, text(&first["install_uuid"]));
    owner.post("/admin/settings/analytics/reset", &[]).await.leads_to();
    let server = server.restart_after(DAY - 1, &[]).await;
    server.license(json!({})).await;
    assert_eq!(sent(1).await.len(), 1);
    server.clock.advance(1);
    assert_ne!(sent(2).await[1]["install_uuid"], first["install_uuid"]);
}
