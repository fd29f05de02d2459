//! Seeded runs of everything that buyers, sellers and BTCPay can do, in any order.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::support::{DAY, Order, Till, eventually, text};

const TIERS: [&str; 5] = ["monthly", "monthly-pro", "timed", "forever", "costly"];
const MAX_PRICE: i64 = 2_100_000_000_000_000;

async fn stocked() -> Till {
    let till = Till::open().await;
    let monthly = |price, trial_days| {
        json!({
            "is_recurring": true,
            "renewal_period_days": 30,
            "grace_period_days": 3,
            "price_sats_override": price,
            "trial_days": trial_days,
        })
    };
    let terms = [
        monthly(999, 7),
        monthly(7001, 0),
        json!({"duration_seconds": 20 * DAY}),
        json!({"price_sats_override": 90_001}),
        monthly(MAX_PRICE, 0),
    ];
    for (slug, terms) in TIERS.into_iter().zip(terms) {
        till.policy(slug, terms).await;
    }
    till.post(
        "discount-codes",
        json!({"code": "FEW", "kind": "percent", "amount": 3333, "max_uses": 2}),
    )
    .await
    .ok();
    till.post("discount-codes", json!({"code": "MUCH", "kind": "fixed_sats", "amount": 60_000}))
        .await
        .ok();
    till.record_events().await;
    // The events are counted at the end, which is past their retention.
    let keep =
        "CREATE TRIGGER keep BEFORE DELETE ON webhook_deliveries BEGIN SELECT RAISE(IGNORE); END";
    till.database().execute_batch(keep).unwrap();
    till
}

async fn place_order(till: &Till, rng: &mut StdRng, earlier: Option<&Order>) -> Option<Order> {
    let key = match earlier {
        Some(order) => till.view(order).await["license_key"].take(),
        None => Value::Null,
    };
    let (tier, code) = (TIERS.choose(rng), ["", "", "FEW", "MUCH"].choose(rng));
    let route = if key.is_null() { "purchase" } else { ["renew", "upgrade"].choose(rng).unwrap() };
    let body = match route {
        "purchase" => json!({"product": "app", "policy_slug": tier, "code": code}),
        "renew" => json!({"license_key": key}),
        _ => json!({"license_key": key, "target_policy_slug": tier, "code": code}),
    };
    till.clock.advance(2);
    let answer = till.public(route, body).await;
    assert!(matches!(answer.status, 200 | 400 | 409), "{answer:?}");
    (answer.status == 200 && answer.body["invoice_id"] != "").then(|| Order::of(answer.body))
}

async fn act(till: &Till, rng: &mut StdRng, order: &Order) {
    let invoice = (!order.btcpay_id.is_empty()).then(|| till.btcpay.invoice(&order.btcpay_id));
    match (rng.random_range(0..10), invoice) {
        (0..=4, Some(invoice)) => till.btcpay.settle(&invoice.id).await,
        (5, Some(invoice)) if invoice.status == "New" => {
            if rng.random() {
                till.btcpay.pay(&invoice.id, 1).await;
            }
            till.btcpay.expire(&invoice.id).await;
        }
        (6, Some(invoice)) => {
            let event =
                till.btcpay.signed_event(&invoice.id, "InvoiceSettled", till.clock.now().unix());
            for _ in 0..2 {
                till.btcpay.send(&event).await;
            }
        }
        (number, _) => {
            let (action, body) = match number {
                7 => ("accept", json!({})),
                8 => ("refund", json!({"amount_sats": 1, "method": "elsewhere"})),
                _ => ("refund", json!({"method": "elsewhere"})),
            };
            let answer = till.post(&format!("{}/{action}", order.admin_path), body).await;
            assert!(matches!(answer.status, 200 | 409), "{answer:?}");
        }
    }
}

/// What the seller does to a license, between its orders.
async fn edit(till: &Till, rng: &mut StdRng, order: &Order) {
    let Some(id) = till.view(order).await["license_id"].as_str().map(str::to_owned) else { return };
    let (path, end) = (format!("licenses/{id}"), till.clock.now() + rng.random_range(-9..40) * DAY);
    let answer = match rng.random_range(0..3) {
        0 => till.patch(&path, json!({"expires_at": end})).await,
        1 => till.patch(&path, json!({"max_machines": rng.random_range(0..5)})).await,
        _ => {
            let tier = json!({"target_policy_slug": TIERS.choose(rng)});
            till.post(&format!("{path}/change-tier"), tier).await
        }
    };
    assert!(matches!(answer.status, 200 | 409), "{answer:?}");
}

