use serde_json::json;

use super::{YEAR, day, shop};

#[tokio::test]
async fn updates_run_from_the_start_of_the_period_that_brought_them() {
    let till = shop().await;
    let (unlimited, _) = till.buyer("pass").await;
    for tier in ["pass", "lifetime"] {
        till.edit_tier(tier, json!({"updates_seconds": YEAR})).await;
    }
    let (buyer, _) = till.buyer("pass").await;
    let renewal = buyer.renew().await;
    assert_eq!(buyer.updates_end().await, Some(730));
    till.refund(&renewal, json!({})).await.ok();
    assert_eq!(buyer.updates_end().await, Some(365));

    till.on_day(800);
    for buyer in [buyer, unlimited] {
        assert_eq!(buyer.move_to("lifetime").await.started["amount_sats"], 200_000);
        assert_eq!(buyer.updates_end().await, Some(1165));
    }
}

#[tokio::test]
async fn a_move_between_perpetual_tiers_that_costs_nothing_keeps_the_old_start() {
    let till = shop().await;
    for slug in ["blue", "green"] {
        till.policy(slug, json!({"updates_seconds": YEAR})).await;
    }
    let (buyer, _) = till.buyer("blue").await;
    for (on, tier) in [(300, "green"), (600, "blue")] {
        till.on_day(on);
        buyer.move_to(tier).await;
        assert_eq!(buyer.updates_end().await, Some(365));
    }
}

#[tokio::test]
async fn a_perpetual_license_buys_more_updates() {
    let till = shop().await;
    let (unlimited, _) = till.buyer("basic").await;
    unlimited.ask("renew", json!({})).await.fails(409, "never expires");
    till.edit_tier("pro", json!({"updates_seconds": YEAR})).await;
    let (buyer, purchase) = till.buyer("pro").await;
    assert_eq!(buyer.ask("renew-quote", json!({})).await.ok()["due_value"], 80_000);
    till.edit_tier("pro", json!({"updates_price": 20_000})).await;

    till.on_day(100);
    let offer = buyer.ask("license", json!({})).await.ok()["renewal"].take();
    assert!(offer["kind"] == "updates" && day(&offer["valid_until"]) == Some(730), "{offer}");
    let (second, third) = (buyer.renew().await, buyer.renew().await);
    assert_eq!(till.view(&second).await["receipt"]["body"]["amount_sats"], 20_000);
    assert_eq!((buyer.ends().await, buyer.updates_end().await), (None, Some(1095)));
    assert_eq!(buyer.due("lifetime").await, 80_000);

    till.refund(&purchase, json!({})).await.fails(409, "rests on");
    till.refund(&second, json!({})).await.ok();
    assert_eq!(buyer.updates_end().await, Some(730));
    till.refund(&third, json!({})).await.ok();
    assert_eq!(buyer.updates_end().await, Some(365));

    till.on_day(1000);
    buyer.renew().await;
    assert_eq!(buyer.updates_end().await, Some(1365));
}
