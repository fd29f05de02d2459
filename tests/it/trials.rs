use serde_json::{Value, json};

use crate::support::{Answer, Browser, Client, DAY, Order, Server, Smtp, Till, text};

pub async fn trial_tier(server: &Client, slug: &str, one_trial_each: bool) -> Value {
    let terms = json!({
        "is_trial": true, "price_value_override": 0, "duration_seconds": 14 * DAY,
        "one_trial_each": one_trial_each,
    });
    server.policy(slug, terms).await
}

pub async fn ask(server: &Client, fingerprint: &str, address: Option<&str>) -> Answer {
    let wish = json!({"product": "app", "fingerprint": fingerprint, "buyer_email": address});
    server.public("trial", wish).await
}

#[track_caller]
fn is_used(Answer { status, body, .. }: Answer) {
    assert_eq!((status, text(&body["error"])), (409, "trial_used"), "{body}");
}

#[tokio::test]
async fn a_machine_gets_one_trial_and_then_the_same_again() {
    let server = Server::start().await;
    server.policy("pro", json!({})).await;
    server.policy("paid-trial", json!({"is_trial": true, "duration_seconds": DAY})).await;
    ask(&server, "laptop", None).await.fails(404, "a price of 0");
    trial_tier(&server, "trial", false).await;
    for tier in ["pro", "paid-trial", "none"] {
        let wish = json!({"product": "app", "fingerprint": "laptop", "policy_slug": tier});
        server.public("trial", wish).await.fails(404, "trial");
    }
    ask(&server, "", None).await.fails(400, "fingerprint");

    let together = (0..8).map(|_| ask(&server, "laptop", Some("a@example.com")));
    let answers = futures_util::future::join_all(together).await;
    let first = answers[0].body.clone();
    assert!(answers.into_iter().all(|answer| answer.ok() == first));
    assert_eq!(first["expires_at"], "2030-01-15T00:00:00Z");
    assert_eq!(server.claim("validate", &first, "laptop").await["is_trial"], true);
    assert_eq!(server.verdict("validate", &first, "desktop").await, "fingerprint_mismatch");

    server.clock.advance(20 * DAY);
    assert_eq!(ask(&server, "laptop", None).await.ok(), first);
    assert_eq!(server.verdict("validate", &first, "laptop").await, "expired");
    let other = ask(&server, "desktop", Some("a@example.com")).await.ok();
    server
        .post(&format!("licenses/{}/replace-key", text(&other["license_id"])), json!({}))
        .await
        .ok();
    is_used(ask(&server, "desktop", None).await);
    assert_eq!(server.total("licenses").await, 2);

    for n in 0..27 {
        ask(&server, &n.to_string(), None).await.ok();
    }
    ask(&server, "one more", None).await.fails(429, "");
}

#[tokio::test]
async fn the_first_payment_takes_a_trial_from_whoever_knew_the_fingerprint() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    trial_tier(&till, "trial", false).await;
    till.policy("pro", json!({})).await;
    let trial = ask(&till, "laptop", Some("stranger@example.com")).await.ok();
    let upgrade = async |address: &str| {
        let wish = json!({
            "license_key": trial["license_key"], "target_policy_slug": "pro",
            "buyer_email": address,
        });
        till.public("upgrade", wish).await
    };
    upgrade("no address").await.fails(400, "buyer_email");
    let strangers = Order::of(upgrade("stranger@example.com").await.ok());
    let order = Order::of(upgrade("payer@example.com").await.ok());
    let page = format!("/order/{}", text(&order.started["invoice_id"]));
    Browser::new(&till.url).get(&page).await.says(200, "Your license key will appear");

    let paid = till.pay(&order).await;

    Browser::new(&till.url).get(&page).await.says(200, "replaces your trial");
    assert_eq!(paid["license_id"], trial["license_id"]);
    assert_eq!(till.verdict("validate", &paid, "laptop").await, "ok");
    assert_eq!(till.verdict("validate", &trial, "laptop").await, "revoked");
    till.public("license", json!({"license_key": trial["license_key"]}))
        .await
        .fails(400, "replaced");
    is_used(ask(&till, "laptop", None).await);
    assert!(till.view(&strangers).await["license_key"].is_null());
    assert_eq!(till.license_field(&paid, "buyer_email").await, "payer@example.com");
    let mail = smtp.next().await.to_string();
    assert!(
        mail.contains("payer@example.com") && mail.contains(text(&paid["license_key"])),
        "{mail}"
    );
    assert!(!mail.contains("stranger") && !mail.contains("keeps working"), "{mail}");

    till.post(&format!("{}/refund", order.admin_path), json!({})).await.ok();
    assert_eq!(till.claim("validate", &paid, "laptop").await["is_trial"], true);
    is_used(ask(&till, "laptop", None).await);
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test]
async fn a_renewal_link_hands_a_trial_to_its_payer_once() {
    let till = Till::open().await;
    till.yearly("yearly", json!({"trial_days": 7})).await;
    let trial = ask(&till, "laptop", Some("stranger@example.com")).await.ok();
    let link = till.subscription_when(&trial, "status", "active").await["renewal_url"].take();
    let pay_by_link = async || {
        let page = Browser::new(&till.url).get(text(&link).strip_prefix(&till.url).unwrap()).await;
        let invoice_id = page.leads_to().rsplit('/').next().unwrap().to_owned();
        let provider_invoice_id = till.btcpay.invoices().pop().unwrap().id;
        let started = json!({
            "invoice_id": invoice_id, "provider_invoice_id": provider_invoice_id, "order_ref": "",
        });
        till.pay(&Order::of(started)).await
    };

    let (first, second) = (pay_by_link().await, pay_by_link().await);

    assert_eq!(till.verdict("validate", &first, "laptop").await, "ok");
    assert_eq!(till.verdict("validate", &trial, "laptop").await, "revoked");
    assert!(second["license_key"].is_null() && second["replaces_key"] == false);
    assert!(till.license_field(&first, "buyer_email").await.is_null());
}