/// Returns each order as the seller sees it, once we know of every payment.
async fn catch_up(till: &Till, orders: &[Order]) -> Vec<Value> {
    let mut seen = Vec::new();
    for order in orders {
        let paid = if order.btcpay_id.is_empty() {
            0
        } else {
            till.btcpay.invoice(&order.btcpay_id).paid_sats()
        };
        let current = async || {
            let it = till.get(&order.admin_path).await.ok();
            if it["paid_sats"] == paid && (paid == 0 || it["status"] != "pending")
                || it["status"] == "settled"
            {
                return Some(it);
            }
            till.clock.advance(600);
            None
        };
        seen.push(eventually("polling", current).await);
    }
    seen
}

async fn run(seed: u64) -> Vec<Value> {
    let (mut till, mut rng, mut orders) =
        (stocked().await, StdRng::seed_from_u64(seed), Vec::<Order>::new());
    for _ in 0..150 {
        let recent = orders[orders.len().saturating_sub(5)..].choose(&mut rng);
        match (rng.random_range(0..40), recent) {
            (0, _) => till = till.restart_with(&[]).await,
            (1, _) => {
                catch_up(&till, &orders).await;
                // Past its watch, a payment to an old invoice is the operator's to find.
                orders.retain(|order| {
                    order.btcpay_id.is_empty()
                        || till.btcpay.invoice(&order.btcpay_id).status == "Settled"
                });
                till.clock.advance(rng.random_range(1..40) * DAY);
            }
            (2..=4, _) => till.btcpay.lose_webhooks(rng.random()),
            (5..=7, Some(order)) => edit(&till, &mut rng, order).await,
            (8..=25, Some(order)) => act(&till, &mut rng, order).await,
            _ => {
                // Two at once may both be paid, and compete.
                let earlier = recent.map(|order| Order::of(order.started.clone()));
                for _ in 0..rng.random_range(1..=2) {
                    orders.extend(place_order(&till, &mut rng, earlier.as_ref()).await);
                }
            }
        }
    }
    catch_up(&till, &orders).await;

    let all = till.get("invoices?limit=1000").await.ok()["invoices"].as_array().unwrap().clone();
    let (paid_events, issued) =
        (till.events("invoice.paid").await, till.events("license.issued").await);
    for order in &all {
        let count = |events: &[Value]| {
            events.iter().filter(|it| it["order_ref"] == order["order_ref"]).count()
        };
        let (settled, price) =
            (order["status"] == "settled", order["amount_sats"].as_i64().unwrap());
        let paid = order["provider_invoice_id"]
            .as_str()
            .map_or(0, |id| till.btcpay.invoice(id).paid_sats());
        assert!((0..=MAX_PRICE).contains(&price), "seed {seed}: {order}");
        assert_eq!(
            (count(&paid_events), !order["receipt"].is_null()),
            (usize::from(settled), settled),
            "seed {seed}: {order}"
        );
        assert_eq!(
            count(&issued),
            usize::from(settled && order["kind"] == "purchase"),
            "seed {seed}: {order}"
        );
        let is_accounted_for =
            settled || !order["attention"].is_null() || order["detail"] == "refunded";
        assert_eq!(is_accounted_for, paid > 0 || price == 0, "seed {seed}: {order}");
        assert!(order["refunded_sats"].as_u64() <= Some(paid), "seed {seed}: {order}");
    }
    let settled = |kind: &str| {
        all.iter().filter(|it| it["status"] == "settled" && it["kind"] == kind).count()
    };
    assert_eq!(
        usize::try_from(till.total("licenses").await),
        Ok(settled("purchase")),
        "seed {seed}"
    );
    let renewed = till.events("subscription.renewed").await.len()
        + till.events("license.updated").await.len();
    assert!(
        renewed >= settled("renewal")
            && till.events("license.tier_changed").await.len() >= settled("upgrade")
    );
    assert!(till.ledger_check().starts_with("ok"), "seed {seed}: {}", till.ledger_check());
    all
}

#[tokio::test]
async fn every_paid_order_ends_with_one_effect_or_waits_for_the_seller() {
    let mut all = Vec::new();
    for seed in 0..4 {
        all.extend(run(seed).await);
    }
    let outcomes: Vec<_> = all
        .iter()
        .map(|it| format!("{} {} {}", text(&it["kind"]), text(&it["status"]), it["detail"]))
        .collect();
    for reached in ["renewal settled", "upgrade settled", "refund_due", "refunded", "expired"] {
        assert!(
            outcomes.iter().any(|outcome| outcome.contains(reached)),
            "no run reached '{reached}'"
        );
    }
}
