use std::time::Duration;

use btcpay_standin::{Outage, Wallet};
use serde_json::{Value, json};

use crate::support::{Answer, Browser, Client, Order, Till, eventually, text};

async fn refund(client: &Client, order: &Order, body: Value) -> Answer {
    client.post(&format!("{}/refund", order.admin_path), body).await
}

#[tokio::test]
async fn a_partial_refund_ends_nothing_and_a_full_one_ends_validation() {
    let till = Till::open().await;
    till.record_events().await;
    let order = till.order(json!({})).await;
    refund(&till, &order, json!({})).await.fails(409, "no payment");
    let license = till.pay(&order).await;
    let agent = till.scoped("full-admin", json!({})).await;

    refund(&agent, &order, json!({"amount_sats": 50_001})).await.fails(400, "from 1 to 50000");
    let partial = refund(&agent, &order, json!({"amount_sats": 10_000})).await.ok();
    assert!(partial["refunds"][0]["claim_url"].is_null() && partial["detail"].is_null());
    assert_eq!(till.verdict("validate", &license, "pc").await, "ok");

    till.btcpay.set_outage(Some(Outage::Unavailable));
    refund(&till, &order, json!({})).await.fails(502, "503");
    assert_eq!(till.verdict("validate", &license, "pc").await, "ok");
    till.btcpay.set_outage(None);
    till.connect(&till.btcpay).await;
    let (one, other) =
        tokio::join!(refund(&till, &order, json!({})), refund(&till, &order, json!({})));
    assert_eq!((one.status.min(other.status), one.status.max(other.status)), (200, 409));

    assert_eq!(till.verdict("validate", &license, "pc").await, "revoked");
    let [(claim, 10_000), (_, 40_000)] = &till.btcpay.pull_payments()[..] else {
        panic!("other pull payments")
    };
    let page = format!("/order/{}", text(&order.started["invoice_id"]));
    Browser::new(&till.url).get(&page).await.says(200, "is refunded").says(200, claim);
    assert!(till.get(&order.admin_path).await.ok().to_string().contains(claim));
    for list in ["invoices", "audit", "review-queue", "webhook-deliveries"] {
        assert!(!agent.get(list).await.ok().to_string().contains(claim), "{list}");
    }
    assert_eq!(till.events("invoice.refunded").await.len(), 2);
}

#[tokio::test]
async fn a_refund_is_recorded_though_its_caller_leaves() {
    let till = Till::open().await;
    let order = till.order(json!({})).await;
    till.pay(&order).await;
    till.btcpay.set_delay(Duration::from_secs(1));

    tokio::select! {
        answer = refund(&till, &order, json!({})) => panic!("answered too soon: {answer:?}"),
        _ = eventually("the offer", async || till.btcpay.pull_payments().pop()) => {}
    }

    refund(&till, &order, json!({})).await.fails(409, "no payment");
    assert_eq!(till.btcpay.pull_payments().len(), 1);
}

#[tokio::test]
async fn a_refund_takes_back_only_what_its_order_bought() {
    let till = Till::open().await;
    till.yearly("basic", json!({})).await;
    till.yearly("pro", json!({"price_sats_override": 80_000, "max_machines": 3})).await;
    let purchase = till.order(json!({"policy_slug": "basic"})).await;
    let license = till.pay(&purchase).await;
    let renew = async || {
        let order = till.renewal(&license).await;
        till.pay(&order).await;
        order
    };
    let after_refunding = async |order: &Order| {
        refund(&till, order, json!({"method": "elsewhere"})).await.ok();
        let now = till.get(&format!("licenses/{}", text(&license["license_id"]))).await.ok();
        format!(
            "{} {} {:.10}",
            text(&now["status"]),
            text(&now["policy_slug"]),
            text(&now["expires_at"])
        )
    };

    assert_eq!(after_refunding(&renew().await).await, "active basic 2031-01-01");
    let upgrade = Order::of(till.tier_wish("upgrade", &license, "pro").await.ok());
    till.pay(&upgrade).await;
    assert_eq!(after_refunding(&upgrade).await, "active basic 2031-01-01");
    let renewal = renew().await;
    assert_eq!(till.view(&renewal).await["amount_sats"], 50_000);
    till.go_to("2031-06-01");
    assert_eq!(after_refunding(&purchase).await, "active basic 2032-01-01");
    assert_eq!(after_refunding(&renewal).await, "revoked basic 2032-01-01");
    assert!(till.btcpay.pull_payments().is_empty());
}

