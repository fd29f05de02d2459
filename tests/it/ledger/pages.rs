use serde_json::json;

use super::{YEAR, shop};
use crate::support::{Browser, python, text};

#[tokio::test]
async fn the_buyers_page_explains_each_offer_and_takes_a_code_where_it_applies() {
    let till = shop().await;
    till.edit_tier("lifetime", json!({"name": "Lifetime"})).await;
    let code = json!({"code": "HALF", "kind": "percent", "amount": 5000});
    till.post("discount-codes", code).await.ok();
    let (buyer, _) = till.buyer("monthly").await;
    let (browser, key) = (Browser::new(&till.url), text(&buyer.license["license_key"]));
    till.on_day(15);

    let page = browser.post("/license", &[("license_key", key)]).await;
    let page = page.says(200, "unused of your order of 1 Jan 2030").says(200, "195,000 sats");
    let asking = page.says(200, "Price for the time left").form("Show my prices");
    browser.submit(&asking.with("code", "NONE")).await.says(400, "not a discount code");
    let page = browser.submit(&asking.with("code", "half")).await.says(200, "−100,000 sats");

    for (button, total) in [("Renew", "10,000 sats"), ("Upgrade to Lifetime", "95,000 sats")] {
        let order = browser.submit(&page.form(button)).await.leads_to();
        browser.get(&order[1..]).await.says(200, &format!("Pay {total}"));
    }
}

#[tokio::test]
async fn the_admin_pages_reach_all_that_the_ledger_offers() {
    let till = shop().await;
    let owner = till.owner().await;
    let tier = till.edit_tier("monthly", json!({})).await.replace("policies", "/admin/tiers");
    let (buyer, order) = till.buyer("monthly").await;
    let license = format!("/admin/{}", buyer.path());

    let form = owner.form(&tier, "Save tier").await.with("renewal_period_days", "1 month");
    owner
        .submit(&form.with("price_value_override", "12,000").with("updates_price", "7"))
        .await
        .leads_to();
    owner.submit(&owner.form(&tier, "Save tier").await.with("name", "Month")).await.leads_to();
    owner.get(&tier).await.says(200, "12,000 sats every month").says(200, "value=\"7\"");
    let asked = owner.submit(&owner.form(&tier, "Move subscribers to this price").await).await;
    owner.submit(&asked.form("Move all subscribers")).await.leads_to();
    owner.get(&license).await.says(200, "Moved to 12,000 sats for 1 month");
    till.edit_tier("monthly", json!({"price_sats_override": 13_000})).await;
    let asked = owner.submit(&owner.form(&license, "New price").await).await;
    owner.submit(&asked.form("Move to the present price")).await.leads_to();
    assert_eq!(buyer.ask("renew-quote", json!({})).await.ok()["due_value"], 13_000);

    let page = order.admin_path.replace("invoices", "/admin/orders");
    let refund = owner.form(&page, "Refund").await.with("keep_license", "on");
    owner.submit(&refund).await.leads_to();
    let terms = owner.form(&license, "Save license").await.with("entitlements", "beta, early");
    for _ in 0..2 {
        owner.submit(&terms.with("paid_value", "3,000")).await.leads_to();
    }
    assert_eq!(buyer.field("entitlements").await, json!(["beta", "early"]));
    assert_eq!((buyer.verdict().await.as_str(), buyer.due("lifetime").await), ("ok", 197_000));
    assert_eq!(till.get(&format!("{}/ledger", buyer.path())).await.ok()["total"], 5);
    let order_page = format!("/order/{}", text(&order.started["invoice_id"]));
    owner.get(&order_page).await.says(200, "you keep what you bought");
}

#[tokio::test]
async fn in_chromium_the_offers_the_timeline_and_a_free_renewal_can_be_read() {
    let till = shop().await;
    for (slug, name) in
        [("pass", "Year pass"), ("pass-pro", "Pro pass"), ("pro", "Pro"), ("lifetime", "Lifetime")]
    {
        till.edit_tier(slug, json!({"name": name, "updates_seconds": YEAR})).await;
    }
    till.edit_tier("monthly", json!({"price_sats_override": 0})).await;
    till.post("discount-codes", json!({"code": "TEN", "kind": "percent", "amount": 1000}))
        .await
        .ok();
    till.owner().await;
    let (buyer, _) = till.buyer("pass").await;
    buyer.renew().await;
    till.on_day(40);
    buyer.edit(json!({"max_machines": 4})).await;
    till.refund(&buyer.move_to("lifetime").await, json!({})).await.ok();
    let (free, _) = till.buyer("monthly").await;
    let link = free.subscription_when("status", "active").await["renewal_url"].take();

    let [key, free_key] = [&buyer, &free].map(|it| text(&it.license["license_key"]));
    let script = "tests/browser/ledger.py";
    python(&[
        script,
        &till.url,
        crate::support::PASSWORD,
        key,
        &buyer.path(),
        text(&link),
        free_key,
    ])
    .await;

    assert_eq!(free.ends().await, Some(100));
}

#[tokio::test]
async fn an_offer_that_has_become_free_and_costly_is_shown_again_first() {
    let till = shop().await;
    till.edit_tier("pro", json!({"name": "Pro"})).await;
    let (buyer, _) = till.buyer("pass").await;
    let (browser, key) = (Browser::new(&till.url), text(&buyer.license["license_key"]));
    let stale = browser.post("/license", &[("license_key", key)]).await.form("Upgrade to Pro");
    buyer.renew().await;

    let shown = browser.submit(&stale).await.says(409, "has changed").says(409, "20,000 sats left");
    assert_eq!(buyer.field("policy_slug").await, "pass");

    till.on_day(1);
    browser.submit(&shown.says(409, "end sooner").form("Upgrade to Pro")).await.leads_to();
    assert_eq!(buyer.field("policy_slug").await, "pro");
}
