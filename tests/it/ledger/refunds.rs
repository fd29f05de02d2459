use btcpay_standin::Outage;
use serde_json::json;

use super::shop;
use crate::support::{DAY, text};

#[tokio::test]
async fn a_month_that_became_credit_is_refunded_only_as_a_gift() {
    let till = shop().await;
    let (buyer, month) = till.buyer("monthly").await;
    till.clock.advance(299 * DAY / 10);
    let lifetime = buyer.move_to("lifetime").await;
    assert_eq!(lifetime.started["amount_sats"], 199_967);

    let refusal = till.refund(&month, json!({})).await.fails(409, "keep_license");
    assert!(text(&refusal["message"]).contains(text(&lifetime.started["order_ref"])));
    assert!(till.btcpay.pull_payments().is_empty());

    let refunded = till.refund(&month, json!({"keep_license": true})).await.ok();
    assert!(refunded["detail"] == "refunded" && refunded["refunds"][0]["effect"] == "gift");
    assert_eq!((buyer.verdict().await.as_str(), buyer.ends().await), ("ok", None));
}

#[tokio::test]
async fn sales_that_rest_on_each_other_are_refunded_last_first() {
    let till = shop().await;
    let (buyer, purchase) = till.buyer("pass").await;
    let (renewal, lifetime) = (buyer.renew().await, buyer.move_to("lifetime").await);

    till.refund(&renewal, json!({})).await.fails(409, "became credit");
    till.refund(&lifetime, json!({})).await.ok();
    assert_eq!(buyer.ends().await, Some(730));
    till.refund(&renewal, json!({})).await.ok();
    assert_eq!((buyer.verdict().await.as_str(), buyer.ends().await), ("ok", Some(365)));
    till.refund(&purchase, json!({"amount_sats": 49_999})).await.ok();
    assert_eq!(buyer.verdict().await, "ok");
    till.refund(&purchase, json!({"amount_sats": 1})).await.ok();
    assert_eq!(buyer.verdict().await, "revoked");
}

#[tokio::test]
async fn a_refund_strikes_the_free_move_that_its_money_paid_for() {
    let till = shop().await;
    let (buyer, _) = till.buyer("pass").await;
    let renewal = buyer.renew().await;
    assert_eq!(buyer.move_to("pro").await.started["amount_sats"], 0);

    till.refund(&renewal, json!({})).await.ok();

    assert_eq!((buyer.field("policy_slug").await, buyer.ends().await), (json!("pass"), Some(365)));
}

#[tokio::test]
async fn a_gift_lowers_the_value_of_all_that_its_sale_was_carried_into() {
    let till = shop().await;
    let (buyer, basic) = till.buyer("basic").await;
    let pro = buyer.move_to("pro").await;

    till.refund(&basic, json!({"amount_sats": 4000})).await.ok();
    assert_eq!(buyer.due("lifetime").await, 124_000);
    till.refund(&pro, json!({"keep_license": true})).await.ok();
    assert_eq!(
        (buyer.field("policy_slug").await, buyer.due("lifetime").await),
        (json!("pro"), 194_000)
    );
}

#[tokio::test]
async fn an_earlier_period_loses_its_unused_time_and_later_ones_move_up() {
    let till = shop().await;
    till.edit_tier("pass", json!({"updates_seconds": 365 * DAY})).await;
    let (buyer, first) = till.buyer("pass").await;
    let (second, third) = (buyer.renew().await, buyer.renew().await);
    till.on_day(100);

    till.refund(&first, json!({})).await.ok();
    assert_eq!((buyer.ends().await, buyer.updates_end().await), (Some(830), Some(830)));
    assert_eq!(buyer.due("lifetime").await, 100_000);
    till.refund(&third, json!({})).await.ok();
    assert_eq!((buyer.ends().await, buyer.updates_end().await), (Some(465), Some(465)));
    till.refund(&second, json!({})).await.ok();
    assert_eq!(buyer.verdict().await, "revoked");
}

#[tokio::test]
async fn an_issue_or_a_trial_outlasts_the_refund_of_all_that_was_bought() {
    let till = shop().await;
    let (issued, trial) =
        (till.comp(json!({"policy_slug": "basic"})).await, till.buyer("trial").await.0);
    for buyer in [&issued, &trial] {
        till.refund(&buyer.move_to("pro").await, json!({})).await.ok();
        assert_eq!(buyer.verdict().await, "ok");
    }
    assert_eq!((trial.field("is_trial").await, trial.ends().await), (json!(true), Some(14)));
}

#[tokio::test]
async fn a_second_payment_is_flagged_and_is_what_a_refund_returns_first() {
    for loses_webhooks in [false, true] {
        let till = shop().await;
        let (buyer, order) = till.buyer("pass").await;
        till.btcpay.lose_webhooks(loses_webhooks);
        till.btcpay.pay(&order.btcpay_id, 50_000).await;
        till.btcpay.confirm(&order.btcpay_id).await;
        if !loses_webhooks {
            let flagged =
                till.get("invoices?needs_attention=true").await.ok()["invoices"][0].take();
            assert!(flagged["attention"] == "overpaid" && flagged["overpaid_sats"] == 50_000);
        }
        till.btcpay.set_outage(Some(Outage::Unavailable));
        let unseen = json!({"amount_sats": 50_000, "method": "elsewhere"});
        if loses_webhooks {
            till.refund(&order, unseen.clone()).await.fails(502, "paid twice");
        }
        till.btcpay.set_outage(None);

        let after = till.refund(&order, unseen).await.ok();

        assert!(after["paid_sats"] == 100_000 && after["attention"].is_null(), "{after}");
        assert_eq!((buyer.verdict().await.as_str(), buyer.due("lifetime").await), ("ok", 150_000));
        let revenue = "SELECT sum(revenue) FROM sales_tally";
        assert_eq!(till.database().query_row(revenue, [], |row| row.get(0)), Ok(50_000_i64));
        assert_eq!(till.refund(&order, json!({})).await.ok()["refunded_sats"], 100_000);
        assert_eq!(buyer.verdict().await, "revoked");
    }
}

#[tokio::test]
async fn the_seller_may_keep_what_was_overpaid_and_refund_while_btcpay_is_down() {
    let till = shop().await;
    let order = till.order(json!({"policy_slug": "basic"})).await;
    till.btcpay.pay(&order.btcpay_id, 10_021).await;
    till.btcpay.confirm(&order.btcpay_id).await;
    let license = till.polls_to(&order, "settled", None).await;
    assert_eq!(till.total("invoices?needs_attention=true").await, 1);

    let accepted = till.post(&format!("{}/accept", order.admin_path), json!({})).await.ok();
    assert!(accepted["attention"].is_null() && accepted["overpaid_sats"] == 21);

    till.btcpay.set_outage(Some(Outage::Unavailable));
    till.refund(&order, json!({"method": "elsewhere"})).await.ok();
    assert_eq!(till.verdict("validate", &license, "pc").await, "revoked");
}
