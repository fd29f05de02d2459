//! A signing key that has leaked opens only the licenses that it signed for.

use data_encoding::BASE32_NOPAD;
use ed25519_dalek::pkcs8::EncodePrivateKey;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::{Signer, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::{DAY, Server, Till, text};

fn leaked() -> SigningKey {
    SigningKey::from_bytes(&[7; 32])
}

fn payload(license: &Value) -> Vec<u8> {
    BASE32_NOPAD
        .decode(text(&license["license_key"]).split('-').nth(1).unwrap().as_bytes())
        .unwrap()
}

fn signed_with_leaked(payload: &[u8]) -> Value {
    let signature = BASE32_NOPAD.encode(&leaked().sign(payload).to_bytes());
    json!({"license_key": format!("LIC1-{}-{signature}", BASE32_NOPAD.encode(payload))})
}

fn forged(license: &Value) -> Value {
    signed_with_leaked(&payload(license))
}

async fn rotate(server: &Server, stages: &[&str]) {
    for stage in stages {
        server.post("issuer/rotate", json!({"stage": stage})).await.ok();
    }
}

async fn publish_leaked(server: &Server) {
    let pem = leaked().to_pkcs8_pem(LineEnding::LF).unwrap();
    server.post("issuer/rotate", json!({"stage": "publish", "private_key_pem": *pem})).await.ok();
}

async fn sign_with_leaked(server: &Server) {
    publish_leaked(server).await;
    rotate(server, &["switch", "retire"]).await;
}

async fn leaked_opens(server: &Server, license: &Value) -> bool {
    let verdict = server.verdict("validate", &forged(license), "pc").await;
    assert!(verdict == "ok" || verdict == "bad_signature", "{verdict}");
    verdict == "ok"
}

async fn replace(server: &Server, license: &Value) -> Value {
    server.act(license, "replace-key").await.ok()
}

/// A license sold elsewhere years ago, with the key that a validation gives it.
async fn imported(server: &Server, key: &str) -> Value {
    let csv = format!("license_key,product,issued_at\n{key},app,2020-01-01\n");
    server.post("licenses/import", json!({"csv": csv})).await.ok();
    let answer = server.claim("validate", &json!({"license_key": key}), "pc").await;
    assert_eq!(answer["issued_at"], "2020-01-01T00:00:00Z");
    answer
}

#[tokio::test]
async fn no_door_opens_a_later_license_to_a_retired_key() {
    let server = Server::start().await;
    server.yearly("pro", json!({})).await;
    sign_with_leaked(&server).await;
    rotate(&server, &["publish", "switch", "retire"]).await;
    let license = server.license(json!({})).await;
    let seat = server.claim("validate", &license, "pc").await["machine_id"].take();
    let forgery = forged(&license);

    for route in
        ["validate", "lease", "machines/activate", "machines/heartbeat", "machines/deactivate"]
    {
        let answer = server.claim(route, &forgery, "pc").await;
        assert_eq!(answer["reason"], "bad_signature", "{route}");
        assert!(answer["license_key"].is_null());
    }
    for (route, mut body) in [
        ("license", json!({})),
        ("license/free-seat", json!({"machine_id": seat})),
        ("renew", json!({})),
        ("upgrade-quote", json!({"target_policy_slug": "pro"})),
        ("upgrade", json!({"target_policy_slug": "pro"})),
        ("subscriptions/cancel", json!({})),
    ] {
        body["license_key"] = forgery["license_key"].clone();
        server.public(route, body).await.fails(400, "not from this shop");
    }
    let search = [("q", text(&forgery["license_key"]))];
    server.owner().await.post("/admin/search", &search).await.says(200, "Nobody matches");
}

/// The clock stands still throughout.
#[tokio::test]
async fn a_signing_key_opens_what_existed_while_it_signed() {
    let server = Server::start().await;
    let first = server.license(json!({})).await;
    publish_leaked(&server).await;
    assert!(!leaked_opens(&server, &first).await);

    rotate(&server, &["switch"]).await;
    let second = server.license(json!({})).await;
    rotate(&server, &["undo"]).await;
    let (third, replaced) = (server.license(json!({})).await, replace(&server, &second).await);
    assert!(leaked_opens(&server, &first).await);
    assert!(!leaked_opens(&server, &third).await && !leaked_opens(&server, &replaced).await);
    assert_eq!(server.verdict("validate", &second, "pc").await, "revoked");

    rotate(&server, &["switch", "retire", "publish", "switch"]).await;
    let later = [server.license(json!({})).await, imported(&server, "OLD-KEY-0001").await];
    let server = server.restart().await;
    for license in [&first, &replaced, &third] {
        assert!(leaked_opens(&server, license).await);
        assert_eq!(server.verdict("validate", license, "pc").await, "ok");
    }
    for license in &later {
        assert!(!leaked_opens(&server, license).await);
        assert_eq!(server.verdict("validate", license, "pc").await, "ok");
    }
}

#[tokio::test]
async fn a_forgery_that_foresees_the_replacement_is_not_served_from_the_cache() {
    let server = Server::start().await;
    sign_with_leaked(&server).await;
    let license = server.license(json!({})).await;
    rotate(&server, &["publish", "switch", "retire"]).await;
    let mut foreseen = payload(&license);
    foreseen[34..42].copy_from_slice(&(server.clock.now().unix() + 1).to_be_bytes());
    let forgery = signed_with_leaked(&foreseen);
    assert_eq!(server.verdict("validate", &forgery, "pc").await, "ok");

    assert_eq!(payload(&replace(&server, &license).await), foreseen);

    assert_eq!(server.verdict("validate", &forgery, "pc").await, "bad_signature");
}

/// Restarts on what the migration leaves of an earlier version's rotations.
async fn upgraded(server: Server) -> Server {
    let forget = "UPDATE issuer_keys SET last_license_row = NULL; DELETE FROM barred_signers";
    server.database().execute_batch(forget).unwrap();
    server.restart().await
}

#[tokio::test]
async fn an_earlier_rotation_is_read_from_the_order_of_the_log() {
    let till = Till::open().await;
    let first = till.license(json!({})).await;
    sign_with_leaked(&till).await;
    let (second, third) = (till.license(json!({})).await, till.license(json!({})).await);
    let replaced_before = replace(&till, &second).await;
    rotate(&till, &["publish", "switch", "retire"]).await;
    let later =
        [till.buy(json!({})).await, till.license(json!({})).await, replace(&till, &third).await];

    let server = upgraded(till.server).await;

    assert_eq!(server.verdict("validate", &first, "pc").await, "ok");
    assert!(leaked_opens(&server, &replaced_before).await);
    for license in &later {
        assert!(!leaked_opens(&server, license).await);
    }
}

#[tokio::test]
async fn an_earlier_rotation_is_read_from_the_times_where_the_log_names_no_license() {
    let server = Server::start().await;
    let batch = async || {
        let body = json!({"count": 1, "license": {"product_slug": "app"}});
        server.post("licenses/bulk", body).await.ok()["licenses"][0].take()
    };
    sign_with_leaked(&server).await;
    server.clock.advance(DAY);
    let earlier = [imported(&server, "OLD-KEY-0001").await, batch().await];
    server.clock.advance(-DAY);
    rotate(&server, &["publish", "switch"]).await;
    server.clock.advance(2 * DAY);
    let later = [batch().await, imported(&server, "OLD-KEY-0002").await];

    let server = upgraded(server).await;

    for (earlier, later) in earlier.iter().zip(&later) {
        assert!(leaked_opens(&server, earlier).await && !leaked_opens(&server, later).await);
    }
}

/// No route makes a bound key, so this one is signed here.
#[tokio::test]
async fn a_key_bound_to_one_machine_serves_no_other_and_stays_bound() {
    const FLAGS: usize = 1;
    const MACHINE: std::ops::Range<usize> = 50..82;
    let server = Server::start().await;
    sign_with_leaked(&server).await;
    let mut bound = payload(&server.license(json!({"max_machines": 5})).await);
    bound[FLAGS] |= 0b01;
    bound[MACHINE].copy_from_slice(&Sha256::digest("mine"));
    let mut outdated = bound.clone();
    outdated[FLAGS] |= 0b10;
    let key = signed_with_leaked(&outdated);

    assert_eq!(server.verdict("validate", &key, "other").await, "fingerprint_mismatch");
    assert_eq!(payload(&server.claim("validate", &key, "mine").await), bound);
}
