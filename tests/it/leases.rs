use serde_json::{Value, json};

use crate::support::{Browser, DAY, MASTER_KEY, Server, python, text};

#[tokio::test]
async fn a_lease_and_a_refusal_are_both_signed_for_one_machine_and_nonce() {
    let server = Server::start().await;
    server
        .policy(
            "pro",
            json!({
                "lease_seconds": 3 * DAY, "updates_seconds": 365 * DAY, "entitlements": ["export"],
            }),
        )
        .await;
    let (license, now) = (server.license(json!({})).await, server.clock.now().unix());
    let lease = async |license: &Value, fingerprint| {
        let answer = server
            .public(
                "lease",
                json!({"key": license["license_key"], "fingerprint": fingerprint, "nonce": "n-1"}),
            )
            .await
            .ok();
        server.lease_claims(text(&answer["lease"])).await
    };

    let (granted, refused) = (lease(&license, "abc").await, lease(&license, "other").await);

    let expected = json!([true, license["id"], "n-1", now + 3 * DAY, now + 365 * DAY, ["export"]]);
    assert_eq!(
        json!(
            ["ok", "sub", "nonce", "exp", "updates_until", "entitlements"]
                .map(|name| &granted[name])
        ),
        expected
    );
    assert!(text(&granted["fingerprint_sha256"]).starts_with("ba7816bf"));
    assert_eq!(
        json!(["ok", "reason", "nonce", "entitlements"].map(|name| &refused[name])),
        json!([false, "fingerprint_mismatch", "n-1", null])
    );
    let ending = server.license(json!({"expires_at": "2030-01-02T00:00:00Z"})).await;
    assert_eq!(lease(&ending, "abc").await["exp"], now + DAY);
    assert_eq!(server.verdict("lease", &license, "").await, "bad_format");

    server.clock.advance(400 * DAY);
    let later = server.claim("validate", &license, "abc").await;
    assert_eq!(
        (&later["ok"], &later["updates_until"]),
        (&json!(true), &json!("2031-01-01T00:00:00Z"))
    );
}

#[tokio::test]
async fn the_example_app_stops_only_for_a_signed_refusal_or_its_leases_end() {
    let server = Server::start().await;
    server.product("pixel-paint", json!({})).await;
    let license = server
        .license(
            json!({"product_slug": "pixel-paint", "entitlements": ["export"], "max_machines": 2}),
        )
        .await;
    let key = text(&license["license_key"]);

    // A lease from the buyer's page runs the app with no server at all.
    let form = [("license_key", key), ("fingerprint", "bench"), ("hostname", "Lab bench")];
    let file = Browser::new(&server.url).post("/license", &form).await;
    let [jwks, lease] =
        ["jwks", "lease"].map(|name| server.folder.path().join(name).to_str().unwrap().to_owned());
    std::fs::write(&jwks, server.get("/.well-known/jwks.json").await.ok().to_string()).unwrap();
    std::fs::write(&lease, file.html).unwrap();
    let nowhere = format!("{}/nowhere", server.url);
    assert_eq!(
        python(&["examples/leased_app.py", &nowhere, &jwks, &lease, key, "bench"]).await,
        "Licensed, with ['export']\n"
    );

    python(&["tests/python/lease_trouble.py", &server.url, MASTER_KEY, text(&license["id"]), key])
        .await;

    Browser::new(&server.url).post("/license", &form).await.says(409, "revoked");
}

#[tokio::test]
async fn a_floating_seat_lapses_after_silence_but_not_for_our_downtime() {
    let server = Server::start().await;
    server.policy("floating", json!({"seat_timeout_seconds": 600})).await;
    let license = server.license(json!({})).await;
    let lease = server.claim("lease", &license, "first").await;
    assert_eq!(
        server.lease_claims(text(&lease["lease"])).await["exp"],
        server.clock.now().unix() + 600
    );

    server.clock.advance(590);
    assert_eq!(server.verdict("machines/heartbeat", &license, "first").await, "ok");
    server.clock.advance(20);
    assert_eq!(server.verdict("validate", &license, "second").await, "fingerprint_mismatch");
    let server = server.restart_after(DAY, &[]).await;
    assert_eq!(server.verdict("validate", &license, "second").await, "fingerprint_mismatch");

    server.clock.advance(600);
    assert_eq!(server.verdict("validate", &license, "second").await, "ok");
    assert_eq!(server.verdict("machines/heartbeat", &license, "first").await, "not_activated");
}
