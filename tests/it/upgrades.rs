use serde_json::{Value, json};

use crate::support::{DAY, Order, Till};

async fn tiers(extra: Value) -> (Till, Value) {
    let till = Till::open().await;
    for (slug, price, seats) in [("basic", 30_000, 1), ("pro", 90_000, 3)] {
        let tier = json!({
            "product_slug": "app",
            "slug": slug,
            "name": slug,
            "price_sats_override": price,
            "max_machines": seats,
            "entitlements": [slug],
        });
        till.create("policies", tier, extra.clone()).await;
    }
    let license = till.buy(json!({"policy_slug": "basic"})).await;
    (till, license)
}

#[tokio::test]
async fn two_paid_orders_for_one_upgrade_give_one_upgrade_by_polling_alone() {
    let (till, license) = tiers(json!({})).await;
    till.btcpay.lose_webhooks(true);
    let order = async || Order::of(till.tier_wish("upgrade", &license, "pro").await.ok());
    let [first, second] = [order().await, order().await];
    assert_eq!(
        (&first.started["direction"], &first.started["amount_sats"]),
        (&json!("upgrade"), &json!(60_000))
    );
    assert_eq!(till.claim("validate", &license, "pc").await["entitlements"], json!(["basic"]));

    let paid = till.pay(&first).await;
    till.btcpay.settle(&second.btcpay_id).await;
    till.polls_to(&second, "invalid", Some("refund_due")).await;

    assert_eq!(
        (&paid["license_id"], &paid["receipt"]["body"]["kind"]),
        (&license["license_id"], &json!("upgrade"))
    );
    let answer = till.claim("validate", &license, "pc").await;
    assert_eq!(
        (&answer["entitlements"], &answer["license_key"]),
        (&json!(["pro"]), &paid["license_key"])
    );
    assert_eq!(till.total("licenses").await, 1);
    till.post(&format!("{}/accept", second.admin_path), json!({})).await.fails(409, "refund it");
    till.post(&format!("{}/refund", second.admin_path), json!({})).await.ok();
    assert_eq!(till.total("invoices?needs_attention=true").await, 0);
    assert_eq!(till.license_field(&license, "policy_slug").await, "pro");
    till.tier_wish("upgrade", &license, "pro").await.fails(409, "already");
    till.tier_wish("upgrade", &license, "basic").await.fails(409, "only a subscription");
}

#[tokio::test]
async fn a_subscription_upgrades_prorated_and_downgrades_at_the_cycles_end() {
    let (till, license) = tiers(json!({"is_recurring": true, "renewal_period_days": 30})).await;
    till.clock.advance(20 * DAY);
    let quote = till.tier_wish("upgrade-quote", &license, "pro").await.ok();
    assert_eq!(
        (&quote["proration_charge_value"], &quote["listed_currency"]),
        (&json!(20_000), &json!("SAT"))
    );
    till.pay(&Order::of(till.tier_wish("upgrade", &license, "pro").await.ok())).await;
    assert_eq!(till.license_field(&license, "expires_at").await, "2030-01-31T00:00:00Z");
    assert_eq!(till.renewal(&license).await.started["amount_sats"], 90_000);

    for (tier, next_price) in [("basic", 30_000), ("pro", 90_000), ("basic", 30_000)] {
        assert_eq!(till.tier_wish("upgrade", &license, tier).await.ok()["invoice_id"], "");
        assert_eq!(
            till.subscription_when(&license, "policy_slug", "pro").await["listed_value"],
            next_price
        );
    }
    assert_eq!(till.pay(&till.renewal(&license).await).await["amount_sats"], 30_000);
    till.tier_wish("upgrade", &license, "pro").await.fails(409, "paid for already");
    assert_eq!(till.claim("validate", &license, "pc").await["max_machines"], 3);

    till.clock.advance(10 * DAY);
    till.subscription_when(&license, "policy_slug", "basic").await;
    let answer = till.claim("validate", &license, "pc").await;
    assert_eq!(
        (&answer["max_machines"], &answer["expires_at"]),
        (&json!(1), &json!("2030-03-02T00:00:00Z"))
    );
}

#[tokio::test]
async fn an_upgrade_never_gives_more_than_was_paid_for() {
    let (till, license) = tiers(json!({"duration_seconds": 365 * DAY})).await;
    till.policy("short", json!({"price_sats_override": 31_000, "duration_seconds": DAY})).await;
    till.policy("hidden", json!({"public": false})).await;
    till.policy(
        "trial",
        json!({"price_sats_override": 0, "is_trial": true, "duration_seconds": 14 * DAY}),
    )
    .await;
    let short = till.tier_wish("upgrade-quote", &license, "short").await.ok();
    assert_eq!(
        (&short["proration_charge_value"], &short["expires_at"]),
        (&json!(1000), &json!("2030-01-02T00:00:00Z"))
    );
    till.tier_wish("upgrade", &license, "hidden").await.fails(404, "tier on sale");
    till.tier_wish("upgrade", &license, "trial").await.fails(409, "trial");
    till.tier_wish("upgrade", &json!({"license_key": "LIC1-nonsense"}), "pro")
        .await
        .fails(400, "license_key");

    let trial = till.order(json!({"policy_slug": "trial"})).await.started;
    let paid = till.pay(&Order::of(till.tier_wish("upgrade", &trial, "basic").await.ok())).await;
    assert_eq!(
        (&paid["amount_sats"], &paid["license_expires_at"]),
        (&json!(30_000), &json!("2031-01-15T00:00:00Z"))
    );

    till.clock.advance(366 * DAY);
    assert_eq!(
        till.tier_wish("upgrade-quote", &license, "pro").await.ok()["proration_charge_value"],
        90_000
    );
}
