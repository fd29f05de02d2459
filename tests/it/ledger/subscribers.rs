use serde_json::json;

use super::{day, shop};
use crate::support::{Smtp, eventually, text};

#[tokio::test]
async fn calendar_months_are_counted_from_the_first_day() {
    let till = shop().await;
    till.edit_tier("monthly", json!({"renewal_period_months": 1})).await;
    let path = till.edit_tier("monthly-pro", json!({"renewal_period_months": 1})).await;
    let both = json!({"renewal_period_days": 30, "renewal_period_months": 1});
    till.patch(&path, both).await.fails(400, "together");
    till.go_to("2031-01-31");
    let (buyer, _) = till.buyer("monthly").await;
    let ends = async || text(&buyer.field("expires_at").await)[..10].to_owned();
    assert_eq!(ends().await, "2031-02-28");

    assert_eq!(buyer.move_to("monthly-pro").await.started["amount_sats"], 20_000);
    for end in ["2031-03-31", "2031-04-30", "2031-05-31"] {
        buyer.renew().await;
        assert_eq!(ends().await, end);
    }
    till.go_to("2031-06-30");
    for end in ["2031-07-30", "2031-08-30"] {
        buyer.renew().await;
        assert_eq!(ends().await, end);
    }
    assert_eq!(buyer.subscription_when("status", "active").await["period_months"], 1);
}

#[tokio::test]
async fn subscribers_keep_their_price_until_the_seller_moves_them() {
    let (till, mut smtp) = (shop().await, Smtp::start().await);
    let [one, other, third] = [(); 3].map(|()| till.buyer("monthly"));
    let (one, other, third) = (one.await.0, other.await.0, third.await.0);
    one.edit(json!({"buyer_email": "buyer@example.com"})).await;
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    till.record_events().await;
    let tier = till.edit_tier("monthly", json!({"price_sats_override": 12_000})).await;
    let open = till.renewal(&other.license).await;
    let subscription = one.subscription_when("status", "active").await;
    assert!(subscription["listed_value"] == 10_000 && subscription["present_value"] == 12_000);

    for _ in 0..2 {
        let path = format!("subscriptions/{}/reprice", text(&subscription["id"]));
        assert_eq!(till.post(&path, json!({})).await.ok()["listed_value"], 12_000);
    }
    let mail = smtp.next().await;
    assert!(
        text(&mail["text"]).contains("From your next renewal: 12,000 sats for 30 days"),
        "{mail}"
    );
    assert_eq!((one.ends().await, one.due("lifetime").await), (Some(30), 190_000));
    assert_eq!(third.renew().await.started["amount_sats"], 10_000);

    let all = format!("{tier}/reprice-subscriptions");
    till.scoped("support", json!({"products": []}))
        .await
        .post(&all, json!({}))
        .await
        .fails(404, "policy");
    assert_eq!(till.post(&all, json!({})).await.ok()["moved"], 2);
    assert_eq!(till.events("subscription.price_changed").await.len(), 3);
    assert_eq!(till.pay(&open).await["amount_sats"], 10_000);
    assert_eq!(other.renew().await.started["amount_sats"], 12_000);
}

#[tokio::test]
async fn a_subscription_comes_back_with_its_tier() {
    let till = shop().await;
    till.record_events().await;
    let (refunded, _) = till.buyer("monthly").await;
    let lifetime = refunded.move_to("lifetime").await;
    let (returning, _) = till.buyer("monthly").await;
    returning.move_to("pass").await;

    till.on_day(31);
    till.refund(&lifetime, json!({})).await.ok();

    refunded.subscription_when("status", "past_due").await;
    assert_eq!(refunded.verdict().await, "ok");
    assert_eq!(till.notices(1).await[0]["license_id"], refunded.license["license_id"]);
    till.on_day(400);
    returning.move_to("monthly").await;
    returning.subscription_when("status", "active").await;
}

#[tokio::test]
async fn an_issued_trial_can_be_paid_for() {
    let till = shop().await;
    let trial = till.comp(json!({"policy_slug": "monthly", "is_trial": true})).await;
    till.post("discount-codes", json!({"code": "HALF", "kind": "percent", "amount": 5000}))
        .await
        .ok();
    assert_eq!(trial.ask("renew-quote", json!({"code": "HALF"})).await.ok()["due_value"], 5000);

    trial.renew().await;

    assert_eq!((trial.field("is_trial").await, trial.ends().await), (json!(false), Some(60)));
}

#[tokio::test]
async fn a_downgrade_switches_when_the_old_tiers_time_ends_wherever_that_moves() {
    let till = shop().await;
    let (buyer, first) = till.buyer("monthly-pro").await;
    let second = buyer.renew().await;
    let switches =
        async || day(&buyer.subscription_when("policy_slug", "monthly-pro").await["switch_at"]);
    assert_eq!(day(&buyer.order_move("monthly").await.started["effective_at"]), Some(60));

    buyer.extend_to(70).await;
    assert_eq!(switches().await, Some(70));
    till.refund(&second, json!({})).await.ok();
    assert_eq!(switches().await, Some(40));
    assert_eq!(buyer.renew().await.started["amount_sats"], 10_000);
    till.on_day(10);
    till.refund(&first, json!({})).await.ok();
    assert_eq!((switches().await, buyer.ends().await), (Some(20), Some(50)));

    till.on_day(20);
    buyer.subscription_when("policy_slug", "monthly").await;
    assert_eq!(buyer.field("max_machines").await, 1);
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test]
async fn a_skipped_notice_is_sent_once_its_reason_has_gone() {
    let till = shop().await;
    let (archived, suspended) = (till.buyer("monthly").await.0, till.buyer("monthly-pro").await.0);
    till.record_events().await;
    till.edit_tier("monthly", json!({"archived": true})).await;
    till.post(&format!("{}/suspend", suspended.path()), json!({})).await.ok();
    till.on_day(25);
    eventually("the skip", async || till.events("subscription.renewal_skipped").await.pop()).await;

    till.edit_tier("monthly", json!({"archived": false})).await;
    assert_eq!(till.notices(1).await[0]["license_id"], archived.license["license_id"]);
    till.post(&format!("{}/unsuspend", suspended.path()), json!({})).await.ok();
    assert_eq!(till.notices(2).await[1]["license_id"], suspended.license["license_id"]);
}
