use serde_json::json;

use crate::support::{DAY, Receiver, Server, Till, text};

fn in_api(page: &str) -> String {
    page.replace("/admin/", "")
        .replace("tiers", "policies")
        .replace("webhooks", "webhook-endpoints")
        .replace("providers", "merchant-profiles")
}

#[tokio::test]
async fn prices_and_durations_are_read_as_typed_and_a_mistake_keeps_the_input() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let product = |price| {
        [
            ("name", "Kept"),
            ("slug", "tool"),
            ("price_currency", "EUR"),
            ("price_value", price),
            ("entitlements_catalog", "export Export to PDF\r\nsync"),
        ]
    };
    let refused = owner.post("/admin/products/new", &product("1.234")).await.says(400, "two ways");
    assert!(
        refused.html.contains("value=\"Kept\"")
            && refused.html.contains("price_value-help\" required aria-invalid")
    );

    let page = owner.post("/admin/products/new", &product("19,99")).await.leads_to();
    assert_eq!(server.get(&in_api(&page)).await.ok()["price_value"], 1999);
    owner.post(&page, &product("5")).await.leads_to();
    let saved = server.get(&in_api(&page)).await.ok();
    assert_eq!(
        json!([saved["price_value"], saved["active"], saved["entitlements_catalog"][0]["name"]]),
        json!([500, false, "Export to PDF"])
    );

    owner.get("/admin/products?active=false").await.says(200, "Kept");
    assert!(!owner.get("/admin/products?active=true").await.html.contains("Kept"));

    let tier = |duration| {
        [("name", "Pro"), ("slug", "pro"), ("duration_seconds", duration), ("entitlements", "sync")]
    };
    owner.post(&format!("{page}/tier"), &tier("1 year")).await.leads_to();
    let policy = server.get("policies").await.ok()["policies"][0].take();
    assert_eq!(
        json!([policy["duration_seconds"], policy["entitlements"]]),
        json!([365 * DAY, ["sync"]])
    );
    let tier_page = format!("/admin/tiers/{}", text(&policy["id"]));
    owner.post(&tier_page, &tier("30")).await.leads_to();
    assert_eq!(server.get(&in_api(&tier_page)).await.ok()["duration_seconds"], 30 * DAY);

    for page in [tier_page, page] {
        owner.post(&format!("{page}/delete"), &[]).await.says(200, "gone for good");
        server.get(&in_api(&page)).await.ok();
        owner.post(&format!("{page}/delete"), &[("confirmed", "on")]).await.leads_to();
        server.get(&in_api(&page)).await.fails(404, "");
    }
}

#[tokio::test]
async fn one_box_finds_a_license_and_its_page_edits_it() {
    let till = Till::open().await;
    let owner = till.owner().await;
    till.policy("basic", json!({"duration_seconds": DAY + 60})).await;
    till.policy("pro", json!({})).await;
    let order = till.order(json!({"buyer_email": "ann@example.com"})).await;
    till.btcpay.pay(&order.btcpay_id, 100).await;
    till.btcpay.expire(&order.btcpay_id).await;
    owner.get("/admin/orders?status=attention").await.says(200, "Needs attention");
    owner
        .post(
            &format!("/admin/orders/{}/accept", text(&order.started["order_ref"])),
            &[("confirmed", "on")],
        )
        .await
        .leads_to();
    let paid = till.view(&order).await;
    let page = format!("/admin/licenses/{}", text(&paid["license_id"]));

    for query in ["license_key", "license_id", "order_ref", "invoice_id", "order_url"]
        .map(|name| text(&paid[name]))
        .into_iter()
        .chain(["Ann@Example.com"])
    {
        let customer = owner.post("/admin/search", &[("q", query)]).await.leads_to();
        owner.get(&customer).await.says(200, &page);
    }
    owner
        .post(
            &page,
            &[
                ("max_machines", "1,000"),
                ("expires_at", "2030-01-02"),
                ("buyer_email", "ann@example.com"),
            ],
        )
        .await
        .leads_to();
    let license = till.get(&in_api(&page)).await.ok();
    assert_eq!(
        json!([license["max_machines"], license["expires_at"]]),
        json!([1000, "2030-01-02T00:01:00Z"])
    );
    for (action, verdict) in [("tier", "ok"), ("suspend", "suspended"), ("unsuspend", "ok")] {
        owner
            .post(
                &format!("{page}/{action}"),
                &[("confirmed", "on"), ("target_policy_slug", "pro")],
            )
            .await
            .leads_to();
        assert_eq!(till.verdict("validate", &paid, "laptop").await, verdict);
        let heading = if verdict == "ok" { "is ready" } else { "is not active" };
        owner.get(&format!("/order/{}", text(&paid["invoice_id"]))).await.says(200, heading);
    }
    owner.get(&page).await.says(200, "license.change_tier");

    let issue = format!("/admin/products/{}/issue", text(&paid["product_id"]));
    for _ in 0..25 {
        owner.post(&issue, &[]).await.says(200, "LIC1-");
    }
    owner.get("/admin/licenses?status=active").await.says(200, "status=active&#38;offset=25");
    owner.get("/admin/licenses?offset=25").await.says(200, &page);
}

#[tokio::test]
async fn webhooks_and_profiles_are_run_from_their_pages() {
    let (till, receiver) = (Till::open().await, Receiver::answering(500).await);
    let owner = till.owner().await;
    let added = owner
        .post("/admin/webhooks", &[("url", &receiver.url), ("event_types", "license.issued")])
        .await
        .says(200, "whsec_");
    let page = format!("/admin/webhooks/{}", added.after("href=\"/admin/webhooks/").unwrap());
    till.license(json!({})).await;
    crate::support::eventually("a failure", async || {
        owner.get(&page).await.html.contains("answered 500").then_some(())
    })
    .await;
    let retry = owner.get(&page).await.after("/admin/webhooks/retry").unwrap().to_owned();
    owner.post(&format!("/admin/webhooks/retry{retry}"), &[]).await.leads_to();
    receiver.requests(2).await;
    owner.post(&page, &[("url", &receiver.url), ("event_types", "*")]).await.leads_to();
    assert_eq!(till.get(&in_api(&page)).await.ok()["active"], false);

    let first = format!(
        "/admin/providers/{}",
        text(&till.get("btcpay/status").await.ok()["merchant_profile_id"])
    );
    owner.post(&format!("{first}/disconnect"), &[("confirmed", "on")]).await.leads_to();
    owner.get(&first).await.says(200, "Not connected");
    let second = owner.post("/admin/providers", &[("name", "Second")]).await.leads_to();
    owner
        .post(&second, &[("name", "Second"), ("brand_color", "red")])
        .await
        .says(400, "six hex digits");
    owner.post(&second, &[("name", "Second"), ("is_default", "on")]).await.leads_to();
    assert_eq!(till.get(&in_api(&second)).await.ok()["is_default"], true);
    owner.post(&format!("{first}/delete"), &[("confirmed", "on")]).await.says(409, "has products");

    till.clock.advance(8 * DAY);
    let dashboard = till.signed_in("admin").await.get("/admin/").await;
    assert!(dashboard.html.split("unreviewed after 7 days").nth(1).unwrap().contains("badge warn"));
}
