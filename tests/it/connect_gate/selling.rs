//! What a connection may sell, and what becomes of it after a restart or a replacement.

use btcpay_standin::Wallet;
use serde_json::{Value, json};

use super::rig::{Mode, Rig};
use crate::support::{eventually, standin, text};
use btcpay_standin::Outage;

const HOUR: i64 = 3600;

fn invoice_of(order: &Value) -> &str {
    text(&order["btcpay_invoice_id"])
}

/// Moves the clock on until the daemon's chores have left this many keys, each with its webhook.
async fn wait_for_keys(rig: &Rig, count: usize) {
    eventually("a retired key to be given up", async || {
        rig.server.clock.advance(HOUR);
        (rig.btcpay.live_keys().len() == count).then_some(())
    })
    .await;
    assert_eq!(rig.btcpay.webhooks().len(), count);
}

#[tokio::test]
async fn a_scoped_connection_never_offers_lightning() {
    let rig = Rig::start(Mode::Sandbox).await;
    rig.btcpay.set_lightning(true);
    let offered =
        async |rig: &Rig| rig.btcpay.invoice(invoice_of(&rig.purchase().await.ok())).methods;
    rig.connect(&rig.server).await.ok();
    assert_eq!(offered(&rig).await, ["BTC-CHAIN", "BTC-LN", "BTC-LNURL"]);

    rig.connect(&rig.agent().await).await.ok();
    assert_eq!(offered(&rig).await, ["BTC-CHAIN"]);

    rig.btcpay.set_wallet(Wallet::LightningOnly);
    rig.purchase().await.fails(502, "payment service");
    let health = rig.server.get("provider-health").await.ok();
    assert!(text(&health["providers"][0]["problem"]).contains("no on-chain wallet"), "{health}");
}

#[tokio::test]
async fn a_scoped_connection_sells_in_production_only_once_the_master_confirms_it() {
    let rig = Rig::start(Mode::Sandbox).await;
    rig.server.post("btcpay/confirm", json!({})).await.fails(404, "connection");
    rig.connect(&rig.agent().await).await.ok();
    rig.agent().await.post("btcpay/confirm", json!({})).await.fails(403, "master");
    rig.purchase().await.ok();

    let rig = rig.restart(Mode::Production, &[]).await;
    assert_eq!(rig.status().await["awaiting_confirmation"], true);
    for caller in [rig.agent().await, rig.server.scoped("full-admin", json!({})).await] {
        caller.post("btcpay/confirm", json!({})).await.fails(403, "master");
    }
    rig.purchase().await.fails(503, "provider");

    rig.server.post("btcpay/confirm", json!({})).await.ok();
    assert_eq!(rig.status().await["awaiting_confirmation"], false);
    rig.purchase().await.ok();
    assert_eq!(rig.server.total("audit?action=provider.confirm").await, 1);
}

#[tokio::test]
async fn a_scoped_reconnect_does_not_inherit_the_masters_confirmation() {
    let rig = Rig::start(Mode::Sandbox).await;
    rig.connect(&rig.server).await.ok();
    let rig = rig.restart(Mode::Production, &[]).await;
    rig.purchase().await.ok();

    let rig = rig.restart(Mode::Sandbox, &[]).await;
    rig.connect(&rig.agent().await).await.ok();

    let rig = rig.restart(Mode::Production, &[]).await;
    rig.purchase().await.fails(503, "provider");
}

