//! Each way in which an invoice can end, with every webhook lost.

use std::time::Duration;

use btcpay_standin::{Btcpay, Wallet};
use serde_json::json;
use tempfile::TempDir;

use crate::support::{Browser, DAY, Process, Till, eventually, standin, text};
use btcpay_standin::Outage;

async fn deaf_till() -> Till {
    let till = Till::open().await;
    till.btcpay.lose_webhooks(true);
    till
}

#[tokio::test]
async fn an_order_settles_on_confirmation_with_the_terms_that_it_was_made_on() {
    let till = deaf_till().await;
    let policy = till.policy("pro", json!({"max_machines": 3})).await;
    let order = till.order(json!({})).await;
    till.patch(text(&policy["path"]), json!({"max_machines": 1, "price_sats_override": 90_000}))
        .await
        .ok();
    till.delete(text(&policy["path"])).await.fails(409, "orders");

    till.btcpay.pay(&order.btcpay_id, 50_000).await;
    assert!(till.polls_to(&order, "pending", Some("processing")).await["license_key"].is_null());
    till.btcpay.double_spend(&order.btcpay_id).await;
    till.polls_to(&order, "pending", None).await;
    till.btcpay.settle(&order.btcpay_id).await;

    let paid = till.polls_to(&order, "settled", None).await;
    assert_eq!(till.claim("validate", &paid, "laptop").await["max_machines"], 3);
    assert_eq!(paid["receipt"]["body"]["network"], "regtest");
    assert_eq!(till.total("licenses").await, 1);
}

#[tokio::test]
async fn a_payment_within_a_day_of_expiry_settles_however_long_we_were_down() {
    let till = deaf_till().await;
    let order = till.order(json!({})).await;
    till.btcpay.expire(&order.btcpay_id).await;
    till.polls_to(&order, "expired", None).await;
    till.clock.advance(3600);
    till.btcpay.pay(&order.btcpay_id, 50_000).await;
    till.polls_to(&order, "pending", Some("processing")).await;

    till.btcpay.set_outage(Some(Outage::Unavailable));
    till.btcpay.confirm(&order.btcpay_id).await;
    till.clock.advance(30 * DAY);
    till.btcpay.set_outage(None);

    assert!(till.polls_to(&order, "settled", Some("paid_late")).await["license_key"].is_string());
}

#[tokio::test]
async fn a_payment_on_time_settles_though_btcpay_gave_up_waiting_for_its_confirmation() {
    let till = deaf_till().await;
    till.yearly("pro", json!({})).await;
    let license = till.buy(json!({})).await;
    let order = till.renewal(&license).await;
    till.btcpay.pay(&order.btcpay_id, 50_000).await;
    till.btcpay.invalidate(&order.btcpay_id).await;
    till.clock.advance(2 * DAY);

    till.polls_to(&order, "pending", Some("processing")).await;
    let again = till.public("renew", json!({"license_key": license["license_key"]})).await;
    again.fails(409, "is confirming");
    till.clock.advance(20 * DAY);
    till.btcpay.confirm(&order.btcpay_id).await;

    let paid = till.polls_to(&order, "settled", None).await;
    assert!(paid["needs_attention"] == false && paid["license_expires_at"].is_string());
    assert_ne!(paid["license_expires_at"], license["license_expires_at"]);
}

#[tokio::test]
async fn a_payment_that_drops_out_of_sight_is_still_looked_for() {
    let till = deaf_till().await;
    let order = till.order(json!({})).await;
    till.btcpay.pay(&order.btcpay_id, 50_000).await;
    till.btcpay.invalidate(&order.btcpay_id).await;
    till.clock.advance(14 * DAY);
    till.btcpay.double_spend(&order.btcpay_id).await;
    till.polls_to(&order, "invalid", None).await;

    till.btcpay.tamper(&order.btcpay_id, |it| it.payments[0].status = "Settled");
    till.clock.advance(DAY);

    assert!(till.polls_to(&order, "settled", None).await["license_key"].is_string());
}

#[tokio::test]
async fn a_payment_method_without_a_currency_holds_nothing_up() {
    let till = Till::open().await;
    till.btcpay.set_plugin(true);
    for wallet in [Wallet::Regtest, Wallet::Missing] {
        till.btcpay.set_wallet(wallet);
        let order = till.order(json!({})).await;
        till.btcpay.settle(&order.btcpay_id).await;
        let seen = till.get(&order.admin_path).await.ok();
        assert!(seen["status"] == "settled" && seen["paid_sats"] == 50_000, "{seen}");
    }
}

#[tokio::test]
async fn the_checkout_fills_in_placeholders_and_takes_a_second_payment() {
    let till = Till::open().await;
    let typed = "https://shop.example/done/{OrderId}/{invoiceid}/{Other}?s={Status}";
    let order = till.order(json!({"redirect_url": typed})).await;
    let (buyer, page) = (Browser::new(till.btcpay.url()), format!("/i/{}", order.btcpay_id));

    let back = buyer.post(&page, &[]).await.leads_to();

    let (order_ref, id) = (text(&order.started["order_ref"]), &order.btcpay_id);
    assert_eq!(back, format!("https://shop.example/done/{order_ref}/{id}/%7BOther%7D?s=Settled"));
    buyer.get(&page).await.says(200, "Pay again");
    buyer.post(&page, &[("again", "")]).await.leads_to();
    assert_eq!(till.get(&order.admin_path).await.ok()["overpaid_sats"], 50_000);
}

