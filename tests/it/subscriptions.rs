//! The clock starts on 1 January 2030.

use serde_json::{Value, json};

use crate::support::{Browser, DAY, Till, eventually, text};

async fn ends(till: &Till, license: &Value) -> String {
    text(&till.license_field(license, "expires_at").await).replace("T00:00:00Z", "")
}

#[tokio::test]
async fn a_renewal_extends_from_the_expiry_unless_it_has_lapsed() {
    let till = Till::open().await;
    // So that no leap day falls in a year that is counted.
    till.go_to("2033-01-01");
    let policy = till.yearly("pro", json!({"grace_period_days": 10})).await;
    let [early, in_grace, late] =
        [till.buy(json!({})).await, till.buy(json!({})).await, till.buy(json!({})).await];
    till.patch(text(&policy["path"]), json!({"price_sats_override": 99_000})).await.ok();
    till.record_events().await;
    assert_eq!(ends(&till, &early).await, "2034-01-01");

    till.go_to("2033-11-01");
    let paid = till.pay(&till.renewal(&early).await).await;
    assert_eq!(
        (&paid["receipt"]["body"]["kind"], &paid["amount_sats"]),
        (&json!("renewal"), &json!(50_000))
    );
    assert_eq!(ends(&till, &early).await, "2035-01-01");

    till.go_to("2034-01-05");
    till.subscription_when(&in_grace, "status", "past_due").await;
    assert_eq!(till.claim("validate", &in_grace, "pc").await["in_grace_period"], true);
    till.pay(&till.renewal(&in_grace).await).await;
    assert_eq!(ends(&till, &in_grace).await, "2035-01-01");

    till.go_to("2034-04-01");
    till.subscription_when(&late, "status", "lapsed").await;
    assert_eq!(till.verdict("validate", &late, "pc").await, "expired");
    till.pay(&till.renewal(&late).await).await;
    assert_eq!(ends(&till, &late).await, "2035-04-01");
    assert_eq!(till.verdict("validate", &late, "pc").await, "ok");
    assert_eq!(till.total("subscriptions?status=active").await, 3);
    assert_eq!(till.events("subscription.lapsed").await.len(), 1);
}

#[tokio::test]
async fn a_trial_eats_no_paid_time_and_its_key_lasts_through_three_renewals() {
    let till = Till::open().await;
    till.yearly("pro", json!({"trial_days": 30})).await;
    let trial = till.order(json!({})).await.started;
    assert_eq!(till.claim("validate", &trial, "pc").await["is_trial"], true);
    assert_eq!(ends(&till, &trial).await, "2030-01-31");

    for (day, end) in
        [("2030-01-10", "2031-01-31"), ("2031-01-30", "2032-01-31"), ("2032-01-30", "2033-01-30")]
    {
        till.go_to(day);
        till.pay(&till.renewal(&trial).await).await;
        let answer = till.claim("validate", &trial, "pc").await;
        assert_eq!((&answer["is_trial"], &text(&answer["expires_at"])[..10]), (&json!(false), end));
        assert_ne!(text(&answer["license_key"]), text(&trial["license_key"]));
    }
    assert_eq!(till.total("licenses").await, 1);

    till.post("discount-codes", json!({"code": "HALF", "kind": "percent", "amount": 5000}))
        .await
        .ok();
    till.go_to("2033-01-01");
    assert_eq!(ends(&till, &till.buy(json!({"code": "HALF"})).await).await, "2034-01-31");
}

