//! A provider that makes no invoice: what the operator learns, and what the buyer is told.

use std::time::Duration;

use btcpay_standin::{Outage, Wallet};
use serde_json::{Value, json};

use crate::support::{Answer, Browser, Client, PASSWORD, Smtp, Till, Zaprite, python, text};

const PLAIN: &str = "payment service cannot take this order";

async fn purchase(till: &Till) -> Answer {
    till.public("purchase", json!({"product": "app"})).await
}

async fn health(client: &Client) -> Value {
    client.get("provider-health").await.ok()["providers"].take()
}

async fn provider_page(till: &Till) -> String {
    let status = till.get("btcpay/status").await.ok();
    format!("/admin/providers/{}", text(&status["merchant_profile_id"]))
}

#[tokio::test]
async fn the_pages_name_the_cause_and_do_not_wait_for_a_silent_btcpay() {
    let till = Till::open_with(&[("BTCPAY_TIMEOUT_SECONDS", "600")]).await;
    let (owner, page) = (till.owner().await, provider_page(&till).await);
    let both_say = async |words| {
        for path in ["/admin/", &page] {
            let shown = tokio::time::timeout(Duration::from_secs(30), owner.get(path)).await;
            shown.expect("the page waits for BTCPay").says(200, words);
        }
    };

    till.btcpay.set_synced(false);
    both_say("still syncing").await;
    till.btcpay.set_synced(true);
    till.btcpay.set_wallet(Wallet::Missing);
    both_say("no wallet").await;
    both_say("Cannot sell").await;
    till.btcpay.set_wallet(Wallet::LightningOnly);
    assert!(!owner.get("/admin/").await.says(200, "Connected").html.contains("role=\"alert\""));
    till.btcpay.set_outage(Some(Outage::Silence));
    both_say("did not answer within").await;
    assert!(till.btcpay.invoices().is_empty());
}

#[tokio::test]
async fn the_operator_gets_the_reason_and_every_buyer_a_plain_sentence() {
    let till = Till::open().await;
    till.yearly("basic", json!({})).await;
    till.yearly("pro", json!({"price_sats_override": 90_000})).await;
    let license = till.buy(json!({"policy_slug": "basic"})).await;
    let subscription = till.subscription_when(&license, "status", "active").await;
    let link = text(&subscription["renewal_url"]).replace(&till.url, "");
    till.btcpay.set_wallet(Wallet::Missing);

    let (buyer, key) = (Browser::new(&till.url), text(&license["license_key"]));
    for answer in [
        purchase(&till).await,
        till.public("renew", json!({"license_key": key})).await,
        till.tier_wish("upgrade", &license, "pro").await,
    ] {
        assert!(!answer.fails(502, PLAIN).to_string().contains("linked"));
    }
    for shown in [
        buyer.post("/buy/app", &[("policy", "pro")]).await,
        buyer.get(&link).await,
        buyer.post("/license", &[("license_key", key), ("renew", "on")]).await,
        buyer.post("/license", &[("license_key", key), ("tier", "pro")]).await,
    ] {
        assert!(!shown.says(502, PLAIN).html.contains("linked"));
    }

    let (owner, reason) = (till.owner().await, "No wallet has been linked");
    let failed = till.get("invoices?status=invalid").await.ok()["invoices"][0].take();
    assert!(text(&failed["failure"]).contains(reason), "{failed}");
    let order_page = format!("/admin/orders/{}", text(&failed["order_ref"]));
    for page in ["/admin/", &provider_page(&till).await, &order_page] {
        owner.get(page).await.says(200, reason);
    }
    till.btcpay.set_wallet(Wallet::Regtest);
    purchase(&till).await.ok();
    assert!(health(&till).await[0]["last_failure"].is_null());
}

#[tokio::test]
async fn a_reason_is_short_and_holds_no_secret() {
    let till = Till::open().await;
    let order = till.order(json!({})).await;
    let (key, link) = (till.btcpay.live_keys().remove(0), text(&order.started["order_url"]));
    let secrets =
        [&*key, &order.btcpay_id, link, text(&order.started["invoice_id"]), "macaroon=ab"];
    till.btcpay.set_log_line(&format!("({}) {}", secrets.join(", "), "and so on ".repeat(900)));
    till.btcpay.set_synced(false);

    purchase(&till).await.fails(502, PLAIN);

    let reader = till.scoped("read-only", json!({})).await;
    let failed = reader.get("invoices").await.ok();
    for reason in [&failed["invoices"][0]["failure"], &health(&reader).await[0]["last_failure"]] {
        let reason = text(reason);
        assert!(reason.contains("Full node not available") && reason.contains("and so on"));
        assert!(reason.len() < 600 && !secrets.iter().any(|it| reason.contains(it)), "{reason}");
    }
    let limited = till.scoped("read-only", json!({"providers": ["zaprite"]})).await;
    assert_eq!(health(&limited).await, json!([]));
    let seen = health(&till.scoped("read-only", json!({"products": []})).await).await[0].take();
    assert!(seen["problem"].is_string() && seen["last_failure"].is_null(), "{seen}");
}

