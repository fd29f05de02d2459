use serde_json::json;

use super::{YEAR, day, shop};
use crate::support::{DAY, Order};

#[tokio::test]
async fn free_time_and_later_prices_make_no_credit() {
    let till = shop().await;
    till.policy("review", json!({"public": false, "duration_seconds": 14 * DAY})).await;
    till.policy("forever", json!({})).await;
    assert_eq!(till.comp(json!({"policy_slug": "review"})).await.due("forever").await, 50_000);

    let (buyer, _) = till.buyer("basic").await;
    till.edit_tier("basic", json!({"price_sats_override": 60_000})).await;
    assert_eq!(buyer.due("pro").await, 70_000);

    till.policy("free", json!({"price_sats_override": 0, "duration_seconds": YEAR})).await;
    let (buyer, _) = till.buyer("free").await;
    for _ in 0..20 {
        buyer.renew().await;
    }
    assert_eq!(buyer.ends().await, Some(21 * 365));
    assert_eq!(buyer.move_to("pass-pro").await.started["amount_sats"], 60_000);
    assert_eq!(buyer.ends().await, Some(365));
}

#[tokio::test]
async fn prepaid_years_come_off_the_price_and_the_rest_becomes_time() {
    let till = shop().await;
    let (buyer, first) = till.buyer("pass").await;
    let orders = [first, buyer.renew().await, buyer.renew().await];

    let quote = buyer.quote("lifetime").await.ok();
    let sums = ["price_value", "discount_value", "credit_value", "due_value"].map(|it| &quote[it]);
    assert_eq!(json!(sums), json!([200_000, 0, 150_000, 50_000]));
    for (source, order) in quote["credit_sources"].as_array().unwrap().iter().zip(&orders) {
        assert!(source["order_ref"] == order.started["order_ref"] && source["value"] == 50_000);
    }
    let quote = buyer.quote("pro").await.ok();
    assert_eq!((&quote["due_value"], &quote["left_over_value"]), (&json!(0), &json!(70_000)));

    assert_eq!(buyer.move_to("pass-pro").await.started["amount_sats"], 0);
    assert_eq!(buyer.ends().await, Some(912));
    till.clock.advance(YEAR);
    assert_eq!(buyer.due("lifetime").await, 110_000);
}

#[tokio::test]
async fn a_subscription_pays_the_new_price_for_the_time_that_is_left() {
    let till = shop().await;
    let (buyer, _) = till.buyer("monthly").await;
    buyer.extend_to(60).await;
    till.on_day(15);

    // 45 days of the dearer tier, less the paid half of the first month.
    assert_eq!(buyer.move_to("monthly-pro").await.started["amount_sats"], 40_000);

    assert_eq!((buyer.ends().await, buyer.due("lifetime").await), (Some(60), 155_000));
    let (yearly, _) = {
        till.yearly("yearly", json!({"price_sats_override": 110_000})).await;
        till.buyer("monthly").await
    };
    assert_eq!(yearly.quote("yearly").await.ok()["direction"], "downgrade");
}

#[tokio::test]
async fn credit_is_not_carried_where_it_would_be_lost_unseen() {
    let till = shop().await;
    till.policy(
        "gift",
        json!({"price_sats_override": 0, "duration_seconds": YEAR, "tier_rank": 9}),
    )
    .await;
    till.edit_tier("pass", json!({"tier_rank": 1})).await;
    let (perpetual, timed) = (till.buyer("basic").await.0, till.buyer("pass").await.0);

    perpetual.quote("pass").await.fails(409, "without an end");
    timed.quote("gift").await.fails(409, "free tier");
    timed.quote("basic").await.fails(409, "lower tier");
    assert_eq!(till.comp(json!({"policy_slug": "basic"})).await.due("pass").await, 50_000);

    till.database()
        .execute_batch("UPDATE products SET price_currency = 'USD'")
        .expect("as if each tier's price had been cleared and set again");
    timed.quote("lifetime").await.fails(409, "currency");
    till.on_day(365);
    assert_eq!(timed.due("basic").await, 10_000);
}

