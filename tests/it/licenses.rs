use keysat_licensing_client::LicenseKey;
use serde_json::json;

use crate::support::{DAY, Server, text};

#[tokio::test]
async fn an_address_is_found_however_it_was_typed_and_no_read_shows_the_key() {
    let server = Server::start().await;
    let license =
        server.license(json!({"buyer_email": " Ann@Example.COM ", "nostr_npub": "npub1abc"})).await;
    server.license(json!({"buyer_email": "other@example.com"})).await;

    for query in
        ["buyer_email=ann@example.com", "buyer_email=ANN@example.com", "nostr_npub=NPUB1ABC"]
    {
        let found = server.get(&format!("licenses/search?{query}")).await.ok();
        assert_eq!(
            [&found["total"], &found["licenses"][0]["id"]],
            [&json!(1), &license["license_id"]]
        );
    }
    server.get("licenses/search").await.fails(400, "buyer_email");
    for path in ["licenses", text(&license["path"]), "licenses/search?nostr_npub=npub1abc"] {
        assert!(!server.get(path).await.ok().to_string().contains("license_key"), "{path}");
    }
}

#[tokio::test]
async fn editing_a_policy_changes_no_sold_license() {
    let server = Server::start().await;
    let policy = server.policy("pro", json!({"max_machines": 3, "entitlements": ["export"]})).await;
    let license = server.license(json!({})).await;
    let before = server.claim("validate", &license, "laptop").await;

    let edit =
        json!({"max_machines": 1, "entitlements": [], "duration_seconds": 1, "is_trial": true});
    server.patch(text(&policy["path"]), edit).await.ok();

    let server = server.restart().await;
    server.clock.advance(DAY);
    assert_eq!(server.claim("validate", &license, "laptop").await, before);
    assert_eq!(server.license(json!({})).await["is_trial"], true);
}

#[tokio::test]
async fn the_policy_is_the_one_called_default_else_the_first_active() {
    let server = Server::start().await;
    let first =
        server.policy("first", json!({"is_recurring": true, "renewal_period_days": 30})).await;
    assert_eq!(server.license(json!({})).await["expires_at"], "2030-01-31T00:00:00Z");
    let default = server.policy("default", json!({})).await;
    assert_eq!(server.license(json!({})).await["policy_slug"], "default");

    server.patch(text(&first["path"]), json!({"active": false})).await.ok();
    server.patch(text(&default["path"]), json!({"archived": true})).await.ok();
    server.post("licenses", json!({"product_slug": "app"})).await.fails(400, "no active policy");
    server
        .post("licenses", json!({"product_slug": "app", "policy_slug": "default"}))
        .await
        .fails(409, "archived");
}

#[tokio::test]
async fn a_status_change_bites_at_once_and_a_repeat_does_nothing() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    assert_eq!(server.verdict("validate", &license, "laptop").await, "ok");

    for (action, verdict) in [("suspend", "suspended"), ("unsuspend", "ok"), ("revoke", "revoked")]
    {
        for _ in 0..2 {
            server.act(&license, action).await.ok();
            assert_eq!(server.verdict("validate", &license, "laptop").await, verdict);
        }
        assert_eq!(server.total(&format!("audit?action=license.{action}")).await, 1);
    }
    server.act(&license, "unsuspend").await.fails(409, "final");
}

#[tokio::test]
async fn after_a_tier_change_the_old_key_validates_and_brings_a_new_one() {
    let server = Server::start().await;
    server.policy("trial", json!({"is_trial": true, "duration_seconds": 14 * DAY})).await;
    server
        .policy("yearly", json!({"duration_seconds": 365 * DAY, "entitlements": ["export"]}))
        .await;
    server.policy("monthly", json!({"duration_seconds": 30 * DAY})).await;
    let license = server.license(json!({})).await;
    let change = async |slug| {
        server
            .post(
                &format!("{}/change-tier", text(&license["path"])),
                json!({"target_policy_slug": slug}),
            )
            .await
            .ok()
    };
    assert!(LicenseKey::parse(text(&license["license_key"])).unwrap().payload.is_trial());
    assert!(server.claim("validate", &license, "laptop").await["license_key"].is_null());

    assert_eq!(change("yearly").await["expires_at"], "2031-01-01T00:00:00Z");

    server.clock.advance(100 * DAY);
    let answer = server.claim("validate", &license, "laptop").await;
    let fresh = LicenseKey::parse(text(&answer["license_key"])).unwrap().payload;
    assert!(fresh.has_entitlement("export") && !fresh.is_trial());
    assert_eq!(server.verdict("validate", &answer, "laptop").await, "ok");
    assert_eq!(change("monthly").await["expires_at"], "2031-01-01T00:00:00Z", "paid time is kept");
}

#[tokio::test]
async fn changing_the_buyers_address_needs_its_own_scope() {
    let server = Server::start().await;
    let license = server.license(json!({"expires_at": "2031-01-01T00:00:00Z"})).await;
    let (path, edit) = (text(&license["path"]), json!({"buyer_email": "new@example.com"}));
    let support = server.scoped("support", json!({})).await;

    assert!(support.patch(path, json!({"expires_at": null})).await.ok()["expires_at"].is_null());
    support.patch(path, edit.clone()).await.fails(403, "licenses:reissue");
    assert_eq!(server.total("audit?result=denied&action=license.reassign").await, 1);
    let admin = server.scoped("full-admin", json!({})).await;
    assert_eq!(admin.patch(path, edit).await.ok()["buyer_email"], "new@example.com");
}
