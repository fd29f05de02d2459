//! Orders that were open in the copy, or that it lacks.

use serde_json::{Value, json};

use super::{assert_same_terms, back_up, fresh, restored, restored_till, searched};
use crate::support::{DAY, Order, Server, Till, Zaprite, eventually, text};

async fn shop() -> Till {
    let till = Till::open().await;
    till.yearly("solo", json!({"max_machines": 2, "entitlements": ["a"]})).await;
    let pro = json!({"max_machines": 9, "entitlements": ["a", "b"], "price_sats_override": 90_000});
    till.yearly("pro", pro).await;
    till
}

async fn order_when(server: &Server, order: &Order, field: &str, wanted: &str) -> Value {
    eventually(wanted, async || {
        Some(server.get(&order.admin_path).await.body).filter(|it| it[field] == wanted)
    })
    .await
}

#[tokio::test(flavor = "multi_thread")]
async fn an_order_that_was_open_yields_the_same_license() {
    let till = shop().await;
    let order = till.order(json!({})).await;
    let archive = back_up(&till).await;
    let bought = till.pay(&order).await;

    let till = restored_till(till, &archive).await;

    assert_eq!(till.polls_to(&order, "settled", None).await["license_id"], bought["license_id"]);
    assert_eq!(till.verdict("validate", &bought, "pc").await, "ok");
    assert_eq!(till.total("licenses").await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn lost_purchases_are_found_and_each_yields_one_license() {
    let till = shop().await;
    let archive = back_up(&till).await;
    let wish = json!({"buyer_email": "buyer@example.com"});
    let [by_key, by_seller] = [till.order(wish).await, till.order(json!({})).await];
    let (first, second) = (till.pay(&by_key).await, till.pay(&by_seller).await);
    let (terms, unpaid) = (fresh(&till, &first).await, till.order(json!({})).await);
    till.product("later", json!({})).await;
    let of_lost_product = till.order(json!({"product": "later"})).await;
    till.pay(&of_lost_product).await;
    let neighbour = Server::start_with(&[("BTCPAY_URL", till.btcpay.url())]).await;
    neighbour.connect(&till.btcpay).await;
    neighbour.order(json!({})).await;
    assert!(till.btcpay.invoices().iter().all(|it| !it.metadata.to_string().contains("buyer@")));

    let till = restored_till(till, &archive).await;

    assert_eq!(till.total("invoices").await, 4, "the neighbour's order is not ours");
    for order in [&by_key, &by_seller, &of_lost_product] {
        assert_eq!(order_when(&till, order, "attention", "lost").await["paid_sats"], 50_000);
    }
    let limited = till.scoped("full-admin", json!({"products": ["app"]})).await;
    limited.get(&of_lost_product.admin_path).await.fails(404, "order");
    let answer = till.claim("validate", &first, "pc").await;
    assert_same_terms(&answer, &terms);
    assert_eq!(answer["max_machines"], 2);
    assert_eq!(till.view(&by_key).await["license_key"], first["license_key"]);
    assert_eq!(till.license_field(&first, "buyer_email").await, "buyer@example.com");
    till.subscription_when(&first, "status", "active").await;

    for stage in ["publish", "switch", "retire"] {
        till.post("issuer/rotate", json!({"stage": stage})).await.ok();
    }
    let accept = async |order: &Order| {
        till.post(&format!("{}/accept", order.admin_path), json!({})).await.ok()
    };
    assert_eq!(accept(&by_seller).await["license_id"], second["license_id"]);
    assert_eq!(till.verdict("validate", &second, "pc").await, "ok");
    assert_eq!(accept(&of_lost_product).await["license_id"], Value::Null);
    assert!(till.pay(&unpaid).await["license_key"].is_string());
    assert_eq!(
        (till.total("licenses").await, till.total("invoices?needs_attention=true").await),
        (3, 0)
    );

    till.post(&format!("{}/refund", by_key.admin_path), json!({})).await.ok();
    assert_eq!(till.verdict("validate", &first, "pc").await, "revoked");
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_renewal_and_upgrade_count_without_any_key() {
    let till = shop().await;
    let (renewed, upgraded) = (till.buy(json!({})).await, till.buy(json!({})).await);
    let archive = back_up(&till).await;
    let renewal = till.renewal(&renewed).await;
    let upgrade = Order::of(till.tier_wish("upgrade", &upgraded, "pro").await.ok());
    let end = till.pay(&renewal).await["license_expires_at"].take();
    till.pay(&upgrade).await;
    let newer = fresh(&till, &renewed).await;

    let till = restored_till(till, &archive).await;

    for order in [&renewal, &upgrade] {
        order_when(&till, order, "status", "settled").await;
    }
    assert_eq!(till.license_field(&renewed, "expires_at").await, end);
    assert_same_terms(&till.claim("validate", &newer, "pc").await, &newer);
    assert_eq!(till.license_field(&upgraded, "max_machines").await, 9);
    assert_eq!(till.total("licenses?recovered=true").await, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn keys_heal_while_the_provider_is_away_and_its_orders_then_add_nothing() {
    let till = shop().await;
    let (lost, open) = (till.buy(json!({})).await, till.buy(json!({})).await);
    let open_renewal = till.renewal(&open).await;
    let archive = back_up(&till).await;
    let (purchase, lost_renewal) = (till.order(json!({})).await, till.renewal(&lost).await);
    let mut keys = Vec::new();
    for order in [&purchase, &lost_renewal, &open_renewal] {
        keys.push(fresh(&till, &till.pay(order).await).await);
    }
    let Till { server, btcpay } = till;
    let server = restored(server, &archive, &[]).await;

    for key in &keys {
        assert_same_terms(&server.claim("validate", key, "pc").await, key);
    }
    assert_eq!(server.license_field(&keys[0], "max_machines").await, 9);
    let till = Till { server, btcpay }.restart_with(&[]).await;
    searched(&till).await;

    for (order, key) in [&purchase, &lost_renewal, &open_renewal].into_iter().zip(&keys) {
        assert_eq!(till.polls_to(order, "settled", None).await["license_id"], key["license_id"]);
        assert_same_terms(&till.claim("validate", key, "pc").await, key);
    }
    assert_eq!(till.license_field(&keys[0], "max_machines").await, 2);
    assert_eq!(till.total("licenses").await, 3);
    assert!(till.ledger_check().starts_with("ok"));
    till.post(&format!("{}/refund", purchase.admin_path), json!({})).await.ok();
    assert_eq!(till.verdict("validate", &keys[0], "pc").await, "revoked");
}

#[tokio::test(flavor = "multi_thread")]
async fn zaprites_lost_payments_are_found_and_no_card_is_charged_twice() {
    let server = Server::start().await;
    server.yearly("solo", json!({"grace_period_days": 7})).await;
    let zaprite = Zaprite::connected_to(&server).await;
    let buy = async || {
        let order = server.order(json!({"buyer_email": "buyer@example.com"})).await;
        zaprite.save_card(&order.btcpay_id);
        zaprite.change(&order.btcpay_id, json!({"status": "PAID"})).await;
        (server.view(&order).await, order)
    };
    buy().await;
    server.clock.advance(360 * DAY);
    let archive = back_up(&server).await;
    let (bought, lost) = buy().await;
    server.clock.advance(4 * DAY);
    eventually("the charge", async || (zaprite.world().charges == 1).then_some(())).await;

    let server = restored(server, &archive, &[]).await;
    searched(&server).await;

    eventually("both payments", async || {
        (server.total("invoices?needs_attention=true").await == 2).then_some(())
    })
    .await;
    assert_eq!(server.verdict("validate", &bought, "pc").await, "ok");
    assert_eq!(
        order_when(&server, &lost, "status", "settled").await["license_id"],
        bought["license_id"]
    );
    let dropped = "SELECT count(fallback_at) FROM subscriptions";
    eventually("the charge to be dropped", async || {
        (server.database().query_row(dropped, [], |row| row.get(0)) == Ok(1)).then_some(())
    })
    .await;
    server.clock.advance(3600);
    eventually("a renewal link", async || {
        (server.database().query_row(dropped, [], |row| row.get(0)) == Ok(0)).then_some(())
    })
    .await;
    assert_eq!((server.total("invoices").await, zaprite.world().charges), (3, 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_webhook_brings_a_lost_order_that_the_search_missed() {
    let server = Server::start().await;
    let zaprite = Zaprite::connected_to(&server).await;
    let archive = back_up(&server).await;
    let order = server.order(json!({})).await;
    let hidden = zaprite.world().orders.pop().unwrap();
    let server = restored(server, &archive, &[]).await;
    searched(&server).await;
    eventually("the webhook", async || {
        text(&zaprite.world().webhooks[0]["url"]).starts_with(&server.url).then_some(())
    })
    .await;
    zaprite.world().orders.push(hidden);

    zaprite.change(&order.btcpay_id, json!({"status": "PAID"})).await;

    assert_eq!(server.get(&order.admin_path).await.ok()["attention"], "lost");
    assert_eq!(server.total("provider-events").await, 1);
    let accepted = server.post(&format!("{}/accept", order.admin_path), json!({})).await.ok();
    assert_eq!(server.view(&order).await["license_id"], accepted["license_id"]);
    assert_eq!(server.total("licenses?recovered=true").await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upgrade_and_a_renewal_follow_a_purchase_that_was_lost_too() {
    let till = shop().await;
    let archive = back_up(&till).await;
    let mut histories = Vec::new();
    for _ in 0..3 {
        let purchase = till.order(json!({})).await;
        let first = till.pay(&purchase).await;
        let upgrade = Order::of(till.tier_wish("upgrade", &first, "pro").await.ok());
        till.pay(&upgrade).await;
        till.pay(&till.renewal(&first).await).await;
        histories.push((upgrade, fresh(&till, &first).await));
    }
    let till = restored_till(till, &archive).await;

    eventually("the payments", async || {
        (till.total("invoices?status=settled").await == 9).then_some(())
    })
    .await;

    for (upgrade, newest) in &histories {
        assert_eq!(
            till.get(&upgrade.admin_path).await.ok()["for_license_id"],
            newest["license_id"]
        );
        assert_eq!(till.license_field(newest, "policy_slug").await, "pro");
        let answer = till.claim("validate", newest, "pc").await;
        assert_eq!(
            (&answer["max_machines"], &answer["entitlements"]),
            (&json!(9), &json!(["a", "b"]))
        );
        assert_same_terms(&answer, newest);
    }
    assert_eq!(
        (till.total("licenses").await, till.total("invoices?needs_attention=true").await),
        (3, 0)
    );
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_renewal_whose_note_lacks_the_start_waits_for_the_purchase_or_the_key() {
    let till = shop().await;
    let archive = back_up(&till).await;
    let mut histories = Vec::new();
    for _ in 0..2 {
        let purchase = till.order(json!({})).await;
        let license = till.pay(&purchase).await;
        let path = format!("licenses/{}", text(&license["license_id"]));
        for seats in 3..13 {
            till.patch(&path, json!({"max_machines": seats})).await.ok();
        }
        let renewal = till.renewal(&license).await;
        till.pay(&renewal).await;
        histories.push((purchase, renewal, license));
    }
    let till = restored_till(till, &archive).await;
    eventually("the payments", async || {
        (till.total("invoices?needs_attention=true").await == 4).then_some(())
    })
    .await;

    till.claim("validate", &histories[0].2, "pc").await;
    till.post(&format!("{}/accept", histories[1].0.admin_path), json!({})).await.ok();

    for (_, renewal, license) in &histories {
        assert_eq!(till.get(&renewal.admin_path).await.ok()["license_id"], license["license_id"]);
    }
    assert_eq!(till.total("invoices?needs_attention=true").await, 0);
}

#[tokio::test]
async fn a_lost_payment_for_a_trial_makes_the_same_key_again() {
    for is_ordered_before_the_copy in [false, true] {
        let till = Till::open().await;
        crate::trials::trial_tier(&till, "trial", true).await;
        till.policy("pro", json!({})).await;
        let trial = crate::trials::ask(&till, "laptop", Some("stranger@example.com")).await.ok();
        let upgrade = async || Order::of(till.tier_wish("upgrade", &trial, "pro").await.ok());
        let early = if is_ordered_before_the_copy { Some(upgrade().await) } else { None };
        let archive = till.request(reqwest::Method::GET, "backup").send().await.unwrap();
        let archive = archive.bytes().await.unwrap();
        till.clock.advance(60);
        let order = match early {
            Some(order) => order,
            None => upgrade().await,
        };
        let paid = till.pay(&order).await;

        let till = restored_till(till, &archive).await;

        let answer = till.claim("validate", &paid, "laptop").await;
        assert!(answer["ok"] == true && answer["license_key"].is_null(), "{answer}");
        assert_eq!(
            till.polls_to(&order, "settled", None).await["license_key"],
            paid["license_key"]
        );
        assert_eq!(till.claim("validate", &paid, "laptop").await["is_trial"], false);
        assert_eq!(till.verdict("validate", &trial, "laptop").await, "revoked");
        assert!(till.license_field(&paid, "buyer_email").await.is_null());
    }
}

#[tokio::test]
async fn a_lost_trial_and_its_payment_come_back_with_either_key() {
    for has_paid_key in [false, true] {
        let till = Till::open().await;
        till.yearly("yearly", json!({"trial_days": 7})).await;
        let archive = back_up(&till).await;
        let trial = crate::trials::ask(&till, "laptop", Some("stranger@example.com")).await.ok();
        let wish = json!({"license_key": trial["license_key"], "buyer_email": "payer@example.com"});
        let order = Order::of(till.public("renew", wish).await.ok());
        let paid = till.pay(&order).await;
        let till = restored_till(till, &archive).await;

        till.verdict("validate", if has_paid_key { &paid } else { &trial }, "laptop").await;

        let healed = till.polls_to(&order, "settled", None).await;
        assert_eq!(healed["license_key"], paid["license_key"], "{has_paid_key}");
        assert_eq!(till.verdict("validate", &paid, "laptop").await, "ok");
        assert_eq!(till.verdict("validate", &trial, "laptop").await, "revoked");
        assert_eq!(till.license_field(&paid, "buyer_email").await, "payer@example.com");
    }
}