#[tokio::test]
async fn a_term_follows_an_unfinished_trial_or_an_expiry_within_grace() {
    let till = shop().await;
    let [trial, in_grace, late] =
        [till.buyer("trial").await.0, till.buyer("monthly").await.0, till.buyer("monthly").await.0];
    till.on_day(4);
    trial.move_to("pass").await;
    till.on_day(33);
    in_grace.move_to("pass").await;
    till.on_day(40);
    late.move_to("pass").await;
    assert_eq!(
        [trial.ends().await, in_grace.ends().await, late.ends().await],
        [379, 395, 405].map(Some)
    );

    let issued = till.comp(json!({"policy_slug": "pro", "is_trial": true})).await;
    assert_eq!(issued.move_to("pro").await.started["amount_sats"], 80_000);
    assert_eq!(issued.field("is_trial").await, false);
}

#[tokio::test]
async fn a_code_comes_off_before_credit_or_is_refused() {
    let till = shop().await;
    let [trial, basic, monthly] =
        [till.buyer("trial").await.0, till.buyer("basic").await.0, till.buyer("monthly").await.0];
    for code in [
        json!({"code": "HALF", "kind": "percent", "amount": 5000, "featured": true}),
        json!({"code": "MOST", "kind": "percent", "amount": 7500, "max_uses": 1}),
    ] {
        till.post("discount-codes", code).await.ok();
    }
    let to = |tier, code| json!({"target_policy_slug": tier, "code": code});

    assert_eq!(trial.move_to("pro").await.started["amount_sats"], 40_000);
    assert_eq!(monthly.due("monthly-pro").await, 20_000);
    monthly.ask("upgrade", to("monthly-pro", "MOST")).await.fails(400, "takes no code");
    monthly.ask("renew", json!({"code": "MOST"})).await.fails(400, "first payment only");
    assert_eq!(monthly.renew().await.started["amount_sats"], 10_000);
    let (in_grace, _) = till.buyer("monthly").await;
    in_grace.edit(json!({"expires_at": till.clock.now() - DAY})).await;
    in_grace.ask("upgrade", to("monthly", "MOST")).await.fails(400, "first payment only");
    assert_eq!(in_grace.due("monthly").await, 10_000);
    basic.ask("upgrade", to("pro", "NONE")).await.fails(400, "not a discount code");
    let order = Order::of(basic.ask("upgrade", to("pro", "MOST")).await.ok());
    assert_eq!(till.pay(&order).await["amount_sats"], 10_000);
    basic.ask("upgrade", to("lifetime", "MOST")).await.fails(400, "used up");
    assert_eq!(basic.quote("lifetime").await.ok()["credit_value"], 20_000);

    for (field, value) in [("quantity", json!(2)), ("discount_code", json!("HALF"))] {
        basic
            .ask("upgrade", json!({"target_policy_slug": "lifetime", field: value}))
            .await
            .fails(400, field);
        monthly.ask("renew", json!({field: value})).await.fails(400, field);
        till.public("purchase", json!({"product": "app", field: value})).await.fails(400, field);
    }
    monthly.ask("renew", json!({"policy_slug": "pro"})).await.fails(400, "another tier");
    let harmless = json!({"quantity": 1, "policy_slug": "monthly", "app_version": "2.0"});
    assert_eq!(day(&monthly.ask("renew-quote", harmless).await.ok()["valid_until"]), Some(90));
}

#[tokio::test]
async fn a_short_payment_that_is_accepted_is_worth_what_was_paid() {
    let till = shop().await;
    let order = till.order(json!({"policy_slug": "pro"})).await;
    till.btcpay.pay(&order.btcpay_id, 60_000).await;
    till.btcpay.confirm(&order.btcpay_id).await;
    till.btcpay.expire(&order.btcpay_id).await;
    till.post(&format!("{}/accept", order.admin_path), json!({})).await.ok();

    let buyer = super::Buyer { till: &till, license: till.view(&order).await };
    assert_eq!(buyer.due("lifetime").await, 140_000);
}
