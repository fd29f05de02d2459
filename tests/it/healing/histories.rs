//! Licenses that lived through much in the lost time. Each comes back as it was, whether its key or
//! its orders are found first.

use serde_json::{Value, json};

use super::{assert_same_terms, back_up, fresh, restored, searched};
use crate::support::{DAY, Order, Till, eventually, text};

const TERMS: [&str; 6] =
    ["policy_slug", "expires_at", "updates_until", "max_machines", "entitlements", "is_trial"];

pub async fn shop() -> Till {
    let till = Till::open().await;
    crate::trials::trial_tier(&till, "trial", true).await;
    let basic = json!({"max_machines": 2, "max_quantity": 20, "updates_seconds": 365 * DAY});
    till.policy("basic", basic).await;
    till.yearly("year", json!({"max_quantity": 20, "price_sats_override": 10_000})).await;
    let plus = json!({
        "max_machines": 3, "max_quantity": 20, "entitlements": ["pro"], "trial_days": 7,
        "price_sats_override": 30_000,
    });
    till.yearly("plus", plus).await;
    till
}

pub async fn moved(till: &Till, license: &Value, tier: &str, quantity: i64) -> Value {
    let key = &license["license_key"];
    let wish = json!({"license_key": key, "target_policy_slug": tier, "quantity": quantity});
    till.public("upgrade", wish).await.ok()
}

async fn import(till: &Till) {
    let file = "key,email,product,tier,expires\nOLD-KEY-0001,old@example.com,app,year,2030-06-01\n";
    crate::csv_import::import(till, file, json!({})).await.ok();
}

pub async fn terms(till: &Till, license: &Value) -> Value {
    let mut license = till.get(&format!("licenses/{}", text(&license["license_id"]))).await.ok();
    TERMS.into_iter().map(|name| (name, license[name].take())).collect()
}

/// One license, as the lost time left it.
struct Lived {
    story: &'static str,
    key: Value,
    terms: Value,
    last_order: Order,
    settled_at: Value,
    /// What a refund of that order goes back to.
    terms_before: Value,
}

impl Lived {
    async fn by_paying(till: &Till, story: &'static str, license: &Value, order: Order) -> Self {
        let terms_before = terms(till, license).await;
        let paid = till.pay(&order).await;
        let key = fresh(till, if paid["license_key"].is_null() { license } else { &paid }).await;
        let settled_at = till.get(&order.admin_path).await.ok()["settled_at"].take();
        till.clock.advance(3600);
        let terms = terms(till, license).await;
        Self { story, key, terms, last_order: order, settled_at, terms_before }
    }

    async fn by_renewing(till: &Till, story: &'static str, license: &Value) -> Self {
        Self::by_paying(till, story, license, till.renewal(license).await).await
    }
}

async fn live(till: &Till, [downgraded, given]: &[Value; 2]) -> Vec<Lived> {
    let mut lived = Vec::new();
    let trial = crate::trials::ask(till, "laptop", None).await.ok();
    let order = Order::of(moved(till, &trial, "basic", 3).await);
    lived.push(Lived::by_paying(till, "a trial that became a team", &trial, order).await);

    let free_days = till.order(json!({"policy_slug": "plus", "quantity": 5})).await.started;
    lived.push(Lived::by_renewing(till, "a team's free days", &free_days).await);

    let team = till.buy(json!({"policy_slug": "year", "quantity": 4})).await;
    till.pay(&till.renewal(&team).await).await;
    lived.push(Lived::by_renewing(till, "a team that renewed twice", &team).await);

    moved(till, downgraded, "year", 1).await;
    lived.push(Lived::by_renewing(till, "a downgrade", downgraded).await);

    let change = json!({"target_policy_slug": "plus", "quantity": 2});
    till.post(&format!("licenses/{}/change-tier", text(&given["license_id"])), change).await.ok();
    lived.push(Lived::by_renewing(till, "the seller's change", given).await);

    import(till).await;
    let imported = fresh(till, &json!({"license_key": "OLD-KEY-0001"})).await;
    let order = Order::of(moved(till, &imported, "basic", 2).await);
    lived.push(Lived::by_paying(till, "an import", &imported, order).await);
    lived
}

