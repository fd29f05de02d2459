//! A provider allow-list holds wherever an order appears.

use serde_json::{Value, json};

use crate::support::{Client, Receiver, Server, Till, text};

/// The sum of a metric's samples.
async fn metric(client: &Client, name: &str) -> i64 {
    let metrics = client.get("metrics").await.ok();
    let samples = text(&metrics).lines().filter_map(|line| line.rsplit_once(' '));
    samples
        .filter(|(sample, _)| sample.split('{').next() == Some(&format!("keysat_{name}")))
        .map(|(_, value)| value.parse::<i64>().unwrap())
        .sum()
}

#[tokio::test]
async fn another_providers_order_is_in_no_delivery_search_or_count() {
    let till = Till::open().await;
    till.record_events().await;
    till.create("discount-codes", json!({"code": "X", "kind": "percent"}), json!({"amount": 100}))
        .await;
    let order = till.order(json!({"code": "X"})).await;
    till.pay(&order).await;
    let paid = till.get("webhook-deliveries").await.ok()["deliveries"][0].take();
    assert_eq!(paid["event_type"], "invoice.paid");
    let path = format!("webhook-deliveries/{}", text(&paid["id"]));
    let retry = format!("{path}/retry");
    till.post(&retry, json!({})).await.ok();

    for (providers, seen) in [(json!([]), 0), (json!(["zaprite"]), 0), (json!(["btcpay"]), 1)] {
        let key = till.scoped("full-admin", json!({"providers": providers})).await;
        assert_eq!(key.total("webhook-deliveries").await, 1 + 2 * seen);
        assert_eq!(key.events("license.issued").await.len(), 1);
        assert_eq!(key.total("audit?action=webhook_delivery.retry").await, seen);
        for id in ["order_ref", "invoice_id"] {
            let search = format!("licenses/search?invoice_id={}", text(&order.started[id]));
            assert_eq!(key.total(&search).await, seen, "{id}");
        }
        assert_eq!(metric(&key, "webhook_deliveries").await, 1 + 2 * seen);
        assert_eq!(metric(&key, "orders").await, seen);
        assert_eq!(metric(&key, "providers_connected").await, seen);
        assert_eq!(metric(&key, "review_items_open").await, key.total("review-queue").await);
        let status = if seen == 1 { 200 } else { 404 };
        assert_eq!(key.get(&path).await.status, status);
        assert_eq!(key.post(&retry, json!({})).await.status, status);
    }
}

/// Nothing is emitted here, so the address is never called.
#[tokio::test]
async fn a_limited_key_cannot_have_orders_sent_to_itself() {
    let server = Server::start().await;
    let key = server.scoped("full-admin", json!({"providers": ["zaprite"]})).await;
    let url = json!({"url": "https://hooks.invalid/hunter2"});
    let own = json!({"event_types": ["license.issued"]});
    let own = key.create("webhook-endpoints", url.clone(), own).await;

    for events in [Value::Null, json!(["*"]), json!(["invoice.paid"]), json!(["code.redeemed"])] {
        let body = json!({"url": url["url"], "event_types": events});
        let refusal = key.post("webhook-endpoints", body).await.fails(403, "all_providers");
        assert_eq!(refusal["missing_scope"], "all_providers");
    }
    key.patch(text(&own["path"]), json!({"event_types": ["*"]})).await.fails(403, "all_providers");
    assert_eq!(key.get(text(&own["path"])).await.ok()["url"], url["url"]);
    key.delete(text(&own["path"])).await.ok();

    let both = server.scoped("full-admin", json!({"providers": ["btcpay", "zaprite"]})).await;
    let shops = both.create("webhook-endpoints", url, json!({})).await;
    let path = text(&shops["path"]);
    assert_eq!(key.get(path).await.ok()["url"], "https://hooks.invalid");
    let taken = json!({"url": "https://mine.invalid", "event_types": ["license.issued"]});
    key.patch(path, taken).await.fails(403, "all_providers");
    key.act(&shops, "rotate-secret").await.fails(403, "all_providers");
    key.delete(path).await.fails(403, "all_providers");
}

#[tokio::test]
async fn an_endpoint_with_stored_orders_stays_out_of_a_limited_keys_hands() {
    let till = Till::open().await;
    let url = json!({"url": Receiver::answering(500).await.url});
    let endpoint = till.create("webhook-endpoints", url, json!({})).await;
    let path = text(&endpoint["path"]);
    till.buy(json!({})).await;
    till.patch(path, json!({"event_types": ["license.issued"]})).await.ok();
    let limited = async |list| till.scoped("full-admin", json!({"providers": list})).await;

    let pause = json!({"active": false});
    limited(json!([])).await.patch(path, pause.clone()).await.fails(403, "all_providers");
    limited(json!(["btcpay"])).await.patch(path, pause).await.ok();
}
