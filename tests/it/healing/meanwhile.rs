//! The seller and the buyers go on after a restore, before its lost orders are found.

use serde_json::{Value, json};

use super::histories::{moved, shop, terms};
use super::{back_up, fresh, restored, restored_till, searched};
use crate::support::{DAY, Order, Till, eventually, text};

/// Restores it without a way to BTCPay.
async fn restored_alone(Till { server, btcpay }: Till, archive: &[u8]) -> Till {
    Till { server: restored(server, archive, &[]).await, btcpay }
}

async fn reconnected(till: Till) -> Till {
    let till = till.restart_with(&[]).await;
    searched(&till).await;
    eventually("every order to settle", async || {
        (till.total("invoices?status=settled").await == till.total("invoices").await).then_some(())
    })
    .await;
    till
}

fn path(license: &Value) -> String {
    format!("licenses/{}", text(&license["license_id"]))
}

#[tokio::test(flavor = "multi_thread")]
async fn the_sellers_edit_stays_on_top_of_what_the_orders_bring() {
    let till = shop().await;
    let year = json!({"policy_slug": "year"});
    let (extended, upgraded) = (till.buy(year.clone()).await, till.buy(year.clone()).await);
    let trial = crate::trials::ask(&till, "laptop", None).await.ok();
    till.clock.advance(60);
    let open = [moved(&till, &upgraded, "plus", 1).await, moved(&till, &trial, "basic", 2).await];
    till.clock.advance(60);
    let archive = back_up(&till).await;
    till.patch(&path(&extended), json!({"expires_at": "2031-03-01T00:00:00Z"})).await.ok();
    let orders = [till.renewal(&extended).await, till.order(year).await];
    let mut truths = Vec::new();
    for order in orders.into_iter().chain(open.map(Order::of)) {
        let key = fresh(&till, &till.pay(&order).await).await;
        truths.push((terms(&till, &key).await, key));
    }
    till.clock.advance(20 * DAY);
    let till = restored_alone(till, &archive).await;

    for (_, key) in &truths {
        assert_eq!(till.verdict("validate", key, "pc").await, "ok");
        till.patch(&path(key), json!({"max_machines": 33})).await.ok();
    }
    let till = reconnected(till).await;

    for (mut expected, key) in truths {
        expected["max_machines"] = json!(33);
        assert_eq!(terms(&till, &key).await, expected);
    }
    assert_eq!(till.verdict("validate", &trial, "").await, "revoked");
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_erasure_holds_and_two_keys_do_not_add_up() {
    let till = shop().await;
    let archive = back_up(&till).await;
    let wish = json!({
        "policy_slug": "year", "buyer_email": "gone@example.com", "business": {"company": "Gone"},
    });
    let erased = till.buy(wish).await;
    till.pay(&till.renewal(&erased).await).await;
    let first = till.order(json!({"policy_slug": "plus"})).await.started;
    till.pay(&Order::of(moved(&till, &first, "basic", 1).await)).await;
    let (second, expected) = (fresh(&till, &first).await, terms(&till, &first).await);
    let till = restored_alone(till, &archive).await;

    for key in [&erased, &first, &second] {
        till.verdict("validate", key, "").await;
    }
    till.post(&format!("customers/{}/erase", text(&erased["license_id"])), json!({})).await.ok();
    let till = reconnected(till).await;

    assert_eq!(terms(&till, &second).await, expected);
    for list in ["licenses", "invoices"] {
        assert!(!till.get(list).await.ok().to_string().to_lowercase().contains("gone"), "{list}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replacement_stays_from_the_old_key_its_order_and_its_address() {
    let till = shop().await;
    let sold_on = till.buy(json!({"policy_slug": "year", "buyer_email": "old@example.com"})).await;
    let archive = back_up(&till).await;
    let mut histories = Vec::new();
    for _ in 0..3 {
        let order = till.order(json!({"policy_slug": "basic"})).await;
        let old = till.pay(&order).await;
        till.clock.advance(2 * DAY);
        let new = till.post(&format!("{}/replace-key", path(&old)), json!({})).await.ok();
        histories.push((order, old, new));
    }
    till.patch(&path(&sold_on), json!({"buyer_email": "new@example.com"})).await.ok();
    till.renewal(&sold_on).await;
    let till = restored_till(till, &archive).await;
    eventually("the payments", async || {
        (till.total("invoices?needs_attention=true").await == 3).then_some(())
    })
    .await;

    for (order, ..) in &histories[1..] {
        till.post(&format!("{}/accept", order.admin_path), json!({})).await.ok();
    }
    assert_eq!(till.verdict("validate", &histories[2].1, "thief").await, "ok");

    for (order, old, new) in &histories {
        let stored = fresh(&till, new).await;
        assert_eq!(till.verdict("validate", old, "thief").await, "revoked");
        assert_eq!(till.verdict("validate", &stored, "buyer").await, "ok");
        assert_eq!(till.view(order).await["license_key"], Value::Null);
    }
    assert_eq!(till.get(&path(&sold_on)).await.ok()["buyer_email"], "new@example.com");
}
