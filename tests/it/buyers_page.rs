use serde_json::json;

use crate::support::{Browser, DAY, Server, Till, python, text};

#[tokio::test]
async fn in_chromium_a_buyer_with_three_lost_machines_frees_a_seat_and_activates_a_fourth() {
    let till = Till::open().await;
    till.yearly("basic", json!({"name": "Basic", "max_machines": 3})).await;
    till.yearly("pro", json!({"name": "Pro", "max_machines": 5, "price_sats_override": 80_000}))
        .await;
    let license = till.buy(json!({"policy_slug": "basic"})).await;
    for name in ["Stolen laptop", "Old desktop", "<b>Drowned</b> tablet"] {
        till.public(
            "validate",
            json!({
                "key": license["license_key"],
                "fingerprint": name,
                "hostname": name,
                "platform": "linux",
            }),
        )
        .await
        .ok();
    }

    python(&["tests/browser/lost_machines.py", &till.url, text(&license["license_key"])]).await;

    assert_eq!(
        till.verdict("machines/heartbeat", &license, "Stolen laptop").await,
        "not_activated"
    );
    assert_eq!(till.subscription_when(&license, "status", "cancelled").await["policy_slug"], "pro");
    assert_eq!(till.total("invoices?status=settled").await, 3);
}

#[tokio::test]
async fn a_buyer_frees_only_their_own_seats_and_only_so_often() {
    let server = Server::start().await;
    let (license, other) = (
        server.license(json!({"note": "A difficult customer"})).await,
        server.license(json!({})).await,
    );
    let free = async |holder: &serde_json::Value, machine: &str| {
        let id = server.claim("validate", holder, machine).await["machine_id"].take();
        server
            .public(
                "license/free-seat",
                json!({"license_key": license["license_key"], "machine_id": id}),
            )
            .await
    };
    assert!(!free(&other, "theirs").await.ok().to_string().contains("difficult"));
    assert_eq!(server.verdict("machines/heartbeat", &other, "theirs").await, "ok");

    for (machine, left) in [("a", 2), ("b", 1), ("c", 0)] {
        assert_eq!(free(&license, machine).await.ok()["frees_left"], left);
    }
    free(&license, "d").await.fails(429, "2030-01-31");
    server.clock.advance(30 * DAY);
    free(&license, "d").await.ok();
    Browser::new(&server.url)
        .post("/license", &[("license_key", "LIC1-typo")])
        .await
        .says(400, "not a whole license key");
}
