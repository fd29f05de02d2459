use serde_json::{Value, json};

use super::{Buyer, day, shop};
use crate::support::{DAY, START, text};

#[tokio::test]
async fn no_move_of_the_buyers_takes_away_what_the_seller_added() {
    let till = shop().await;
    till.edit_tier("monthly-pro", json!({"entitlements": ["pro"]})).await;
    let (edited, _) = till.buyer("basic").await;
    edited.edit(json!({"max_machines": 10})).await;
    let upgrade = edited.move_to("pro").await;
    assert_eq!(edited.field("max_machines").await, 10);
    edited.edit(json!({"max_machines": 2})).await;
    till.refund(&upgrade, json!({})).await.ok();
    assert_eq!(edited.field("max_machines").await, 1, "a cut in seats adds none to a lower tier");

    let given = json!({"policy_slug": "monthly", "max_machines": 2, "entitlements": ["beta"]});
    let issued = till.comp(given).await;
    let rights =
        async || json!([issued.field("max_machines").await, issued.field("entitlements").await]);
    issued.move_to("monthly-pro").await;
    issued.renew().await;
    issued.edit(json!({"entitlements": ["pro", "beta", "early"]})).await;
    assert_eq!(rights().await, json!([3, ["pro", "beta", "early"]]));
    issued.order_move("monthly").await;
    till.on_day(60);
    issued.subscription_when("policy_slug", "monthly").await;
    assert_eq!(rights().await, json!([2, ["beta", "early"]]));
}

#[tokio::test]
async fn a_later_expiry_adds_free_time_and_an_earlier_one_cuts_its_value() {
    let till = shop().await;
    let (buyer, _) = till.buyer("pass").await;
    let renewal = buyer.renew().await;
    buyer.extend_to(740).await;
    assert_eq!(buyer.due("lifetime").await, 100_000);

    till.refund(&renewal, json!({})).await.ok();
    assert_eq!(buyer.ends().await, Some(375));

    buyer.extend_to(73).await;
    buyer.extend_to(365).await;
    assert_eq!(buyer.due("lifetime").await, 190_000);
}

#[tokio::test]
async fn what_was_paid_elsewhere_is_credit() {
    let till = shop().await;
    let issued = till.comp(json!({"policy_slug": "basic", "paid_value": 9000})).await;
    assert_eq!(issued.due("pro").await, 71_000);
    for _ in 0..2 {
        issued.edit(json!({"paid_value": 4000})).await;
        assert_eq!(issued.due("pro").await, 76_000);
    }
    let change = json!({"target_policy_slug": "pro", "paid_value": 70_000});
    till.post(&format!("{}/change-tier", issued.path()), change).await.ok();
    assert_eq!(issued.due("lifetime").await, 126_000);

    let (bought, _) = till.buyer("pass").await;
    bought.edit(json!({"expires_at": START + 730 * DAY, "paid_value": 40_000})).await;
    till.on_day(365);
    assert_eq!(bought.due("lifetime").await, 160_000);
    let ended = json!({"expires_at": START, "paid_value": 1});
    till.patch(&bought.path(), ended).await.fails(400, "no time left");
}

#[tokio::test]
async fn an_import_is_worth_its_tiers_price_for_the_time_that_is_left() {
    let till = shop().await;
    let csv = "key,tier,expires,paid_value\n\
               OLD-PERPETUAL,basic,,\nOLD-STATED,basic,,2500\n\
               OLD-TIMED,pass,2030-03-15T00:00:00Z,\nOLD-LAPSED,monthly,2029-01-01,\n";
    till.record_events().await;
    till.post("licenses/import", json!({"csv": csv.replace("2500", "25.00")}))
        .await
        .fails(400, "whole satoshis or cents");
    till.post("licenses/import", json!({"csv": csv})).await.ok();
    till.edit_tier("basic", json!({"price_sats_override": 70_000})).await;
    let holder = async |key: &str| {
        let license = till.public("license", json!({"license_key": key})).await.ok();
        Buyer { till: &till, license }
    };

    assert_eq!(holder("OLD-PERPETUAL").await.due("pro").await, 70_000);
    assert_eq!(holder("OLD-STATED").await.due("pro").await, 77_500);
    assert_eq!(holder("OLD-TIMED").await.due("pro").await, 70_000);

    let lapsed = holder("OLD-LAPSED").await;
    lapsed.subscription_when("status", "lapsed").await;
    assert_eq!(till.total("webhook-deliveries").await, 0);
    lapsed.renew().await;
    till.on_day(25);
    assert_eq!(till.notices(1).await[0]["license_id"], lapsed.license["license_id"]);
}

#[tokio::test]
async fn the_timeline_shows_each_entry_and_money_only_to_who_may_read_its_order() {
    let till = shop().await;
    let (buyer, _) = till.buyer("monthly").await;
    buyer.extend_to(40).await;
    till.refund(&buyer.move_to("lifetime").await, json!({})).await.ok();
    buyer.ask("subscriptions/cancel", json!({})).await.ok();
    let path = format!("{}/ledger", buyer.path());
    let column = |ledger: &Value, name: &str| -> Value {
        ledger["entries"].as_array().unwrap().iter().map(|entry| entry[name].clone()).collect()
    };

    let ledger = till.get(&path).await.ok();

    assert_eq!(column(&ledger, "kind"), json!(["sale", "grant", "sale", "reversal", "choice"]));
    assert_eq!(column(&ledger, "value"), json!([10_000, null, 190_000, 190_000, null]));
    assert_eq!(column(&ledger, "is_struck"), json!([false, false, true, false, false]));
    let entries = ledger["entries"].as_array().unwrap();
    let ends: Vec<_> = entries.iter().map(|entry| day(&entry["expires_at"])).collect();
    assert_eq!(ends, [Some(30), Some(40), None, Some(40), Some(40)]);
    assert_eq!(text(&entries[1]["summary"]), "Edited: expires 10 days later");

    let limited = till.scoped("read-only", json!({"providers": []})).await.get(&path).await.ok();
    for name in ["value", "credit_value", "order_ref"] {
        assert_eq!(column(&limited, name), json!([null, null, null, null, null]));
    }
    till.scoped("read-only", json!({"products": []})).await.get(&path).await.fails(404, "license");
}

#[tokio::test]
async fn the_doctor_finds_a_row_that_is_not_what_its_ledger_says() {
    let till = shop().await;
    let (buyer, _) = till.buyer("monthly").await;
    assert!(till.ledger_check().starts_with("ok"));
    assert!(till.database().execute("DELETE FROM ledger", []).is_err());

    till.database().execute("UPDATE licenses SET expires_at = NULL", []).unwrap();

    let finding = till.ledger_check();
    assert!(finding.starts_with("failure") && finding.contains(text(&buyer.license["license_id"])));
    buyer.edit(json!({})).await;
    assert!(till.ledger_check().starts_with("ok") && buyer.ends().await == Some(30));
}

#[tokio::test]
async fn a_tier_that_a_refund_could_bring_back_cannot_be_deleted() {
    let till = shop().await;
    let tier = till.policy("review", json!({"public": false})).await;
    let buyer = till.comp(json!({"policy_slug": "review"})).await;
    let upgrade = buyer.move_to("pro").await;

    till.delete(text(&tier["path"])).await.fails(409, "archive it");

    till.refund(&upgrade, json!({})).await.ok();
    assert_eq!(buyer.field("policy_slug").await, "review");
}
