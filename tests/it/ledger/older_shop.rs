//! A shop as commit 8c0fb78 wrote it, at schema 9, and what it answered for each license.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::Buyer;
use crate::support::{Server, Till, standin, text};

const FIXTURE: &str = "tests/fixtures/schema-9";

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::copy(format!("{FIXTURE}/secret.key"), folder.path().join("secret.key")).unwrap();
    let dump = fs::read_to_string(format!("{FIXTURE}/keysat.sql")).unwrap();
    let db = rusqlite::Connection::open(folder.path().join("keysat.db")).unwrap();
    db.execute_batch(&dump).unwrap();
    folder
}

/// On the day on which it was last written.
async fn open(folder: TempDir) -> (Till, Value) {
    let server = Server::start_at(folder, "2030-03-02T01:00:00Z".parse().unwrap()).await;
    let btcpay = standin(&server.clock).await;
    let till = Till { server, btcpay }.restart_with(&[]).await;
    till.connect(&till.btcpay).await;
    let licenses = fs::read_to_string(format!("{FIXTURE}/licenses.json")).unwrap();
    (till, serde_json::from_str(&licenses).unwrap())
}

async fn check_terms(till: &Till, licenses: &Value) {
    for (name, was) in licenses.as_object().unwrap() {
        let id = text(&was["license_id"]);
        let subscriptions = till.get(&format!("subscriptions?license_id={id}")).await.ok();
        let license = till.get(&format!("licenses/{id}")).await.ok();
        for (kind, now) in
            [("license", &license), ("subscription", &subscriptions["subscriptions"][0])]
        {
            assert_eq!(now.is_null(), was[kind].is_null(), "{name}: {kind}");
            for (field, value) in was[kind].as_object().into_iter().flatten() {
                assert_eq!(&now[field], value, "{name}: {kind} {field}");
            }
        }
    }
    assert!(till.ledger_check().starts_with("ok"), "{}", till.ledger_check());
}

#[tokio::test]
async fn every_license_keeps_its_terms_and_its_ledger_explains_them() {
    let (till, licenses) = open(folder()).await;
    check_terms(&till, &licenses).await;

    // An edit writes the terms again, from the ledger alone.
    for was in licenses.as_object().unwrap().values() {
        Buyer { till: &till, license: was.clone() }.edit(json!({"note": "Seen"})).await;
    }
    check_terms(&till, &licenses).await;
}

#[tokio::test]
async fn an_upgrade_that_was_cut_short_goes_on_where_it_stopped() {
    let folder = folder();
    let database = || rusqlite::Connection::open(folder.path().join("keysat.db")).unwrap();
    fs::write(folder.path().join("keysat.db.schema-9.partial"), "left by a kill").unwrap();
    let break_last = "UPDATE orders SET effect = '\"' || effect WHERE id =
                      (SELECT order_ref FROM licenses WHERE order_ref NOT NULL ORDER BY id DESC)";
    database().execute(break_last, []).unwrap();
    let mut first = crate::support::keysat(folder.path());
    let failed = first.env("KEYSAT_DB_PATH", "keysat.db").output().unwrap();
    assert!(String::from_utf8_lossy(&failed.stderr).contains("cannot write the ledgers"));
    database().execute("UPDATE orders SET effect = ltrim(effect, '\"')", []).unwrap();

    let (till, licenses) = open(folder).await;

    check_terms(&till, &licenses).await;
    assert!(!till.folder.path().join("keysat.db.schema-9.partial").exists());
}

#[tokio::test]
async fn what_was_paid_before_the_ledger_is_credit_and_can_be_refunded() {
    let (till, licenses) = open(folder()).await;
    let buyer = |name: &str| Buyer { till: &till, license: licenses[name].clone() };
    let act = async |name: &str, order: usize, action: &str, body| {
        let order_ref = text(&licenses[name]["orders"][order]);
        till.post(&format!("invoices/{order_ref}/{action}"), body).await
    };
    let refund =
        async |name, order| act(name, order, "refund", json!({"method": "elsewhere"})).await;

    for (name, due) in [
        ("perpetual", 170_000),
        ("partly refunded", 180_000),
        ("comp", 200_000),
        ("imported", 160_000),
    ] {
        assert_eq!(buyer(name).due("lifetime").await, due, "{name}");
    }
    assert!((50_001..50_200).contains(&buyer("three years").due("lifetime").await));
    assert_eq!(buyer("comp").quote("lifetime").await.ok()["max_machines"], 10);
    assert_eq!(buyer("subscription upgrade").renew().await.started["amount_sats"], 30_000);
    assert_eq!(buyer("issued trial").renew().await.started["amount_sats"], 10_000);
    buyer("imported, lapsed").renew().await;
    buyer("imported, lapsed").subscription_when("status", "active").await;

    refund("perpetual upgrade", 0).await.fails(409, "became credit");
    refund("perpetual upgrade", 1).await.ok();
    assert_eq!(buyer("perpetual upgrade").field("policy_slug").await, "basic");
    refund("subscriber to lifetime", 1).await.ok();
    buyer("subscriber to lifetime").subscription_when("status", "active").await;
    refund("edited and renewed", 1).await.ok();
    assert_eq!(buyer("edited and renewed").field("expires_at").await, "2031-06-01T00:00:00Z");
    act("overpaid", 0, "refund", json!({"method": "elsewhere", "amount_sats": 15_000})).await.ok();
    assert_eq!(buyer("overpaid").due("lifetime").await, 170_000);

    act("renewal open", 1, "accept", json!({})).await.ok();
    assert_eq!(buyer("renewal open").ends().await, Some(119));
    act("upgrade open", 1, "accept", json!({})).await.ok();
    assert_eq!(buyer("upgrade open").field("policy_slug").await, "lifetime");
    act("upgrade overtaken", 1, "accept", json!({})).await.fails(409, "refund it");
}
