use std::process::Stdio;

use keysat_licensing_client::{PublicKeyPem, Verifier, online};
use serde_json::json;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::support::{Process, Server, Till, doc_script, eventually, python, standin, text};
use btcpay_standin::Outage;

#[tokio::test(flavor = "multi_thread")]
async fn both_published_sdks_buy_a_key_that_verifies() {
    let (folder, btcpay) = (TempDir::new().unwrap(), standin(&keysat::Clock::system()).await);
    let process = Process::start_with(folder.path(), &[("BTCPAY_URL", btcpay.url())]);
    process.master.product("app", json!({})).await;
    process.master.connect(&btcpay).await;

    let client = online::Client::new(&process.master.url).unwrap();
    let session =
        client.start_purchase("app", &online::StartPurchaseOptions::default()).await.unwrap();
    assert_eq!(client.poll_purchase(&session.invoice_id).await.unwrap().status, "pending");
    btcpay.settle(&session.btcpay_invoice_id).await;
    let key = eventually("the key", async || {
        client.poll_purchase(&session.invoice_id).await.unwrap().license_key
    })
    .await;
    Verifier::new(PublicKeyPem::from_str(&client.fetch_pubkey().await.unwrap()).unwrap())
        .verify(&key)
        .unwrap();

    let url = process.master.url.clone();
    let buyer = tokio::spawn(async move { python(&["tests/python/sdk_buyer.py", &url]).await });
    let stored = async || {
        let pending = process.master.get("invoices?status=pending").await.ok();
        pending["invoices"][0]["provider_invoice_id"].as_str().map(str::to_owned)
    };
    btcpay.settle(&eventually("the order", stored).await).await;
    buyer.await.unwrap();
    assert_eq!(process.master.total("licenses").await, 2);
}

#[tokio::test]
async fn the_sandbox_walkthrough_runs_as_written() {
    let (folder, btcpay) = (TempDir::new().unwrap(), standin(&keysat::Clock::system()).await);
    let process = Process::start_with(
        folder.path(),
        &[("BTCPAY_SANDBOX_URL", btcpay.url()), ("KEYSAT_SANDBOX_MODE", "on")],
    );
    let agent = process
        .master
        .scoped("merchant-onboard", json!({"scopes": ["payment_providers:write"]}))
        .await;
    let mut script = tokio::process::Command::from(doc_script("docs/integrate/sandbox.md", &agent));
    let mut script = script.stdout(Stdio::piped()).kill_on_drop(true).spawn().unwrap();

    // The test plays the person whom the agent asks to open each link.
    let mut lines = BufReader::new(script.stdout.take().unwrap()).lines();
    while let Some(line) = lines.next_line().await.unwrap() {
        if let Some(url) = line.strip_prefix("Approve at ") {
            btcpay.approve(url).await;
        } else if let Some(url) = line.strip_prefix("Pay at ") {
            btcpay.settle(url.rsplit('/').next().unwrap()).await;
        }
    }

    assert!(script.wait().await.unwrap().success());
    assert_eq!(agent.total("invoices?status=settled").await, 1);
    assert_eq!(agent.total("audit?actor_kind=master").await, 1, "only the making of the key");
}

#[tokio::test]
async fn a_buyer_gets_only_what_is_on_sale_and_a_free_tier_needs_no_provider() {
    let server = Server::start().await;
    server.policy("default", json!({"public": false, "price_sats_override": 0})).await;
    for (body, status, mention) in [
        (json!({"product": "app"}), 404, "policy"),
        (json!({"product": "app", "policy_slug": "default"}), 404, "policy"),
        (json!({"product": "app", "redirect_url": "javascript:alert(1)"}), 400, "redirect_url"),
    ] {
        server.post("/v1/purchase", body).await.fails(status, mention);
    }
    server.policy("pro", json!({})).await;
    server.post("/v1/purchase", json!({"product": "app"})).await.fails(503, "provider");
    server.post("/v1/purchase", json!({"product": "app", "code": "SAVE"})).await.fails(400, "code");

    server.policy("free", json!({"price_sats_override": 0})).await;
    let order = server.order(json!({"policy_slug": "free", "buyer_email": "", "code": ""})).await;
    assert_eq!(order.started["checkout_url"], order.started["order_url"]);
    assert_eq!(server.verdict("validate", &order.started, "laptop").await, "ok");
    assert_eq!(server.view(&order).await["receipt"]["body"]["amount_sats"], 0);
}

#[tokio::test]
async fn a_fiat_price_converts_at_the_stores_rate_or_is_not_sold() {
    let till = Till::open().await;
    till.product("tool", json!({"price_currency": "USD", "price_value": 1999, "price_sats": null}))
        .await;
    till.btcpay.set_rate("USD", Some("61234.5"));
    let order = till.order(json!({"product": "tool"})).await;
    assert_eq!(till.btcpay.invoice(&order.btcpay_id).amount, "32645");
    assert_eq!(till.get(&order.admin_path).await.ok()["rate"], "61234.5");

    till.btcpay.set_rate("USD", None);
    till.post("/v1/purchase", json!({"product": "tool"})).await.fails(502, "exchange rate");
}