#[tokio::test]
async fn after_a_month_off_there_is_one_notice_whose_link_renews_without_the_key() {
    let till = Till::open().await;
    till.policy("weekly", json!({"is_recurring": true, "renewal_period_days": 7})).await;
    let license = till.buy(json!({"buyer_email": "buyer@example.com"})).await;
    till.record_events().await;
    let Till { server, btcpay } = till;
    let server = server.restart_after(30 * DAY, &[("BTCPAY_URL", btcpay.url())]).await;
    let till = Till { server, btcpay };
    till.subscription_when(&license, "status", "lapsed").await;
    let till = till.restart_with(&[]).await;
    till.btcpay.lose_webhooks(true);

    let [notice] = &till.notices(1).await[..] else { panic!("more than one notice") };
    assert_eq!(till.total("invoices").await, 1);
    let (buyer, link) = (Browser::new(&till.url), text(&notice["renewal_url"]));
    let page = buyer.get(&link[link.find("/renew/").unwrap()..]).await.leads_to();
    till.btcpay.settle(&till.btcpay.invoices()[1].id).await;
    till.clock.advance(10);
    till.subscription_when(&license, "status", "active").await;

    assert_eq!((till.total("licenses").await, till.total("invoices").await), (1, 2));
    assert_eq!(ends(&till, &license).await, "2030-02-07T00:00:10Z");
    let shown = buyer.get(&page[2..]).await.says(200, "up to date");
    assert!(!shown.html.contains("LIC1") && !shown.html.contains("buyer@"));
    let invoice_id = page.rsplit('/').next().unwrap();
    assert!(till.get(&format!("/v1/purchase/{invoice_id}")).await.ok()["license_key"].is_null());
    till.public("recover", json!({"invoice_id": invoice_id, "email": "buyer@example.com"}))
        .await
        .fails(404, "no such");
}

#[tokio::test]
async fn cancelling_keeps_the_paid_time_and_paying_takes_it_back() {
    let till = Till::open().await;
    till.yearly("pro", json!({"grace_period_days": 10})).await;
    let [by_buyer, by_admin] = [till.buy(json!({})).await, till.license(json!({})).await];
    till.record_events().await;
    let id = till.subscription_when(&by_admin, "status", "active").await["id"].take();
    let owner = till.owner().await;
    for _ in 0..2 {
        till.public("subscriptions/cancel", json!({"license_key": by_buyer["license_key"]}))
            .await
            .ok();
        owner
            .post(&format!("/admin/subscriptions/cancel?row={}", text(&id)), &[("confirmed", "on")])
            .await
            .leads_to();
    }
    assert_eq!(till.events("subscription.cancelled").await.len(), 2);

    till.go_to("2030-12-31");
    assert_eq!(till.verdict("validate", &by_buyer, "pc").await, "ok");
    till.pay(&till.renewal(&by_admin).await).await;
    till.go_to("2031-01-01");
    assert_eq!(till.verdict("validate", &by_buyer, "pc").await, "expired");
    till.go_to("2032-01-02");
    till.subscription_when(&by_admin, "status", "past_due").await;
    assert_eq!(till.notices(1).await.len(), 1);
    till.act(&by_admin, "revoke").await.ok();
    till.subscription_when(&by_admin, "status", "cancelled").await;
}

#[tokio::test]
async fn an_archived_policy_skips_its_renewal_and_says_so() {
    let till = Till::open().await;
    let policy = till.yearly("pro", json!({})).await;
    let license = till.buy(json!({})).await;
    till.record_events().await;
    till.patch(text(&policy["path"]), json!({"archived": true})).await.ok();

    till.go_to("2030-12-26");

    let skipped =
        eventually("the event", async || till.events("subscription.renewal_skipped").await.pop())
            .await;
    assert_eq!(skipped["reason"], "policy_archived");
    assert!(till.events("subscription.renewal_pending").await.is_empty());
    till.public("renew", json!({"license_key": license["license_key"]}))
        .await
        .fails(409, "no longer offers");
}

#[tokio::test]
async fn two_paid_orders_for_one_renewal_give_one_period_until_the_seller_accepts_both() {
    let till = Till::open().await;
    till.policy("timed", json!({"duration_seconds": 10 * DAY})).await;
    let license = till.buy(json!({})).await;
    let [first, second] = [till.renewal(&license).await, till.renewal(&license).await];

    till.pay(&first).await;
    till.btcpay.settle(&second.btcpay_id).await;

    till.polls_to(&second, "invalid", Some("refund_due")).await;
    assert_eq!(ends(&till, &license).await, "2030-01-21");
    till.post(&format!("{}/accept", second.admin_path), json!({})).await.ok();
    assert_eq!(ends(&till, &license).await, "2030-01-31");
}
