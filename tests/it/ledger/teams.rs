//! A quantity multiplies the price and the seats of one license.

use serde_json::json;

use super::{Buyer, YEAR, shop};
use crate::support::{Answer, Browser, Order, Till, text};

async fn team<'a>(till: &'a Till, tier: &str, quantity: i64) -> (Buyer<'a>, Order) {
    till.edit_tier(tier, json!({"max_quantity": 20})).await;
    let order = till.order(json!({"policy_slug": tier, "quantity": quantity})).await;
    (Buyer { till, license: till.complete(&order).await }, order)
}

async fn resize(buyer: &Buyer<'_>, tier: &str, quantity: i64) -> Answer {
    buyer.ask("upgrade", json!({"target_policy_slug": tier, "quantity": quantity})).await
}

#[tokio::test]
async fn a_team_renews_as_it_is_and_pays_for_more_seats_by_the_day() {
    let till = shop().await;
    let (buyer, order) = team(&till, "monthly-pro", 4).await;
    assert_eq!(order.started["amount_sats"], 120_000);
    assert_eq!((buyer.field("max_machines").await, till.total("licenses").await), (json!(12), 1));

    till.on_day(15);
    resize(&buyer, "monthly-pro", 3).await.fails(409, "cannot lower");
    resize(&buyer, "monthly-pro", 21).await.fails(400, "1 to 20");
    let more = Order::of(resize(&buyer, "monthly-pro", 6).await.ok());
    assert_eq!(more.started["amount_sats"], 30_000);
    till.pay(&more).await;
    assert_eq!((buyer.field("max_machines").await, buyer.ends().await), (json!(18), Some(30)));

    buyer.ask("renew", json!({"quantity": 1})).await.fails(400, "keeps the license's");
    let renewal = buyer.renew().await;
    assert_eq!(renewal.started["amount_sats"], 180_000);
    assert_eq!((buyer.field("max_machines").await, buyer.ends().await), (json!(18), Some(60)));

    for order in [&renewal, &more] {
        till.refund(order, json!({})).await.ok();
    }
    assert_eq!((buyer.field("max_machines").await, buyer.ends().await), (json!(12), Some(30)));
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test]
async fn one_more_seat_buys_no_updates_for_the_others() {
    let till = shop().await;
    till.edit_tier("basic", json!({"updates_seconds": YEAR, "updates_price": 4000})).await;
    let (buyer, _) = team(&till, "basic", 10).await;
    till.on_day(400);

    let more = Order::of(resize(&buyer, "basic", 11).await.ok());
    till.pay(&more).await;

    assert_eq!(more.started["amount_sats"], 10_000);
    assert_eq!(buyer.updates_end().await, Some(365));
    assert_eq!(buyer.renew().await.started["amount_sats"], 44_000);
    buyer.quote("pro").await.fails(400, "the license has 11");
}

#[tokio::test]
async fn added_seats_are_paid_for_and_what_is_paid_for_is_added() {
    let till = shop().await;
    let (buyer, _) = team(&till, "basic", 5).await;
    let sale = json!({"code": "SALE", "kind": "percent", "amount": 5000, "featured": true});
    till.post("discount-codes", sale).await.ok();
    assert_eq!(resize(&buyer, "basic", 10).await.ok()["amount_sats"], 25_000);

    buyer.edit(json!({"max_machines": 12})).await;
    resize(&buyer, "basic", 12).await.fails(409, "that many seats already");
}

#[tokio::test]
async fn a_renewal_that_was_ordered_for_fewer_seats_does_not_extend_them_all() {
    let till = shop().await;
    let (buyer, _) = team(&till, "monthly", 1).await;
    let renewal = till.renewal(&buyer.license).await;
    till.pay(&Order::of(resize(&buyer, "monthly", 20).await.ok())).await;

    till.btcpay.settle(&renewal.btcpay_id).await;

    assert_eq!(till.get(&renewal.admin_path).await.ok()["attention"], "superseded");
    assert_eq!(buyer.ends().await, Some(30));
}

#[tokio::test]
async fn a_quantity_needs_a_tier_that_takes_it_and_a_free_code_gives_one() {
    let till = shop().await;
    let order = |quantity| json!({"product": "app", "policy_slug": "pro", "quantity": quantity});
    till.public("purchase", order(json!(2))).await.fails(400, "one at a time");
    till.edit_tier("pro", json!({"max_quantity": 5})).await;
    for bad in [json!(0), json!(-1), json!(6), json!(1.5), json!("many")] {
        till.public("purchase", order(bad)).await.fails(400, "quantity");
    }
    till.post("discount-codes", json!({"code": "GIFT", "kind": "free_license"})).await.ok();
    let gift = till.order(json!({"policy_slug": "pro", "quantity": 3, "code": "GIFT"})).await;
    assert_eq!(gift.started["amount_sats"], 160_000);
}

#[tokio::test]
async fn a_team_buys_and_grows_on_the_pages() {
    let till = shop().await;
    till.edit_tier("pro", json!({"max_quantity": 9})).await;
    let visitor = Browser::new(&till.url);
    let form = visitor.form("/buy/app?policy=pro", "Update prices").await.with("quantity_pro", "2");
    let priced = visitor.submit(&form).await.says(200, "160,000 sats").says(200, "6 machines");
    let link = visitor.submit(&priced.form("Continue")).await.leads_to();
    till.btcpay.settle(&till.btcpay.invoices()[0].id).await;
    let paid = till.get(&format!("/v1/purchase/{}", link.rsplit('/').next().unwrap())).await.ok();

    let key = [("license_key", text(&paid["license_key"]))];
    let form = visitor.post("/license", &key).await.form("Show the price").with("quantity", "5");
    let offer = visitor.submit(&form).await.says(200, "240,000 sats");
    visitor.submit(&offer.form("Add seats")).await.leads_to();
    till.btcpay.settle(&till.btcpay.invoices().last().unwrap().id).await;

    assert_eq!(till.license_field(&paid, "max_machines").await, 15);
}

#[tokio::test]
async fn a_quantity_typed_for_a_tier_that_is_not_chosen_is_asked_about_once() {
    let till = shop().await;
    till.edit_tier("pro", json!({"max_quantity": 9})).await;
    let visitor = Browser::new(&till.url);
    let form = visitor.form("/buy/app?policy=basic", "Continue").await.with("quantity_pro", "5");

    let asked = visitor.submit(&form).await.says(400, "chosen another");

    assert_eq!(till.total("invoices").await, 0);
    visitor.submit(&asked.form("Continue")).await.leads_to();
}

#[tokio::test]
async fn a_free_move_that_loses_seats_is_warned_of_and_needs_consent() {
    let till = shop().await;
    let (buyer, _) = team(&till, "basic", 10).await;
    till.edit_tier("pro", json!({"tier_rank": 9})).await;
    till.edit_tier("basic", json!({"tier_rank": 1})).await;
    let key = [("license_key", text(&buyer.license["license_key"]))];
    let visitor = Browser::new(&till.url);

    let page = visitor.post("/license", &key).await.says(200, "be for 3 machines, not 10 machines");

    assert!(!page.html.contains(r#"value="pro" aria-label"#), "it takes one click");
    visitor.submit(&page.form("Yes, move")).await.leads_to();
    assert_eq!(buyer.field("max_machines").await, 3);
}
