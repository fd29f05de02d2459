use serde_json::{Value, json};

use crate::support::{DAY, Receiver, Server, eventually, signature, text};

async fn endpoint(server: &Server, url: &str, extra: Value) -> Value {
    server.create("webhook-endpoints", json!({"url": url}), extra).await
}

async fn newest_delivery_after(server: &Server, attempts: i64) -> Value {
    eventually("an attempt", async || {
        let delivery = server.get("webhook-deliveries").await.ok()["deliveries"][0].take();
        (delivery["attempts"] == attempts).then_some(delivery)
    })
    .await
}

#[tokio::test]
async fn deliveries_are_signed_and_follow_what_happened() {
    let (server, receiver) = (Server::start().await, Receiver::answering(204).await);
    let endpoint = endpoint(&server, &receiver.url, json!({})).await;
    let secret = text(&endpoint["secret"]);
    server.policy("basic", json!({})).await;
    server.policy("pro", json!({})).await;
    let license = server.license(json!({})).await;
    server.claim("validate", &license, "laptop").await;
    server
        .post(
            &format!("{}/change-tier", text(&license["path"])),
            json!({"target_policy_slug": "pro"}),
        )
        .await
        .ok();
    for action in ["suspend", "suspend", "unsuspend", "revoke", "revoke"] {
        server.act(&license, action).await.ok();
    }

    let mut events = Vec::new();
    for (headers, body) in receiver.requests(6).await {
        assert_eq!(headers["x-keysat-signature"], signature(secret, &body));
        assert!(!body.contains("LIC1"));
        let event: Value = serde_json::from_str(&body).unwrap();
        assert_eq!(headers["x-keysat-event"], text(&event["event_type"]));
        assert_eq!(
            [&event["timestamp"], &event["data"]["license_id"]],
            ["2030-01-01T00:00:00Z", text(&license["id"])]
        );
        let delivery =
            format!("webhook-deliveries/{}", headers["x-keysat-delivery"].to_str().unwrap());
        assert_eq!(server.get(&delivery).await.ok()["event_id"], event["id"]);
        events.push(text(&event["event_type"]).replace("license.", ""));
    }
    assert_eq!(
        events,
        ["issued", "machine.activated", "tier_changed", "suspended", "unsuspended", "revoked"]
    );
    assert_eq!(server.total("webhook-deliveries").await, 6);
    assert!(!server.get("webhook-endpoints").await.ok().to_string().contains(secret));
}

#[tokio::test]
async fn an_event_survives_a_restart() {
    let (server, receiver) = (Server::start().await, Receiver::answering(503).await);
    endpoint(&server, &receiver.url, json!({})).await;
    server.license(json!({})).await;
    newest_delivery_after(&server, 1).await;

    let server = server.restart().await;
    receiver.answer(200);
    server.clock.advance(12);

    assert_eq!(newest_delivery_after(&server, 2).await["status"], "delivered");
    let requests = receiver.requests(2).await;
    assert_eq!(requests[0].1, requests[1].1);
}

#[tokio::test]
async fn the_tenth_failure_lands_in_the_failed_list_and_can_be_retried() {
    // A redirect is a failure like any other, and is not followed.
    let (server, receiver) = (Server::start().await, Receiver::answering(307).await);
    endpoint(&server, &receiver.url, json!({})).await;
    server.license(json!({})).await;

    let mut last_wait = 0;
    for attempts in 1..10 {
        let delivery = newest_delivery_after(&server, attempts).await;
        let wait = text(&delivery["next_attempt_at"]).parse::<keysat::Time>().unwrap()
            - server.clock.now();
        assert!(wait > last_wait);
        server.clock.advance(wait);
        last_wait = wait;
    }
    let failed = newest_delivery_after(&server, 10).await;
    assert_eq!(failed["last_status_code"], 307);
    assert_eq!(server.total("webhook-deliveries?status=failed").await, 1);
    assert_eq!(receiver.requests(10).await.len(), 10);

    receiver.answer(200);
    server.post(&format!("webhook-deliveries/{}/retry", text(&failed["id"])), json!({})).await.ok();
    assert_eq!(newest_delivery_after(&server, 1).await["status"], "delivered");

    server.clock.advance(31 * DAY);
    eventually("pruning", async || (server.total("webhook-deliveries").await == 0).then_some(()))
        .await;
}

#[tokio::test]
async fn a_dead_endpoint_delays_no_other() {
    let (server, receiver) = (Server::start().await, Receiver::answering(200).await);
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let dead =
        endpoint(&server, &format!("http://{}", silent.local_addr().unwrap()), json!({})).await;
    endpoint(&server, &receiver.url, json!({"event_types": ["license.revoked"]})).await;

    server.act(&server.license(json!({})).await, "revoke").await.ok();

    assert_eq!(receiver.requests(1).await[0].0["x-keysat-event"], "license.revoked");
    let waiting =
        server.get(&format!("webhook-deliveries?endpoint_id={}", text(&dead["id"]))).await.ok();
    assert_eq!(
        [&waiting["deliveries"][0]["attempts"], &waiting["deliveries"][1]["attempts"]],
        [0, 0]
    );
}

#[tokio::test]
async fn only_the_master_may_aim_at_a_private_address() {
    let (server, receiver) = (Server::start().await, Receiver::answering(200).await);
    let admin = server.scoped("full-admin", json!({})).await;
    admin.post("webhook-endpoints", json!({"url": receiver.url})).await.fails(403, "master");
    let masters = endpoint(&server, &receiver.url, json!({})).await;
    admin
        .patch(text(&masters["path"]), json!({"url": format!("{}/other", receiver.url)}))
        .await
        .fails(403, "master");

    // The address is checked again at the moment of sending.
    server.database().execute_batch("UPDATE webhook_endpoints SET may_reach_private = 0").unwrap();
    server.license(json!({})).await;
    assert!(text(&newest_delivery_after(&server, 1).await["last_error"]).contains("private"));
    assert!(receiver.requests(0).await.is_empty());
}
