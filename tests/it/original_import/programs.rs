//! Links and programs that were made for the original.

use serde_json::{Value, json};

use super::{sold, taken_over};
use crate::support::{Browser, Receiver, Server, Till, eventually, signature, text};

const INVOICE: &str = "00000000-0000-4000-8000-0000000000c1";
const SHOP: &str = r#"
    UPDATE policies SET metadata_json =
        '{"marketing_bullets": ["Fast <help>"], "hidden_entitlements": ["pro"]}';
    UPDATE discount_codes SET featured = 1, max_uses = NULL;
    UPDATE webhook_endpoints
        SET event_types = '["license.issued", "code.redeemed", "license.revoked"]';
    ALTER TABLE merchant_profiles ADD post_purchase_redirect_url;
    UPDATE merchant_profiles
        SET post_purchase_redirect_url = 'https://example.com/{invoice_id}?id={invoice_id}';
    UPDATE licenses SET expires_at = '2028-01-01T00:00:00+00:00' WHERE id LIKE '%3';
"#;

/// The data of its first requests.
async fn received(receiver: &Receiver, count: usize) -> Vec<Value> {
    let data =
        |(_, body): &(_, String)| serde_json::from_str::<Value>(body).unwrap()["data"].take();
    receiver.requests(count).await.iter().map(data).collect()
}

#[tokio::test]
async fn its_links_and_its_fields_keep_working() {
    let (till, _) = taken_over(SHOP, &Receiver::answering(200).await.url).await;
    let visitor = Browser::new(&till.url);

    let order = visitor.get(&format!("/thank-you?invoice_id={INVOICE}")).await.leads_to();
    let link = format!("https://example.com/{INVOICE}?id={INVOICE}");
    visitor.get(order.trim_start_matches('.')).await.says(200, "LIC1-").says(200, &link);
    visitor.get("/thank-you?invoice_id=//example.com").await.says(404, "");

    assert!(
        !visitor.get("/buy/old-app").await.says(200, "Fast &#60;help").html.contains("<li>Pro")
    );
    let tier = till.get("/v1/products/old-app/policies").await.ok()["policies"][0].take();
    let discount = &tier["featured_discount"];
    assert_eq!(
        json!([tier["marketing_bullets"], discount["code"], discount["discounted_price_sats"]]),
        json!([["Fast <help>"], "HALF", 450])
    );

    let expired = json!({
        "ok": false, "reason": "expired", "license_id": sold(3)["license_id"],
        "expires_at": "2028-01-01T00:00:00Z",
    });
    assert_eq!(till.claim("validate", &sold(3), "pc").await, expired);
    let full = json!({"ok": false, "reason": "too_many_machines", "max_machines": 2});
    assert_eq!(till.claim("validate", &sold(1), "d").await, full);
    let found = json!({"invoice_id": INVOICE, "email": "buyer@example.com"});
    let found = till.public("recover", found).await.ok();
    assert_eq!(
        json!([found["entitlements"], found["issued_at"], found.get("expires_at").is_some()]),
        json!([["pro"], "2027-01-01T00:05:00Z", true])
    );

    let license = till.license(json!({"product_slug": "old-app", "buyer_note": "Press"})).await;
    assert_eq!(license["note"], "Press");
    let path = format!("licenses/{}/change-tier", text(&sold(1)["license_id"]));
    let change = |skips| json!({"to_policy_slug": "monthly", "skip_payment": skips});
    till.post(&path, change(false)).await.fails(400, "/v1/upgrade");
    till.post(&path, json!({})).await.fails(400, "target_policy_slug");
    assert_eq!(till.post(&path, change(true)).await.ok()["policy_slug"], "monthly");
}

async fn delivered(server: &Server) {
    eventually("the deliveries", async || {
        (server.total("webhook-deliveries?status=pending").await == 0).then_some(())
    })
    .await;
}

async fn sell(till: &Till) -> Value {
    till.buy(json!({"product": "old-app"})).await
}

#[tokio::test]
async fn an_orders_id_goes_to_an_imported_endpoint_and_is_stored_nowhere() {
    let receiver = Receiver::answering(200).await;
    let (till, _) = taken_over(SHOP, &receiver.url).await;
    let paid = sell(&till).await;
    till.post(&format!("licenses/{}/revoke", text(&paid["license_id"])), json!({"reason": "Why"}))
        .await
        .ok();

    let [issued, redeemed, revoked] = &received(&receiver, 3).await[..] else { panic!() };

    assert_eq!([&issued["invoice_id"], &redeemed["invoice_id"]], [&paid["invoice_id"]; 2]);
    assert_eq!(json!([redeemed["final_price_sats"], revoked["reason"]]), json!([450, "Why"]));
    let (headers, body) = &receiver.requests(1).await[0];
    assert_eq!(headers["x-keysat-signature"], format!("sha256={}", signature("secret", body)));
    delivered(&till).await;
    let stored = till.get("webhook-deliveries").await.ok().to_string();
    assert!(!stored.contains(text(&paid["invoice_id"])));
    let sql = "SELECT (SELECT count(sealed_invoice_id) FROM orders) + count(sealed_invoice_id)
               FROM webhook_deliveries";
    assert_eq!(till.database().query_row(sql, [], |row| row.get(0)), Ok(0));

    till.post("settings/original-names", json!({"enabled": false})).await.ok();
    sell(&till).await;
    assert!(received(&receiver, 5).await[3..].iter().all(|it| it.get("invoice_id").is_none()));
}

/// A scoped key's URL cannot be on loopback, so the endpoint is off until the master takes it back.
#[tokio::test]
async fn an_orders_id_is_dropped_when_a_scoped_key_moves_its_endpoint() {
    let receiver = Receiver::answering(500).await;
    let (till, _) = taken_over(SHOP, &receiver.url).await;
    sell(&till).await;
    receiver.requests(2).await;
    let endpoint = till.get("webhook-endpoints").await.ok()["endpoints"][0].take();
    let path = format!("webhook-endpoints/{}", text(&endpoint["id"]));
    let agent = till.scoped("full-admin", json!({})).await;

    let moved = json!({"url": "https://example.com/hook", "active": false});
    agent.patch(&path, moved).await.ok();
    till.patch(&path, json!({"url": receiver.url, "active": true})).await.ok();
    receiver.answer(200);
    let sent = eventually("a second try", async || {
        till.clock.advance(5);
        Some(received(&receiver, 2).await).filter(|all| all.len() >= 4)
    })
    .await;

    assert!(sent[0]["invoice_id"].is_string());
    assert!(sent[2..].iter().all(|it| it.get("invoice_id").is_none()));
}