#[tokio::test]
async fn buyers_and_the_operator_each_get_their_own_btcpay_address() {
    let vars = [
        ("BTCPAY_BROWSER_URL", "http://127.0.0.2:1"),
        ("BTCPAY_PUBLIC_URL", "http://127.0.0.3:1/pay/"),
    ];
    let till = Till::open().await.restart_with(&vars).await;
    let order = till.order(json!({})).await;
    assert_eq!(
        order.started["checkout_url"],
        format!("http://127.0.0.3:1/pay/i/{}", order.btcpay_id)
    );
    assert!(
        text(&till.post("btcpay/connect", json!({})).await.ok()["authorize_url"])
            .starts_with(vars[0].1)
    );

    till.btcpay.set_outage(Some(Outage::Unavailable));
    let failure = till.public("purchase", json!({"product": "app"})).await.fails(502, "payment");
    assert!(
        !json!([failure, order.started, till.view(&order).await])
            .to_string()
            .contains(till.btcpay.url())
    );
}

#[tokio::test]
async fn nothing_that_a_scoped_key_reads_leads_to_the_key() {
    let (till, receiver) = (Till::open().await, crate::support::Receiver::answering(200).await);
    till.post("webhook-endpoints", json!({"url": receiver.url})).await.ok();
    let order = till.order(json!({})).await;
    till.btcpay.settle(&order.btcpay_id).await;
    let (invoice_id, paid) = (text(&order.started["invoice_id"]), till.view(&order).await);
    let reader = till.scoped("full-admin", json!({})).await;

    let search = format!("licenses/search?invoice_id={invoice_id}");
    for list in ["invoices", "provider-events", "audit", "webhook-deliveries", &search] {
        let answer = reader.get(list).await.ok();
        assert_ne!(answer["total"], 0, "{list}");
        for secret in [invoice_id, &order.btcpay_id, text(&paid["license_key"])] {
            assert!(!answer.to_string().contains(secret), "{list} shows {secret}");
        }
    }
    till.get(&format!("/v1/purchase/{}", text(&order.started["order_ref"])))
        .await
        .fails(404, "order");
    assert_eq!(till.get(&order.admin_path).await.ok()["receipt"], paid["receipt"]);
    for limit in [json!({"providers": []}), json!({"products": []})] {
        let limited = till.scoped("full-admin", limit).await;
        for list in ["invoices", "provider-events", "audit?action=order.settle"] {
            assert_eq!(limited.total(list).await, 0, "{list}");
        }
        limited.get(&order.admin_path).await.fails(404, "order");
    }

    let secrets = [&till.btcpay.live_keys()[0], &till.btcpay.webhooks()[0].secret, invoice_id]
        .map(str::to_owned);
    let till = till.restart_with(&[]).await;
    let file = std::fs::read(till.folder.path().join("keysat.db")).unwrap();
    let file = String::from_utf8_lossy(&file);
    assert!(file.contains(&order.btcpay_id) && !secrets.iter().any(|secret| file.contains(secret)));
}

#[tokio::test]
async fn recovery_needs_both_halves_and_is_limited() {
    let server = Server::start().await;
    server.policy("free", json!({"price_sats_override": 0})).await;
    let order = server.order(json!({"buyer_email": "Ann@Example.COM"})).await;
    let id = text(&order.started["invoice_id"]);
    let recover = async |id: &str, email: &str| {
        server.post("/v1/recover", json!({"invoice_id": id, "email": email})).await
    };

    assert_eq!(
        recover(&id.to_uppercase(), " ann@example.com").await.ok()["license_key"],
        order.started["license_key"]
    );
    let miss = recover(id, "other@example.com").await.fails(404, "");
    for (id, email) in
        [(text(&order.started["order_ref"]), "ann@example.com"), ("junk", "junk")].repeat(4)
    {
        assert_eq!(recover(id, email).await.body, miss);
    }
    let limited = recover(id, "ann@example.com").await;
    assert_eq!(limited.headers["retry-after"], "6");
    limited.fails(429, "try again");
    server.clock.advance(6);
    recover(id, "ann@example.com").await.ok();
}

#[tokio::test]
async fn only_the_master_chooses_where_money_goes() {
    let till = Till::open().await;
    let admin = till.scoped("full-admin", json!({})).await;
    let profile = admin
        .create("merchant-profiles", json!({"name": "Other", "brand_color": "1A73E8"}), json!({}))
        .await;
    let (path, elsewhere) = (text(&profile["path"]), json!({"merchant_profile_id": profile["id"]}));
    let product = admin.product("tool", json!({})).await;
    assert_eq!(profile["brand_color"], "#1a73e8");

    let new =
        json!({"slug": "x", "name": "X", "price_sats": 1, "merchant_profile_id": profile["id"]});
    admin.post("products", new).await.fails(403, "master");
    admin.patch(text(&product["path"]), elsewhere.clone()).await.fails(403, "master");
    for edit in [
        json!({"is_default": true}),
        json!({"post_purchase_redirect_url": "https://example.com"}),
        json!({"providers": []}),
    ] {
        admin.patch(path, edit.clone()).await.fails(403, "master");
        till.patch(path, edit).await.ok();
    }

    till.order(json!({"product": "tool"})).await;
    till.patch(text(&product["path"]), elsewhere).await.ok();
    till.post("/v1/purchase", json!({"product": "tool"})).await.fails(503, "provider");
    admin.delete(path).await.fails(409, "products");
}