#[tokio::test]
async fn late_short_and_mismatched_payments_wait_for_the_operator() {
    for (case, status, detail, attention) in [
        ("late", "expired", Some("paid_late"), "paid_too_late"),
        ("short", "expired", Some("underpaid"), "underpaid"),
        ("amount", "invalid", None, "mismatch"),
        ("currency", "invalid", None, "mismatch"),
        ("replaced days later", "invalid", Some("paid_late"), "paid_too_late"),
        ("marked", "invalid", Some("refund_due"), "marked_invalid"),
    ] {
        let till = deaf_till().await;
        // Ours must override the store's tolerance.
        till.btcpay.set_tolerance(10);
        let order = till.order(json!({})).await;
        let (btcpay, id) = (&till.btcpay, &order.btcpay_id);
        till.post(&format!("{}/accept", order.admin_path), json!({})).await.fails(409, "attention");
        match case {
            "late" => {
                btcpay.expire(id).await;
                btcpay.set_outage(Some(Outage::Unavailable));
                till.clock.advance(2 * DAY);
                btcpay.settle(id).await;
                btcpay.set_outage(None);
                till.clock.advance(DAY);
            }
            "short" => {
                btcpay.pay(id, 49_999).await;
                btcpay.confirm(id).await;
                btcpay.expire(id).await;
            }
            "amount" | "currency" => {
                btcpay.settle(id).await;
                btcpay.tamper(id, |it| {
                    if case == "amount" {
                        it.amount = "5".into();
                    } else {
                        it.currency = "USD".into();
                    }
                });
            }
            "marked" => {
                btcpay.pay(id, 50_000).await;
                btcpay.mark_invalid(id).await;
                btcpay.confirm(id).await;
            }
            _ => {
                btcpay.pay(id, 50_000).await;
                btcpay.invalidate(id).await;
                btcpay.double_spend(id).await;
                till.clock.advance(2 * DAY);
                btcpay.settle(id).await;
                till.clock.advance(DAY);
            }
        }

        assert_eq!(till.polls_to(&order, status, detail).await["needs_attention"], true, "{case}");
        assert_eq!(
            till.get("invoices?needs_attention=true").await.ok()["invoices"][0]["attention"],
            attention
        );
        assert_eq!(till.total("licenses").await, 0, "{case}");

        for _ in 0..2 {
            till.post(&format!("{}/accept", order.admin_path), json!({})).await.ok();
        }
        assert_eq!(till.verdict("validate", &till.view(&order).await, "laptop").await, "ok");
        assert_eq!(
            [till.total("licenses").await, till.total("invoices?needs_attention=true").await],
            [1, 0]
        );
    }
}

#[tokio::test]
async fn an_invoice_marked_settled_is_audited_as_such() {
    let till = deaf_till().await;
    let order = till.order(json!({})).await;
    till.btcpay.mark_settled(&order.btcpay_id).await;
    till.polls_to(&order, "settled", None).await;
    assert_eq!(
        till.get("audit?action=order.settle").await.ok()["entries"][0]["details"]["basis"],
        "marked_settled"
    );
}

#[tokio::test]
async fn an_invoice_whose_creation_timed_out_is_found_once_it_is_paid() {
    let till = deaf_till().await.restart_with(&[("BTCPAY_TIMEOUT_SECONDS", "1")]).await;
    till.btcpay.set_delay(Duration::from_secs(2));
    till.post("/v1/purchase", json!({"product": "app"})).await.fails(502, "payment service");

    let invoice = eventually("the invoice", async || till.btcpay.invoices().pop()).await;
    till.btcpay.settle(&invoice.id).await;

    eventually("the license", async || {
        till.clock.advance(10);
        (till.total("licenses").await == 1).then_some(())
    })
    .await;
    // BTCPay's checkout sends the payer to the order's page.
    let invoice_id = text(&invoice.checkout["redirectURL"]).rsplit('/').next().unwrap();
    assert!(till.get(&format!("/v1/purchase/{invoice_id}")).await.ok()["license_key"].is_string());
}

#[tokio::test]
async fn a_kill_between_payment_and_settlement_loses_nothing() {
    let (folder, btcpay): (_, Btcpay) =
        (TempDir::new().unwrap(), standin(&keysat::Clock::system()).await);
    // So slow that only the poll at boot can find the payment.
    let vars = [("BTCPAY_URL", btcpay.url()), ("KEYSAT_RECONCILE_SECONDS", "86400")];
    btcpay.lose_webhooks(true);
    let process = Process::start_with(folder.path(), &vars);
    process.master.product("app", json!({})).await;
    process.master.connect(&btcpay).await;
    let order = process.master.order(json!({})).await;
    btcpay.settle(&order.btcpay_id).await;
    drop(process);

    let process = Process::start_with(folder.path(), &vars);

    let paid = eventually("the key", async || {
        Some(process.master.view(&order).await).filter(|it| it["status"] == "settled")
    })
    .await;
    assert_eq!(process.master.verdict("validate", &paid, "laptop").await, "ok");
}

#[tokio::test]
async fn a_disconnected_store_settles_its_open_orders_and_is_then_released() {
    let till = deaf_till().await;
    let order = till.order(json!({})).await;
    till.post("btcpay/disconnect", json!({})).await.ok();
    till.post("/v1/purchase", json!({"product": "app"})).await.fails(503, "provider");

    till.btcpay.settle(&order.btcpay_id).await;
    till.polls_to(&order, "settled", None).await;

    till.clock.advance(3600);
    eventually("the release", async || till.btcpay.live_keys().is_empty().then_some(())).await;
    assert!(till.btcpay.webhooks().is_empty());
}