#[tokio::test(flavor = "multi_thread")]
async fn each_comes_back_exactly_and_a_refund_then_undoes_its_last_order() {
    for keys_come_first in [false, true] {
        let till = shop().await;
        let dear = till.order(json!({"policy_slug": "plus"})).await.started;
        till.pay(&till.renewal(&dear).await).await;
        let kept = [dear, till.buy(json!({"policy_slug": "year"})).await];
        let archive = back_up(&till).await;
        let lived = live(&till, &kept).await;
        let Till { server, btcpay } = till;

        // BTCPay is away until the restart.
        let server = restored(server, &archive, &[]).await;
        for it in lived.iter().filter(|_| keys_come_first) {
            assert_same_terms(&server.claim("validate", &it.key, "pc").await, &it.key);
        }
        let till = Till { server, btcpay }.restart_with(&[]).await;
        searched(&till).await;
        eventually("every order to settle", async || {
            let settled = till.total("invoices?status=settled").await;
            (settled == till.total("invoices").await).then_some(())
        })
        .await;
        import(&till).await;

        for it in &lived {
            let case = format!("{}, keys first: {keys_come_first}", it.story);
            assert_same_terms(&till.claim("validate", &it.key, "pc").await, &it.key);
            assert_eq!(terms(&till, &it.key).await, it.terms, "{case}");
            let order = &it.last_order.admin_path;
            assert_eq!(till.get(order).await.ok()["settled_at"], it.settled_at, "{case}");
            till.post(&format!("{order}/refund"), json!({})).await.ok();
            till.claim("validate", &it.key, "pc").await;
            assert_eq!(terms(&till, &it.key).await, it.terms_before, "refunded: {case}");
        }
        assert_eq!(till.total("licenses").await, 6);
        assert!(till.ledger_check().starts_with("ok"));
        let prune = "DELETE FROM ledger WHERE position = 0";
        assert!(till.database().execute(prune, []).is_err());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_import_that_is_made_again_meets_its_signed_keys_in_either_order() {
    for key_comes_first in [false, true] {
        let till = shop().await;
        let archive = back_up(&till).await;
        import(&till).await;
        let license = fresh(&till, &json!({"license_key": "OLD-KEY-0001"})).await;
        let path = format!("licenses/{}", text(&license["license_id"]));
        till.patch(&path, json!({"expires_at": "2031-06-01T00:00:00Z"})).await.ok();
        let (key, before) = (fresh(&till, &license).await, terms(&till, &license).await);
        let till = super::restored_till(till, &archive).await;

        if key_comes_first {
            till.claim("validate", &key, "pc").await;
        }
        import(&till).await;
        till.claim("validate", &key, "pc").await;

        assert_eq!(terms(&till, &key).await, before, "{key_comes_first}");
        assert_eq!(till.get(&path).await.ok()["buyer_email"], "old@example.com");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_seats_that_a_trial_was_guessed_to_have_end_with_its_first_payment() {
    let till = shop().await;
    till.policy("site", json!({"max_machines": 50, "entitlements": ["site"]})).await;
    let archive = back_up(&till).await;
    let trial = crate::trials::ask(&till, "laptop", None).await.ok();
    let free_days = till.order(json!({"policy_slug": "plus"})).await.started;
    let till = super::restored_till(till, &archive).await;
    for key in [&trial, &free_days] {
        assert_eq!(till.claim("validate", key, "").await["max_machines"], 50);
    }

    till.pay(&Order::of(moved(&till, &trial, "basic", 1).await)).await;
    till.pay(&till.renewal(&free_days).await).await;

    assert_eq!(terms(&till, &trial).await["max_machines"], 2);
    assert_eq!(terms(&till, &free_days).await["max_machines"], 3);
}
