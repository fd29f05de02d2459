use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::{Browser, Client, DAY, Order, Till, text};

async fn code(client: &Client, code: &str, kind: &str, extra: Value) -> Value {
    client.create("discount-codes", json!({"code": code, "kind": kind}), extra).await
}

async fn preview(client: &Client, query: &str) -> Value {
    client.get(&format!("/v1/discount-codes/preview?{query}")).await.ok()
}

#[tokio::test]
async fn each_kind_takes_off_what_its_preview_says() {
    let till = Till::open().await;
    till.record_events().await;
    for (kind, amount, price) in [
        ("percent", 2000, 40_000),
        ("fixed_sats", 5000, 45_000),
        ("set_price", 700, 700),
        ("free_license", 0, 0),
    ] {
        let made =
            code(&till, kind, kind, json!({"amount": amount, "referrer_label": "Blog"})).await;
        assert_eq!(
            preview(&till, &format!("product=app&code={kind}")).await["final_price_sats"],
            price
        );
        let order = till.order(json!({"code": format!(" {kind} ")})).await;
        let amounts = ["amount_sats", "base_price_sats", "discount_applied_sats"]
            .map(|name| order.started[name].clone());
        assert_eq!(amounts, [price, 50_000, 50_000 - price]);
        if price > 0 {
            assert_eq!(till.btcpay.invoice(&order.btcpay_id).price_sats, Some(price));
            till.pay(&order).await;
        }
        assert_eq!(till.get(text(&made["path"])).await.ok()["used_count"], 1);
        till.delete(text(&made["path"])).await.fails(409, "deactivate");
    }
    let redeemed =
        till.public("redeem", json!({"product": "app", "code": "free_license"})).await.ok();
    assert_eq!(till.verdict("validate", &redeemed, "pc").await, "ok");
    till.public("redeem", json!({"product": "app", "code": "percent"}))
        .await
        .fails(400, "something to pay");
    let events = till.events("code.redeemed").await;
    assert!(events.len() == 5 && events.iter().all(|event| event["referrer_label"] == "Blog"));
}

#[tokio::test]
async fn a_code_works_only_within_its_limits() {
    let till = Till::open().await;
    till.product(
        "dollars",
        json!({"price_sats": null, "price_currency": "USD", "price_value": 1000}),
    )
    .await;
    till.policy("basic", json!({})).await;
    till.policy("pro", json!({})).await;
    code(
        &till,
        "PRO",
        "percent",
        json!({
            "amount": 1000,
            "product_slug": "app",
            "policy_slugs": ["pro"],
            "expires_at": "2030-01-02T00:00:00Z",
        }),
    )
    .await;
    code(&till, "SATS", "fixed_sats", json!({"amount": 10})).await;
    code(&till, "CENTS", "fixed_sats", json!({"amount": 250, "discount_currency": "USD"})).await;
    let refuses = async |product, policy: Option<&str>, code, mention| {
        till.public("purchase", json!({"product": product, "policy_slug": policy, "code": code}))
            .await
            .fails(400, mention);
    };

    refuses("app", Some("basic"), "PRO", "another tier").await;
    refuses("dollars", None, "PRO", "another product").await;
    refuses("dollars", None, "SATS", "prices in SAT").await;
    assert_eq!(
        till.order(json!({"product": "dollars", "code": "cents"})).await.started["amount_sats"],
        7500
    );
    assert_eq!(
        till.order(json!({"policy_slug": "pro", "code": "pro"})).await.started["amount_sats"],
        45_000
    );
    till.clock.advance(DAY);
    refuses("app", Some("pro"), "PRO", "expired").await;
    let shown = preview(&till, "product=app&code=nothing").await;
    assert_eq!((&shown["valid"], &shown["final_price_sats"]), (&json!(false), &json!(50_000)));
    for (body, status, mention) in [
        (json!({"code": "pro", "kind": "free_license"}), 409, "taken"),
        (json!({"code": "B", "kind": "percent", "amount": 10_001}), 400, "basis points"),
        (
            json!({"code": "B", "kind": "set_price", "amount": 5, "product_slug": "dollars"}),
            400,
            "must be USD",
        ),
    ] {
        till.post("discount-codes", body).await.fails(status, mention);
    }
}

