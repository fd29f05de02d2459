use serde_json::{Value, json};

use crate::support::{Client, DAY, Order, Till, text};
use crate::trials::{ask, trial_tier};

const COUNTS: [&str; 7] = [
    "paid_orders",
    "revenue_sats",
    "refunded_orders",
    "refunded_sats",
    "trials_started",
    "trials_converted",
    "subscriptions",
];

async fn report(client: &Client, query: &str) -> Value {
    client.get(&format!("reports/sales?{query}")).await.ok()
}

fn counts(figures: &Value) -> [i64; 7] {
    COUNTS.map(|name| figures[name].as_i64().unwrap())
}

/// On 1 January at noon, four sales of `app` with two refunds. On 10 February, one in dollars.
async fn a_shop_with_history() -> Till {
    let till = Till::open_with(&[("KEYSAT_SANDBOX_MODE", "1")]).await;
    trial_tier(&till, "trial", false).await;
    till.policy("pro", json!({})).await;
    let monthly =
        json!({"is_recurring": true, "renewal_period_months": 3, "price_value_override": 9000});
    till.policy("quarterly", monthly).await;
    till.clock.advance(DAY / 2);
    for refund in [json!({}), json!({"amount_value": 10_000})] {
        let order = till.order(json!({"policy_slug": "pro"})).await;
        till.pay(&order).await;
        till.post(&format!("{}/refund", order.admin_path), refund).await.ok();
    }
    till.buy(json!({"policy_slug": "quarterly"})).await;
    till.license(json!({"policy_slug": "quarterly"})).await;
    till.order(json!({"policy_slug": "pro"})).await;
    till.order(json!({"policy_slug": "trial"})).await;
    let trial = ask(&till, "laptop", None).await.ok();
    till.pay(&Order::of(till.tier_wish("upgrade", &trial, "pro").await.ok())).await;

    till.go_to("2030-02-10");
    till.btcpay.set_rate("USD", Some("100000"));
    till.product("usd", json!({"price_sats": null, "price_value": 2000, "price_currency": "USD"}))
        .await;
    let order = till.order(json!({"product": "usd"})).await;
    till.pay(&order).await;
    let refund = till
        .post(&format!("{}/refund", order.admin_path), json!({"amount_value": 5000}))
        .await
        .ok();
    assert_eq!([&refund["refunded_value"], &refund["refunds"][0]["amount_value"]], [5000, 5000]);
    till
}

#[tokio::test]
async fn the_report_counts_money_that_was_kept() {
    let till = a_shop_with_history().await;
    let reader = till.scoped("read-only", json!({})).await;

    let all = report(&reader, "").await;

    assert_eq!(counts(&all), [4, 114_000, 1, 65_000, 2, 1, 1]);
    assert_eq!(all["trial_conversion"], 0.5);
    let sums = |currency, revenue, refunded, recurring| {
        json!({
            "currency": currency, "revenue_value": revenue, "card_value": 0,
            "refunded_value": refunded, "monthly_recurring_value": recurring,
        })
    };
    assert_eq!(
        all["currencies"],
        json!([sums("SAT", 99_000, 60_000, 3000), sums("USD", 1500, 500, 0)])
    );
    let expected = [
        ("day", json!({"2030-01-01": 99_000, "2030-02-10": 15_000})),
        ("month", json!({"2030-01": 99_000, "2030-02": 15_000})),
        ("product", json!({"app": 99_000, "usd": 15_000})),
        ("tier", json!({"app/pro": 90_000, "app/quarterly": 9000, "app/trial": 0, "usd": 15_000})),
    ];
    for (grouping, revenue) in expected {
        let groups = report(&reader, &format!("group_by={grouping}")).await["groups"].take();
        let found = groups
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (text(&it["key"]), it["revenue_sats"].clone()));
        assert_eq!(found.collect::<Value>(), revenue);
    }
    for (range, revenue) in [
        ("since=2030-01-01T12:00:00Z", 114_000),
        ("since=2030-01-01T13:00:00Z", 15_000),
        ("until=2030-01-01T12:00:00Z", 0),
        ("since=2030-01-01T11:00:00Z&until=2030-01-01T13:00:00Z", 99_000),
        ("since=2030-01-01T00:00:00Z&until=2030-02-10T00:00:00Z", 99_000),
        ("since=2030-01-02T00:00:00Z&until=2030-02-10T01:00:00Z", 15_000),
        ("product_slug=usd", 15_000),
    ] {
        assert_eq!(report(&reader, range).await["revenue_sats"], revenue, "{range}");
    }
    let backwards = "reports/sales?since=2031-01-01T00:00:00Z&until=2030-01-01T00:00:00Z";
    reader.get(backwards).await.fails(400, "until");
    reader.get("reports/sales?group_by=week").await.fails(400, "month");
    let overview = till.owner().await.get("/admin/").await;
    overview.says(200, "15,000 <small>sats").says(200, "US$15.00").says(200, "3,000 sats");
}

#[tokio::test]
async fn the_report_keeps_to_allow_lists_and_real_coins() {
    let till = a_shop_with_history().await;
    let limited = till.scoped("read-only", json!({"products": ["usd"]})).await;
    let cards = till.scoped("read-only", json!({"providers": ["zaprite"]})).await;

    assert_eq!(counts(&report(&limited, "").await), [1, 15_000, 0, 5000, 0, 0, 0]);
    limited.get("reports/sales?product_slug=app").await.fails(404, "product");
    assert_eq!(counts(&report(&cards, "").await), [0, 0, 0, 0, 2, 0, 0]);

    let till = till.restart_with(&[]).await;
    assert_eq!(counts(&report(&till, "").await), [0, 0, 0, 0, 2, 0, 0]);
}