#[tokio::test]
async fn a_missing_rate_and_a_failure_that_another_provider_covered_are_on_record() {
    let till = Till::open().await;
    till.product("tool", json!({"price_currency": "USD", "price_value": 900, "price_sats": null}))
        .await;
    let zaprite = Zaprite::connected_to(&till).await;
    till.btcpay.set_rate("USD", None);
    till.order(json!({"product": "tool"})).await;
    zaprite.world().is_down = true;
    till.public("purchase", json!({"product": "tool"})).await.fails(502, PLAIN);

    let all = health(&till).await;
    assert!(text(&all[0]["last_failure"]).contains("RateUnavailable"), "{all}");
    assert!(text(&all[1]["last_failure"]).contains("The stand-in says no"), "{all}");
}

#[tokio::test]
async fn an_untrusted_certificate_is_named() {
    // The handshake fails before anything is said, so any TLS server will do.
    let stranger = Smtp::with_security("tls").await;
    let url = format!("https://127.0.0.1:{}", stranger.settings["port"]);
    let till = Till::open().await.restart_with(&[("BTCPAY_URL", &url)]).await;

    assert!(!purchase(&till).await.fails(502, PLAIN).to_string().contains("certificate"));

    let all = health(&till).await;
    assert!(text(&all[0]["last_failure"]).contains("certificate is not trusted"), "{all}");
}

#[tokio::test]
async fn dust_is_explained_unless_lightning_or_another_provider_takes_it() {
    let till = Till::open().await;
    till.policy("basic", json!({})).await;
    till.policy("pro", json!({"price_sats_override": 50_200})).await;
    let code = json!({"code": "NEARLY", "kind": "fixed_sats", "amount": 49_900, "max_uses": 1});
    till.post("discount-codes", code).await.ok();
    let license = till.buy(json!({"policy_slug": "basic"})).await;
    let coded = json!({"product": "app", "policy_slug": "basic", "code": "NEARLY"});

    till.tier_wish("upgrade", &license, "pro").await.fails(400, "200 sats is too little");
    till.public("purchase", coded.clone()).await.fails(400, "100 sats is too little");
    let form = [("license_key", text(&license["license_key"])), ("tier", "pro")];
    Browser::new(&till.url).post("/license", &form).await.says(400, "too little");
    assert_eq!(till.license_field(&license, "policy_slug").await, "basic");
    assert!(text(&till.get("invoices").await.ok()["invoices"][0]["failure"]).contains("dust"));
    assert!(health(&till).await[0]["last_failure"].is_null(), "the store itself is well");

    let zaprite = Zaprite::connected_to(&till).await;
    zaprite.world().is_down = true;
    till.public("purchase", coded.clone()).await.fails(400, "too little");
    zaprite.world().is_down = false;
    assert_eq!(till.view(&till.order(coded).await).await["provider"], "zaprite");
    till.btcpay.set_lightning(true);
    let upgrade = till.tier_wish("upgrade", &license, "pro").await.ok();
    assert_eq!(till.btcpay.invoice(text(&upgrade["provider_invoice_id"])).amount, "200");
}

#[tokio::test]
async fn the_pages_about_trouble_and_refunds_fit_a_phone_in_chromium() {
    let till = Till::open_with(&[("BTCPAY_BROWSER_URL", "https://127.0.0.1:1")]).await;
    till.owner().await;
    let order = till.order(json!({})).await;
    till.pay(&order).await;
    till.post(&format!("{}/refund", order.admin_path), json!({})).await.ok();
    till.btcpay.set_wallet(Wallet::Missing);
    purchase(&till).await.fails(502, PLAIN);
    let orders = till.get("invoices").await.ok();
    let page =
        |place: usize| format!("/admin/orders/{}", text(&orders["invoices"][place]["order_ref"]));

    let (script, link) = ("tests/browser/provider_trouble.py", text(&order.started["order_url"]));
    python(&[script, &till.url, PASSWORD, link, &page(0), &page(1), &provider_page(&till).await])
        .await;
}