#[tokio::test]
async fn a_key_from_the_sandbox_server_never_reaches_the_main_one() {
    let rig = Rig::start(Mode::Sandbox).await;
    let sandbox = standin(&rig.server.clock).await;
    let vars = [("BTCPAY_SANDBOX_URL", sandbox.url())];
    let rig = rig.restart(Mode::Sandbox, &vars).await;
    let started = rig.agent().await.post("btcpay/connect", json!({})).await.ok();
    assert!(text(&started["authorize_url"]).starts_with(sandbox.url()));
    assert_eq!(sandbox.approve(text(&started["authorize_url"])).await.status(), 200);

    let rig = rig.restart(Mode::Production, &vars).await;
    rig.server.post("btcpay/confirm", json!({})).await.ok();
    let order = rig.purchase().await.ok();
    assert!(text(&order["checkout_url"]).starts_with(sandbox.url()));

    let rig = rig.restart(Mode::Production, &[]).await;
    rig.purchase().await.fails(503, "BTCPAY_SANDBOX_URL");
    let health = rig.server.get("provider-health").await.ok();
    assert!(text(&health["providers"][0]["remedy"]).contains("Connect the real store"));
    rig.connect(&rig.server).await.ok();
    rig.purchase().await.ok();

    let main_key = rig.btcpay.live_keys().pop();
    assert!(rig.btcpay.calls().iter().all(|call| call.key == main_key));
    assert!(sandbox.calls().iter().all(|call| call.key != main_key));
}

#[tokio::test]
async fn open_orders_settle_after_a_reconnect_to_another_store() {
    let rig = Rig::start(Mode::Production).await;
    rig.connect(&rig.server).await.ok();
    let old = rig.purchase().await.ok();
    let store = rig.btcpay.new_store();
    rig.connect(&rig.server).await.ok();
    assert_eq!(rig.btcpay.invoice(invoice_of(&rig.purchase().await.ok())).store_id, store);

    rig.btcpay.settle(invoice_of(&old)).await;

    assert_eq!(rig.order_status(&old).await, "settled");
    wait_for_keys(&rig, 1).await;
    assert_eq!(rig.btcpay.webhooks()[0].store_id, store);
}

#[tokio::test]
async fn open_orders_settle_after_a_reconnect_that_replaces_a_dead_key() {
    let rig = Rig::start(Mode::Production).await;
    rig.connect(&rig.server).await.ok();
    let order = rig.purchase().await.ok();
    rig.btcpay.revoke_key(&rig.btcpay.live_keys()[0]);
    rig.connect(&rig.server).await.ok();

    rig.btcpay.settle(invoice_of(&order)).await;

    assert_eq!(rig.order_status(&order).await, "settled");
    assert_eq!(rig.btcpay.webhooks().len(), 1, "the dead key's webhook is left behind");
}

#[tokio::test]
async fn a_disconnect_stops_new_orders_and_lets_open_ones_settle() {
    let rig = Rig::start(Mode::Production).await;
    rig.connect(&rig.server).await.ok();
    let order = rig.purchase().await.ok();

    rig.server.post("btcpay/disconnect", json!({})).await.ok();

    rig.purchase().await.fails(503, "provider");
    rig.btcpay.settle(invoice_of(&order)).await;
    assert_eq!(rig.order_status(&order).await, "settled");
    wait_for_keys(&rig, 0).await;
}

#[tokio::test]
async fn a_key_that_is_disconnected_during_an_outage_is_given_up_afterwards() {
    let rig = Rig::start(Mode::Production).await;
    rig.connect(&rig.server).await.ok();
    rig.btcpay.set_outage(Some(Outage::Unavailable));
    rig.server.post("btcpay/disconnect", json!({})).await.ok();

    rig.btcpay.set_outage(None);

    wait_for_keys(&rig, 0).await;
}

#[tokio::test]
async fn test_coins_of_a_scoped_connection_are_never_refunded_by_lightning() {
    let rig = Rig::start(Mode::Sandbox).await;
    rig.btcpay.set_lightning(true);
    rig.connect(&rig.agent().await).await.ok();
    let order = rig.purchase().await.ok();
    rig.btcpay.settle(invoice_of(&order)).await;

    let path = format!("invoices/{}/refund", text(&order["order_ref"]));
    rig.server.post(&path, json!({})).await.ok();

    assert_eq!(rig.btcpay.payout_methods(), ["BTC-CHAIN"]);
}
