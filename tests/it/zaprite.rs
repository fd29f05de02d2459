use serde_json::{Value, json};

use crate::support::{
    Browser, DAY, MASTER_KEY, Server, Till, Zaprite, eventually, output_meanwhile, text,
};

#[tokio::test]
async fn a_card_is_charged_in_dollars_and_a_failing_provider_gives_way() {
    let till = Till::open().await;
    let zaprite = Zaprite::start().await;
    let owner = till.owner().await;
    let product = till
        .product("tool", json!({"price_sats": null, "price_currency": "USD", "price_value": 4900}))
        .await;
    let page = format!("/admin/providers/{}", text(&product["merchant_profile_id"]));
    let connect = async |key| {
        owner
            .post(&format!("{page}/zaprite"), &[("api_key", key), ("base_url", &zaprite.url)])
            .await
    };
    connect("wrong").await.says(400, "does not accept");
    connect(Zaprite::KEY).await.leads_to();
    Browser::new(&till.url).get("/buy/tool").await.says(200, "Card, through Zaprite");
    let through =
        async || till.view(&till.order(json!({"product": "tool"})).await).await["provider"].take();
    assert_eq!(through().await, "btcpay");
    owner.post(&page, &[("name", "Shop"), ("providers", "zaprite")]).await.leads_to();
    zaprite.world().is_down = true;
    assert_eq!(through().await, "btcpay");
    zaprite.world().is_down = false;

    let order = till.order(json!({"product": "tool"})).await;
    let sent = zaprite.world().orders[0].clone();
    assert_eq!(
        (&sent["totalAmount"], &sent["currency"], &sent["checkoutUrl"]),
        (&json!(4900), &json!("USD"), &order.started["checkout_url"])
    );
    let url = text(&zaprite.world().webhooks[0]["url"]).replace(&till.url, "");
    till.post(&format!("{url}x"), json!({"orderId": order.btcpay_id})).await.fails(401, "token");
    till.post(&url, json!({"orderId": order.btcpay_id, "data": {"status": "PAID"}})).await.ok();
    assert_eq!(till.view(&order).await["status"], "pending");
    zaprite.change(&order.btcpay_id, json!({"status": "PAID"})).await;

    assert_eq!(till.verdict("validate", &till.view(&order).await, "pc").await, "ok");
    owner.get("/admin/").await.says(200, "49.00 <small>USD");
    till.post(&format!("{}/refund", order.admin_path), json!({})).await.fails(400, "elsewhere");
    assert!(!till.get("zaprite/status").await.ok().to_string().contains("token"));
    assert!(!till.get("audit").await.ok().to_string().contains(Zaprite::KEY));
    owner.post(&format!("{page}/zaprite-off"), &[("confirmed", "on")]).await.leads_to();
    assert_eq!(through().await, "btcpay");
}

#[tokio::test]
async fn either_spelling_settles_and_whatever_is_doubtful_does_not() {
    let server = Server::start().await;
    let zaprite = Zaprite::connected_to(&server).await;
    let paid = |status, amount| json!([{"status": status, "amountInOrderCurrency": amount}]);
    for (fields, status, attention) in [
        (json!({"status": "PAID", "totalAmount": null, "amount": 50_000}), "settled", None),
        (json!({"status": "OVERPAID"}), "settled", None),
        (json!({"status": "COMPLETE", "transactions": paid("CONFIRMED", 50_000)}), "settled", None),
        (json!({"status": "COMPLETE", "paidAt": "2030-01-01"}), "settled", None),
        (json!({"status": "COMPLETE"}), "invalid", Some("mismatch")),
        (
            json!({
                "status": "COMPLETE",
                "paidAt": "2030-01-01",
                "transactions": paid("PENDING", 50_000),
            }),
            "invalid",
            Some("mismatch"),
        ),
        (json!({"status": "PAID", "totalAmount": null}), "invalid", Some("mismatch")),
        (json!({"status": "PAID", "amount": 1}), "invalid", Some("mismatch")),
        (json!({"status": "PAID", "currency": "USD"}), "invalid", Some("mismatch")),
        (json!({"status": "PROCESSING"}), "pending", None),
        (json!({"status": "UNDERPAID", "transactions": paid("CONFIRMED", 100)}), "pending", None),
    ] {
        let order = server.order(json!({})).await;
        zaprite.change(&order.btcpay_id, fields.clone()).await;
        let seen = server.get(&order.admin_path).await.ok();
        assert_eq!(
            (text(&seen["status"]), seen["attention"].as_str()),
            (status, attention),
            "{fields}"
        );
    }
    server.clock.advance(3600);
    eventually("the deadline", async || {
        (server.total("invoices?status=expired").await == 1).then_some(())
    })
    .await;
    assert_eq!(server.total("licenses").await, 4);
}