#[tokio::test]
async fn one_trial_each_holds_however_a_trial_began_and_never_for_money() {
    let till = Till::open().await;
    assert_eq!(till.policy("pro", json!({})).await["one_trial_each"], false);
    trial_tier(&till, "trial", true).await;
    trial_tier(&till, "lax", false).await;
    till.yearly("yearly", json!({"trial_days": 7, "one_trial_each": true})).await;
    till.policy("paid-trial", json!({"is_trial": true, "one_trial_each": true})).await;
    let order = async |tier: &str, address: &str| {
        let wish = json!({"product": "app", "policy_slug": tier, "buyer_email": address});
        till.public("purchase", wish).await
    };
    let first = order("lax", "a@example.com").await.ok();
    assert_eq!(till.verdict("validate", &first, "laptop").await, "ok");

    is_used(order("trial", " A@Example.com").await);
    is_used(ask(&till, "desktop", Some("a@example.com")).await);
    is_used(ask(&till, "laptop", None).await);
    let second = order("trial", "b@example.com").await.ok();
    for route in ["validate", "lease", "machines/activate"] {
        assert_eq!(till.verdict(route, &second, "laptop").await, "trial_used");
    }
    assert_eq!(till.verdict("validate", &second, "tablet").await, "ok");
    till.verdict("machines/deactivate", &second, "tablet").await;
    assert_eq!(till.verdict("validate", &second, "tablet").await, "ok");

    let returning = till.pay(&Order::of(order("yearly", "a@example.com").await.ok())).await;
    assert_eq!(
        till.license_field(&returning, "expires_at").await,
        json!(till.clock.now() + 365 * DAY)
    );
    let free_days = order("yearly", "c@example.com").await.ok();
    assert_eq!(till.verdict("validate", &free_days, "laptop").await, "trial_used");
    till.pay(&till.renewal(&free_days).await).await;
    let (paid_trial, lax) = (
        till.buy(json!({"policy_slug": "paid-trial"})).await,
        order("lax", "a@example.com").await.ok(),
    );
    let given = till.license(json!({"policy_slug": "trial", "buyer_email": "a@example.com"})).await;
    for license in [returning, free_days, paid_trial, lax, given] {
        assert_eq!(till.verdict("validate", &license, "laptop").await, "ok", "{license}");
    }

    till.product("other", json!({})).await;
    let terms = json!({
        "product_slug": "other", "is_trial": true, "price_value_override": 0,
        "one_trial_each": true,
    });
    till.policy("trial", terms).await;
    let wish = json!({"product": "other", "fingerprint": "laptop", "buyer_email": "a@example.com"});
    till.public("trial", wish).await.ok();
}

#[tokio::test]
async fn the_seller_allows_another_trial() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let product = server.get("products").await.ok()["products"][0]["id"].take();
    let page = format!("/admin/products/{}/tier?kind=trial", text(&product));
    let form = owner.form(&page, "Create tier").await;
    owner.submit(&form.with("name", "Trial").with("slug", "trial")).await.leads_to();
    let first = ask(&server, "laptop", Some("a@example.com")).await.ok();
    is_used(ask(&server, "desktop", Some("a@example.com")).await);

    let page = format!("/admin/licenses/{}", text(&first["license_id"]));
    owner.submit(&owner.form(&page, "Allow another trial").await).await.leads_to();

    let second = ask(&server, "laptop", Some("a@example.com")).await.ok();
    assert_ne!(second["license_id"], first["license_id"]);
    assert_eq!(server.verdict("validate", &second, "laptop").await, "ok");
    assert_eq!(ask(&server, "laptop", None).await.ok(), second);
    assert_eq!(server.total("audit?action=license.allow_trial").await, 1);
}
