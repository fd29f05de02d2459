//! Codes in links, for one use a buyer, for owners, and in batches.

use serde_json::{Value, json};

use crate::support::{Answer, Browser, Client, Order, Till, text};

async fn half_off(client: &Client, extra: Value) {
    let code = json!({"code": "HALF", "kind": "percent", "amount": 5000, "product_slug": "app"});
    client.create("discount-codes", code, extra).await;
}

async fn order(till: &Till, field: &str, value: &Value) -> Answer {
    till.public("purchase", json!({"product": "app", "code": "half", field: value})).await
}

#[tokio::test]
async fn a_link_with_a_code_shows_the_lower_price_and_uses_nothing() {
    let till = Till::open().await;
    half_off(&till, json!({"max_uses": 1})).await;
    let visitor = Browser::new(&till.url);

    visitor.get("/buy/app?code=nothing").await.says(200, "50,000 sats").says(200, "code-note");
    visitor.get("/buy/app?code=half").await;
    let page = visitor.get("/buy/app?code=half").await.says(200, "25,000 sats</span> <s");
    visitor.submit(&page.form("Continue")).await.leads_to();

    assert_eq!(till.get("invoices").await.ok()["invoices"][0]["amount_sats"], 25_000);
}

#[tokio::test]
async fn a_code_for_one_use_a_buyer_is_held_while_open_and_spent_once_paid() {
    let till = Till::open().await;
    half_off(&till, json!({"once_per_buyer": true})).await;
    let by = async |address: Value| order(&till, "buyer_email", &address).await;
    by(Value::Null).await.fails(400, "buyer_email");

    let late = Order::of(by(json!("ada@example.com")).await.ok());
    by(json!("ada@example.com")).await.fails(400, "open order");
    till.btcpay.expire(&late.btcpay_id).await;
    till.polls_to(&late, "expired", None).await;
    till.pay(&Order::of(by(json!("ada@example.com")).await.ok())).await;

    by(json!("Ada+again@Example.com")).await.fails(400, "used this code already");
    by(json!("bob@example.com")).await.ok();
    till.btcpay.mark_settled(&late.btcpay_id).await;
    assert_eq!(till.get(&late.admin_path).await.ok()["attention"], "superseded");
    assert_eq!(till.total("licenses").await, 1);
}

#[tokio::test]
async fn an_owners_code_needs_a_key_that_was_paid_for_and_still_stands() {
    let till = Till::open().await;
    till.product("old", json!({})).await;
    let limited = till.scoped("full-admin", json!({"products": ["app"]})).await;
    let foreign = json!({
        "code": "A", "kind": "free_license", "product_slug": "app", "required_product_slug": "old",
    });
    limited.post("discount-codes", foreign).await.fails(404, "no such product");
    half_off(&till, json!({"required_product_slug": "old", "once_per_buyer": true})).await;
    let refunded = till.order(json!({"product": "old"})).await;
    let refunded_key = till.pay(&refunded).await;
    till.post(&format!("{}/refund", refunded.admin_path), json!({})).await.ok();
    let with = async |license: &Value| order(&till, "holder_key", &license["license_key"]).await;

    for (license, cause) in [
        (json!({}), "needs your key"),
        (json!({"license_key": "LIC1-NONSENSE"}), "holder_key"),
        (till.buy(json!({})).await, "not a key of"),
        (till.license(json!({"product_slug": "old"})).await, "paid key"),
        (refunded_key, "revoked"),
    ] {
        with(&license).await.fails(400, cause);
    }
    let owner = till.buy(json!({"product": "old"})).await;
    let visitor = Browser::new(&till.url);
    visitor.get("/buy/app?code=half").await.says(200, "Your key for");
    let bought = till.pay(&Order::of(with(&owner).await.ok())).await;

    assert_eq!(bought["amount_sats"], 25_000);
    with(&owner).await.fails(400, "used this code already");
    assert_eq!(till.verdict("validate", &owner, "pc").await, "ok");
}

#[tokio::test]
async fn each_code_of_a_batch_works_once_and_the_download_says_which_have() {
    let till = Till::open().await;
    let code = json!({"code": "meetup", "kind": "free_license", "product_slug": "app"});
    till.post("discount-codes/bulk", json!({"count": 1001, "code": code})).await.fails(400, "1000");
    let batch = till.post("discount-codes/bulk", json!({"count": 3, "code": code})).await.ok();
    let first = text(&batch["codes"][0]);

    till.order(json!({"code": first})).await;
    till.public("purchase", json!({"product": "app", "code": first})).await.fails(400, "used");

    let file = till.get("discount-codes/export?batch=meetup").await.ok();
    let lines: Vec<_> = text(&file).lines().collect();
    assert_eq!(lines[1], format!("{first},true,{}/buy/app?code={first}", till.url));
    assert_eq!(lines.iter().filter(|line| line.contains(",false,")).count(), 2);
    let owner = till.owner().await;
    let form = owner.form("/admin/codes?batch=MEETUP", "Download this batch").await;
    assert_eq!(owner.submit(&form).await.html, text(&file));
    let reader = till.scoped("read-only", json!({})).await;
    for list in ["discount-codes", "audit"] {
        assert!(!reader.get(list).await.ok().to_string().contains(first), "{list}");
    }
}