#[tokio::test]
async fn a_transaction_without_a_converted_amount_counts_in_the_orders_currency_only() {
    let server = Server::start().await;
    let zaprite = Zaprite::connected_to(&server).await;
    let paid = |amount, currency| {
        json!({
            "status": "CONFIRMED", "amountInOrderCurrency": null,
            "amount": amount, "currency": currency,
        })
    };
    let odd = json!({"status": null, "amount": "?", "amountInOrderCurrency": 0.5});
    for (transactions, paid_at, status, paid_sats) in [
        (json!([paid(50_000, "BTC"), odd, null]), None, "settled", 50_000),
        (json!([paid(100, "BTC")]), Some("2030-01-01"), "invalid", 100),
        (json!([paid(90_000, "USD")]), Some("2030-01-01"), "settled", 50_000),
        (json!([paid(90_000, "USD")]), None, "invalid", 0),
    ] {
        let order = server.order(json!({})).await;
        let fields = json!({"status": "COMPLETE", "transactions": transactions, "paidAt": paid_at});
        zaprite.change(&order.btcpay_id, fields.clone()).await;
        let seen = server.get(&order.admin_path).await.ok();
        assert!(seen["status"] == status && seen["paid_sats"] == paid_sats, "{fields} {seen}");
    }
}

#[tokio::test]
async fn a_read_only_key_is_refused() {
    let (server, zaprite) = (Server::start().await, Zaprite::start().await);
    let key = json!({"api_key": Zaprite::READ_ONLY_KEY, "base_url": zaprite.url});
    server.post("zaprite/connect", key).await.fails(400, "read-only");
    assert_eq!(server.get("zaprite/status").await.ok()["connected"], false);
}

#[tokio::test]
async fn our_webhook_is_found_on_any_page() {
    let (server, zaprite) = (Server::start().await, Zaprite::start().await);
    zaprite.world().webhooks.extend((0..4).map(|id| json!({"id": id.to_string(), "url": null})));
    let key = json!({"api_key": Zaprite::KEY, "base_url": zaprite.url});
    server.post("zaprite/connect", key).await.ok();

    let mut doctor = server.keysat();
    doctor.args(["doctor", "payments"]).env("KEYSAT_PUBLIC_URL", &server.url);
    doctor.env("KEYSAT_ADMIN_API_KEY", MASTER_KEY);

    let report = output_meanwhile(doctor).await;
    assert!(report.contains("it is registered"), "{report}");
}

async fn subscribed() -> (Server, Zaprite, Value) {
    let server = Server::start().await;
    let zaprite = Zaprite::connected_to(&server).await;
    server.yearly("pro", json!({})).await;
    server.record_events().await;
    let license = subscribe(&server, &zaprite, true).await;
    (server, zaprite, license)
}

async fn subscribe(server: &Server, zaprite: &Zaprite, saves_card: bool) -> Value {
    let order = server.order(json!({"buyer_email": "buyer@example.com"})).await;
    if saves_card {
        zaprite.save_card(&order.btcpay_id);
    }
    zaprite.change(&order.btcpay_id, json!({"status": "PAID"})).await;
    server.view(&order).await
}

async fn renews(server: &Server, license: &Value) {
    eventually("the renewal", async || {
        server.clock.advance(10);
        (server.license_field(license, "expires_at").await != license["license_expires_at"])
            .then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_saved_card_renews_once_though_the_daemon_was_off_and_the_answer_was_lost() {
    let (server, zaprite, license) = subscribed().await;
    let without_card = subscribe(&server, &zaprite, false).await;
    zaprite.world().loses_answers = true;

    let server = server.restart_after(395 * DAY, &[]).await;
    renews(&server, &license).await;

    let server = server.restart_after(DAY, &[]).await;
    let all = server.notices(3).await;
    let reasons = |of: &Value| -> Vec<_> {
        all.iter()
            .filter(|it| it["license_id"] == of["license_id"])
            .map(|it| text(&it["reason"]))
            .collect()
    };
    assert_eq!(reasons(&license), ["card_will_be_charged"]);
    assert_eq!(reasons(&without_card), ["card_will_be_charged", "card_failed"]);
    assert_eq!(zaprite.world().charges, 1);
    assert_eq!(server.verdict("validate", &license, "pc").await, "ok");
}

#[tokio::test]
async fn an_outage_is_waited_out_and_a_declined_card_falls_back_to_the_link() {
    let (server, zaprite, license) = subscribed().await;
    zaprite.world().is_down = true;
    server.go_to("2030-12-31");
    let next_try = || {
        server
            .database()
            .query_row("SELECT charge_at FROM subscriptions", [], |row| {
                row.get::<_, Option<i64>>(0)
            })
            .unwrap()
    };
    eventually("a later try", async || next_try().filter(|at| *at > server.clock.now().unix()))
        .await;
    zaprite.world().is_down = false;
    server.clock.advance(3600);
    renews(&server, &license).await;

    zaprite.world().declines = true;
    server.go_to("2031-12-31");
    eventually("the notice", async || {
        server.notices(1).await.pop().filter(|it| it["reason"] == "card_failed")
    })
    .await;
    server.go_to("2032-02-01");
    server.subscription_when(&license, "status", "lapsed").await;
    assert_eq!(zaprite.world().charges, 2);
}
