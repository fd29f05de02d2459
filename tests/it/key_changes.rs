//! Replacing one buyer's key, and the key that signs them all.

use ed25519_dalek::SigningKey;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{EncodePrivateKey, EncodePublicKey};
use keysat_licensing_client::{PublicKeyPem, Verifier};
use serde_json::{Value, json};

use crate::support::{Browser, Server, Till, text};

fn verifies(pem: &Value, license: &Value) -> bool {
    Verifier::new(PublicKeyPem::from_str(text(pem)).unwrap())
        .verify(text(&license["license_key"]))
        .is_ok()
}

#[tokio::test]
async fn a_replaced_key_fails_at_once_and_all_else_stays() {
    let till = Till::open().await;
    till.yearly("pro", json!({})).await;
    let order = till.order(json!({"buyer_email": "buyer@example.com"})).await;
    let leaked = till.pay(&order).await;
    let thiefs_order = till.renewal(&leaked).await;
    assert_eq!(till.verdict("validate", &leaked, "thief").await, "ok");
    let path = format!("licenses/{}/replace-key", text(&leaked["license_id"]));

    let (first, second) =
        (till.post(&path, json!({})).await.ok(), till.post(&path, json!({})).await.ok());

    for old in [&leaked, &first] {
        assert_eq!(till.verdict("validate", old, "thief").await, "revoked");
        till.public("license", json!({"license_key": old["license_key"]}))
            .await
            .fails(400, "replaced");
    }
    assert_eq!(till.verdict("validate", &second, "buyer").await, "ok");
    assert_eq!(till.verdict("machines/deactivate", &leaked, "buyer").await, "revoked");
    assert!(
        till.view(&order).await["license_key"].is_null()
            && till.pay(&thiefs_order).await["license_key"].is_null()
    );
    let invoice_id = text(&order.started["invoice_id"]);
    till.public("recover", json!({"invoice_id": invoice_id, "email": "buyer@example.com"}))
        .await
        .fails(404, "no such");
    Browser::new(&till.url)
        .get(&format!("/order/{invoice_id}"))
        .await
        .says(200, "has been replaced");
    let account = till.public("license", json!({"license_key": second["license_key"]})).await.ok();
    assert_eq!(
        (account["receipts"].as_array().unwrap().len(), &account["subscription"]["status"]),
        (2, &json!("active"))
    );
    let page = format!("/admin/{path}");
    till.owner().await.post(&page, &[("confirmed", "on")]).await.says(200, "LIC1-");
}

#[tokio::test]
async fn old_keys_and_receipts_verify_through_a_rotation() {
    let till = Till::open().await;
    let (owner, old) = (till.owner().await, till.buy(json!({})).await);
    let step = async |stage: &str| {
        owner.post(&format!("/admin/settings/signing-key{stage}"), &[("confirmed", "on")]).await
    };
    let published = async || till.get("/v1/issuer/public-key").await.ok();
    let old_pem = published().await["public_key_pem"].take();
    step("/switch").await.says(409, "publish the next key first");

    step("").await.leads_to();
    owner.get("/admin/settings/signing-key").await.says(200, "before you switch");
    let next_pem = published().await["keys"][1]["public_key_pem"].take();
    assert!(verifies(&old_pem, &till.license(json!({})).await));
    assert!(till.claim("validate", &old, "pc").await["license_key"].is_null());

    step("/switch").await.leads_to();
    let new = till.license(json!({})).await;
    assert!(verifies(&next_pem, &new) && !verifies(&old_pem, &new));
    assert!(verifies(&next_pem, &till.claim("validate", &old, "pc").await));
    step("/undo").await.leads_to();
    assert_eq!(
        (published().await["public_key_pem"].take(), till.verdict("validate", &new, "pc").await),
        (old_pem, "ok".into())
    );
    step("/switch").await.leads_to();
    step("/retire").await.leads_to();

    let till = till.restart_with(&[]).await;
    assert_eq!(till.get("/.well-known/jwks.json").await.ok()["keys"].as_array().unwrap().len(), 1);
    assert_eq!(
        till.lease_claims(text(&till.claim("lease", &old, "pc").await["lease"])).await["ok"],
        true
    );
    std::fs::write(till.folder.path().join("receipt.json"), old["receipt"].to_string()).unwrap();
    assert!(till.command(&["receipt", "verify", "receipt.json"], "").status.success());
    let seeds: i64 = till
        .database()
        .query_row("SELECT count(sealed_seed) FROM issuer_keys", [], |row| row.get(0))
        .unwrap();
    assert_eq!(seeds, 1);
}

#[tokio::test]
async fn an_existing_issuer_key_can_be_brought() {
    let (server, key) = (Server::start().await, SigningKey::from_bytes(&[7; 32]));
    let rotate = async |body| server.post("issuer/rotate", body).await;
    let public = key.verifying_key().to_public_key_pem(LineEnding::LF).unwrap();
    let private = key.to_pkcs8_pem(LineEnding::CRLF).unwrap();
    rotate(json!({"stage": "publish", "private_key_pem": public})).await.fails(400, "private key");
    rotate(json!({"stage": "publish"})).await.ok();
    assert_eq!(rotate(json!({"stage": "undo"})).await.ok()["keys"].as_array().unwrap().len(), 1);

    rotate(json!({"stage": "publish", "private_key_pem": *private})).await.ok();
    rotate(json!({"stage": "switch"})).await.ok();

    assert!(verifies(&json!(public), &server.license(json!({})).await));
    assert!(!server.get("audit").await.ok().to_string().contains("PRIVATE"));
}