#[tokio::test]
async fn a_refunded_short_payment_is_closed_and_never_settles() {
    let till = Till::open().await;
    let order = till.order(json!({})).await;
    till.btcpay.pay(&order.btcpay_id, 20_000).await;
    till.btcpay.confirm(&order.btcpay_id).await;
    till.btcpay.expire(&order.btcpay_id).await;
    let (owner, page) = (till.owner().await, order.admin_path.replace("invoices", "/admin/orders"));

    owner.post(&format!("{page}/refund"), &[("method", "btcpay")]).await.leads_to();

    owner.get(&page).await.says(200, "/pull-payments/");
    assert_eq!(till.btcpay.pull_payments()[0].1, 20_000);
    assert_eq!(till.total("invoices?needs_attention=true").await, 0);
    till.btcpay.settle(&order.btcpay_id).await;
    till.polls_to(&order, "invalid", Some("refund_due")).await;
    assert_eq!(refund(&till, &order, json!({})).await.ok()["refunded_sats"], 50_000);
    assert_eq!(till.total("licenses").await, 0);
}

#[tokio::test]
async fn a_refund_offers_the_payout_methods_that_the_store_has_now() {
    use Wallet::{LightningOnly, Regtest};
    let till = Till::open().await;
    let (chain, lightning) = ("BTC-CHAIN", "BTC-LN");
    till.btcpay.set_plugin(true);
    for (version, paid_into, now, has_lightning, sats, offered) in [
        ("2.4.1", Regtest, Regtest, true, 50_000, &[chain, lightning][..]),
        ("2.4.2", LightningOnly, Regtest, false, 50_000, &[chain]),
        ("2.4.0", LightningOnly, Regtest, false, 50_000, &[chain]),
        ("2.4.0", LightningOnly, Regtest, true, 50_000, &[lightning]),
        ("2.3.9", Regtest, LightningOnly, true, 50_000, &[lightning]),
        ("2.3.9", Regtest, Regtest, true, 50_000, &[chain]),
        ("2.3.9", Regtest, Regtest, true, 200, &[lightning]),
    ] {
        till.btcpay.set_version(version);
        till.btcpay.set_wallet(paid_into);
        let order = till.order(json!({})).await;
        till.pay(&order).await;
        till.btcpay.set_wallet(now);
        till.btcpay.set_lightning(has_lightning);

        refund(&till, &order, json!({"amount_sats": sats})).await.ok();

        assert_eq!(till.btcpay.payout_methods(), offered, "{version} {paid_into:?} {now:?}");
    }
}

#[tokio::test]
async fn an_invoice_marked_settled_is_refunded_by_lightning_or_the_seller_hears_why_not() {
    let till = Till::open().await;
    till.btcpay.set_wallet(Wallet::LightningOnly);
    let order = till.order(json!({})).await;
    till.btcpay.mark_settled(&order.btcpay_id).await;
    till.btcpay.set_wallet(Wallet::Missing);
    refund(&till, &order, json!({})).await.fails(409, "no payout method");
    till.btcpay.set_wallet(Wallet::LightningOnly);

    refund(&till, &order, json!({})).await.ok();

    let page = format!("/order/{}", text(&order.started["invoice_id"]));
    Browser::new(&till.url).get(&page).await.says(200, "Lightning address");
    let page = order.admin_path.replace("invoices", "/admin/orders");
    till.owner().await.get(&page).await.says(200, "Approving alone sends nothing");
}