#[tokio::test]
async fn twenty_buyers_racing_for_the_last_use_give_one_winner() {
    let till = Till::open().await;
    let made = code(&till, "LAST", "percent", json!({"amount": 5000, "max_uses": 1})).await;

    let answers = join_all(
        [(); 20].map(|()| till.public("purchase", json!({"product": "app", "code": "LAST"}))),
    )
    .await;

    let (mut won, lost): (Vec<_>, Vec<_>) =
        answers.into_iter().partition(|answer| answer.status == 200);
    assert_eq!(won.len(), 1);
    for answer in lost {
        answer.fails(400, "used up");
    }
    // Its use comes back when it expires, and a late payment cannot take it from the next holder.
    let first = Order::of(won.remove(0).body);
    till.btcpay.expire(&first.btcpay_id).await;
    let second = till.order(json!({"code": "LAST"})).await;
    till.btcpay.settle(&first.btcpay_id).await;
    assert!(till.polls_to(&first, "invalid", Some("refund_due")).await["license_key"].is_null());
    till.pay(&second).await;
    assert_eq!(till.get(text(&made["path"])).await.ok()["used_count"], 1);
    till.post(&format!("{}/accept", first.admin_path), json!({})).await.ok();
    assert_eq!(till.total("licenses").await, 2);
}

#[tokio::test]
async fn a_featured_code_applies_by_itself_and_no_reader_learns_a_code() {
    let till = Till::open().await;
    till.record_events().await;
    code(
        &till,
        "HIDDENTEXT",
        "percent",
        json!({"amount": 2000, "featured": true, "description": "Launch week"}),
    )
    .await;
    code(&till, "SMALL", "percent", json!({"amount": 1000})).await;
    code(&till, "BIG", "percent", json!({"amount": 5000})).await;

    for (typed, price) in [("", 40_000), ("small", 40_000), ("big", 25_000)] {
        assert_eq!(till.buy(json!({"code": typed})).await["amount_sats"], price);
    }

    let page = Browser::new(&till.url)
        .get("/buy/app")
        .await
        .says(200, "40,000 sats</span> <s")
        .says(200, "Launch week");
    assert!(!page.html.contains("HIDDENTEXT"));
    let reader = till.scoped("read-only", json!({})).await;
    for list in ["discount-codes", "audit", "invoices", "webhook-deliveries"] {
        assert!(!reader.get(list).await.ok().to_string().contains("HIDDENTEXT"), "{list}");
    }
    let limited = till.scoped("full-admin", json!({"products": ["app"]})).await;
    assert_eq!(limited.total("discount-codes").await, 0);
    limited
        .post("discount-codes", json!({"code": "ALL", "kind": "free_license"}))
        .await
        .fails(403, "all_products");
}

#[tokio::test]
async fn codes_are_made_and_used_on_the_pages() {
    let till = Till::open().await;
    let (owner, buyer) = (till.owner().await, Browser::new(&till.url));
    let new = |amount| {
        [("code", "spring"), ("kind", "percent"), ("amount", amount), ("product_slug", "app")]
    };
    owner.post("/admin/codes/new", &new("120")).await.says(400, "up to 100");
    let page = owner.post("/admin/codes/new", &new("12.5%")).await.leads_to();
    owner.get(&page).await.says(200, "12.5% off").says(200, "/buy/app?code=SPRING");

    buyer.post("/buy/app", &[("code", "autumn")]).await.says(400, "not a discount code");
    let order = buyer.post("/buy/app", &[("code", "spring")]).await.leads_to();
    buyer.get(&order[2..]).await.says(200, "43,750 sats");

    owner.post(&page, &[("amount", "50")]).await.leads_to();
    buyer.post("/buy/app", &[("code", "spring")]).await.says(400, "no longer valid");
}
