use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};

use super::{Buyer, shop};
use crate::support::{Browser, Order, eventually, text};

async fn link_of(buyer: &Buyer<'_>) -> String {
    let account = buyer.ask("license", json!({})).await.ok();
    let url = text(&account["subscription"]["renewal_url"]);
    url[url.find("/renew/").unwrap()..].to_owned()
}

#[tokio::test]
async fn while_a_payment_is_confirming_asking_again_makes_no_invoice() {
    let till = shop().await;
    let (buyer, _) = till.buyer("monthly-pro").await;
    let (browser, link) = (Browser::new(&till.url), link_of(&buyer).await);
    browser.get(&link).await.leads_to();
    let invoice = till.btcpay.invoices().pop().unwrap().id;
    till.btcpay.pay(&invoice, 30_000).await;

    browser.get(&link).await.says(200, "Your payment is confirming");
    buyer.ask("renew", json!({})).await.fails(409, "payment is confirming");
    for tier in ["lifetime", "monthly"] {
        buyer.ask("upgrade", json!({"target_policy_slug": tier})).await.fails(409, "is confirming");
    }
    let key = [("license_key", text(&buyer.license["license_key"]))];
    let page = browser.post("/license", &key).await.says(200, "Your payment is confirming");
    assert!(!page.html.contains("name=\"renew\""));
    assert_eq!(till.btcpay.invoices().len(), 2);

    till.btcpay.confirm(&invoice).await;
    assert_eq!(buyer.ends().await, Some(60));
    browser.get(&link).await.leads_to();
}

#[tokio::test]
async fn a_link_changes_nothing_for_free_without_the_key_and_head_makes_no_invoice() {
    let till = shop().await;
    till.edit_tier("monthly", json!({"price_sats_override": 0})).await;
    let (free, paying) = (till.buyer("monthly").await.0, till.buyer("monthly-pro").await.0);
    free.ask("subscriptions/cancel", json!({})).await.ok();
    let (browser, link) = (Browser::new(&till.url), link_of(&free).await);
    let with_key = async |key: &Value| browser.post(&link, &[("license_key", text(key))]).await;

    for link in [&link, &link_of(&paying).await] {
        browser.send(Method::HEAD, link, &[]).await.says(200, "");
    }
    browser.get(&link).await.says(200, "Paste your key");
    with_key(&json!("")).await.says(400, "not a whole license key");
    with_key(&paying.license["license_key"]).await.says(400, "for another license");
    assert_eq!((till.total("invoices").await, free.ends().await), (2, Some(30)));

    with_key(&free.license["license_key"]).await.leads_to();
    free.subscription_when("status", "active").await;
    assert_eq!(free.ends().await, Some(60));
}

#[tokio::test]
async fn any_entry_supersedes_a_move_but_an_extension_leaves_a_renewal_good() {
    let till = shop().await;
    let (buyer, _) = till.buyer("monthly").await;
    let is_superseded = async |order: &Order| {
        till.btcpay.settle(&order.btcpay_id).await;
        till.get(&order.admin_path).await.ok()["attention"] == "superseded"
    };

    let (renewal, upgrade) =
        (till.renewal(&buyer.license).await, buyer.order_move("lifetime").await);
    buyer.extend_to(40).await;
    assert!(is_superseded(&upgrade).await && !is_superseded(&renewal).await);
    assert_eq!(buyer.ends().await, Some(70));

    let (renewal, upgrade) =
        (till.renewal(&buyer.license).await, buyer.order_move("monthly-pro").await);
    buyer.edit(json!({"note": "No entry"})).await;
    assert!(!is_superseded(&upgrade).await && is_superseded(&renewal).await);
    till.post(&format!("{}/accept", renewal.admin_path), json!({})).await.fails(409, "refund it");
}

#[tokio::test]
async fn a_product_that_is_off_sale_sells_a_new_term_only_to_a_subscription() {
    let till = shop().await;
    let (subscriber, timed) = (till.buyer("monthly").await.0, till.buyer("pass").await.0);
    let product = format!("products/{}", text(&timed.license["product_id"]));
    till.patch(&product, json!({"active": false})).await.ok();

    timed.ask("renew", json!({})).await.fails(409, "no longer on sale");
    timed.quote("lifetime").await.fails(404, "tier on sale");
    subscriber.renew().await;
}

#[tokio::test]
async fn an_order_that_is_under_way_while_its_key_is_replaced_yields_no_key() {
    let till = shop().await;
    till.product("fiat", json!({"price_sats": null, "price_currency": "USD", "price_value": 900}))
        .await;
    till.yearly("plan", json!({"product_slug": "fiat"})).await;
    let license = till.license(json!({"product_slug": "fiat"})).await;
    let calls = till.btcpay.calls().len();
    till.btcpay.set_delay(Duration::from_secs(2));

    // The exchange rate is fetched after the key is checked, and before the order is stored.
    let (order, replaced) = tokio::join!(till.renewal(&license), async {
        eventually("the rate", async || (till.btcpay.calls().len() > calls).then_some(())).await;
        till.btcpay.set_delay(Duration::ZERO);
        till.act(&license, "replace-key").await.ok()
    });

    assert!(till.pay(&order).await["license_key"].is_null());
    assert!(till.pay(&till.renewal(&replaced).await).await["license_key"].is_string());
}
