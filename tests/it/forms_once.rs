//! A form that is sent twice acts once, and a `HEAD` not at all.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Browser, Form, PASSWORD, Server, Shown, Smtp, Till, eventually, text};

/// Sends it twice at once and then again, and returns the one place that all three lead to.
async fn thrice(browser: &Browser, form: &Form) -> String {
    let (first, second) = tokio::join!(browser.submit(form), browser.submit(form));
    let places = [first, second, browser.submit(form).await].map(place);
    assert!(places.iter().all(|place| *place == places[0]), "{}: {places:?}", form.action);
    places[0].clone()
}

/// A redirect's path, a page's secret, or a file.
fn place(shown: Shown) -> String {
    if shown.status == 303 {
        return shown.leads_to();
    }
    let html = shown.says(200, "").html;
    let secret = html.split("<pre id=\"text-1\">").nth(1).and_then(|rest| rest.split('<').next());
    secret.unwrap_or(&html).into()
}

fn page_of(license: &Value) -> String {
    format!("/admin/licenses/{}", text(&license["license_id"]))
}

async fn issue_page(server: &Server) -> String {
    let products = server.get("products").await.ok();
    format!("/admin/products/{}/issue", text(&products["products"][0]["id"]))
}

async fn confirmation(browser: &Browser, page: &str, [button, verb]: [&str; 2]) -> Form {
    browser.submit(&browser.form(page, button).await).await.form(verb)
}

#[tokio::test]
async fn the_buy_form_makes_one_order_for_one_choice() {
    let till = Till::open().await;
    for tier in ["basic", "pro"] {
        till.policy(tier, json!({})).await;
    }
    let code = json!({"code": "ONE", "kind": "free_license", "max_uses": 1});
    till.post("discount-codes", code).await.ok();
    let buyer = Browser::new(&till.url);
    let form = buyer.form("/buy/app", "Continue").await;

    buyer.submit(&form.with("code", "ONF")).await.says(400, "");
    let free = thrice(&buyer, &form.with("code", "ONE")).await;
    let basic = thrice(&buyer, &form).await;
    assert_ne!(thrice(&buyer, &form.with("policy", "pro")).await, basic);
    assert_ne!(thrice(&buyer, &buyer.form("/buy/app", "Continue").await).await, basic);

    let till = till.restart_with(&[]).await;
    let buyer = Browser::new(&till.url);
    assert_eq!(buyer.submit(&form.with("code", "ONE")).await.leads_to(), free);
    buyer.get(free.trim_start_matches("..")).await.says(200, "LIC1-");
    assert_eq!(till.total("invoices").await, 4);
}

#[tokio::test]
async fn strangers_on_a_sellers_own_site_never_share_an_order() {
    let till = Till::open().await;
    let copied = Browser::new(&till.url).form("/buy/app", "Continue").await;
    for (form, header) in [
        (copied.with_all("form_token", &[]), ("origin", "null")),
        (copied.with("form_token", "x"), ("origin", "null")),
        (copied.clone(), ("origin", "https://seller.example")),
        (copied.clone(), ("sec-fetch-site", "cross-site")),
    ] {
        let mut buyer = Browser::new(&till.url);
        buyer.headers.insert(header.0, header.1.parse().unwrap());
        assert_ne!(buyer.submit(&form).await.leads_to(), buyer.submit(&form).await.leads_to());
    }
}

#[tokio::test]
async fn the_buyers_page_acts_once() {
    let till = Till::open().await;
    till.yearly("basic", json!({})).await;
    till.yearly("pro", json!({"name": "Pro", "price_sats_override": 80_000})).await;
    let license = till.buy(json!({"policy_slug": "basic"})).await;
    till.claim("validate", &license, "laptop").await;
    let buyer = Browser::new(&till.url);
    let page = buyer.post("/license", &[("license_key", text(&license["license_key"]))]).await;

    thrice(&buyer, &page.form("Renew")).await;
    thrice(&buyer, &page.form("Upgrade to Pro")).await;
    assert_eq!(till.total("invoices").await, 3);
    for _ in 0..2 {
        buyer.submit(&page.form("Free seat")).await.says(200, "The seat is free");
    }
}

#[tokio::test]
async fn a_refund_is_made_once_even_if_the_server_stops_before_it_answers() {
    let till = Till::open().await;
    let (owner, paid) = (till.owner().await, till.buy(json!({})).await);
    let order = text(&paid["order_ref"]);
    let form = owner.form(&format!("/admin/orders/{order}"), "Refund").await.with("sure", "on");
    owner.submit(&form.with("amount_value", "60,000")).await.says(400, "from 1 to");
    let form = form.with("amount_value", "25,000");
    let place = thrice(&owner, &form).await;

    let till = till.restart_with(&[]).await;
    let owner = owner.at(&till.url);
    assert_eq!(owner.submit(&form).await.leads_to(), place);
    let forget_reply = "DELETE FROM idempotency_records
                        WHERE rowid = (SELECT max(rowid) FROM idempotency_records)";
    till.database().execute(forget_reply, []).unwrap();
    owner.submit(&form).await.says(200, "Done already");
    assert_eq!(till.get(&format!("invoices/{order}")).await.ok()["refunded_sats"], 25_000);
}

#[tokio::test]
async fn whatever_an_admin_makes_is_made_once() {
    let (server, smtp) = (Server::start().await, Smtp::start().await);
    server.post("settings/mail", smtp.settings.clone()).await.ok();
    let (owner, issue) = (server.owner().await, issue_page(&server).await);
    let (tier, hook) =
        (issue.replace("issue", "tier?kind=perpetual"), format!("{}/healthz", server.url));
    let changes = async || server.total("audit?result=ok").await;
    let once = async |form: Form| {
        let before = changes().await;
        let place = thrice(&owner, &form).await;
        assert_eq!(changes().await, before + 1, "{}", form.action);
        place
    };
    let named = [("name", "New"), ("slug", "new"), ("price_value", "5")];
    let signing = "/admin/settings/signing-key";
    let forms: [(&str, _, &[_], _); 12] = [
        (&issue, "Issue license", &[], "LIC1-"),
        (&issue, "Issue license", &[("count", "3")], "\u{feff}license_key"),
        ("/admin/keys/new", "Create key", &[("label", "Agent")], "ks_"),
        ("/admin/webhooks", "Add endpoint", &[("url", &hook)], "whsec_"),
        ("/admin/products/new", "Create product", &named, "/admin/products/"),
        (&tier, "Create tier", &named, "/admin/products/"),
        ("/admin/codes/new", "Create code", &[("code", "A"), ("amount", "5")], "/admin/codes/"),
        ("/admin/providers", "Add profile", &named, "/admin/providers/"),
        (
            "/admin/scopes",
            "Add admin",
            &[("name", "ann"), ("password", PASSWORD)],
            "/admin/scopes/",
        ),
        ("/admin/mail", "Send a test", &[("to", "me@example.com")], "/admin/mail"),
        (signing, "Publish next key", &[], signing),
        ("/admin/settings", "Save name", &[("name", "Shop")], "/admin/settings"),
    ];
    for (page, button, typed, expected) in forms {
        let form = owner.form(page, button).await;
        let place = once(typed.iter().fold(form, |form, (name, it)| form.with(name, it))).await;
        assert!(place.starts_with(expected), "{button}: {place}");
    }
    once(confirmation(&owner, signing, ["Switch", "Switch signing key"]).await).await;
    once(owner.form(signing, "Undo").await).await;

    let endpoint = server.get("webhook-endpoints").await.ok()["endpoints"][0]["id"].take();
    let endpoint = format!("/admin/webhooks/{}", text(&endpoint));
    let rotation = owner.form(&endpoint, "New secret").await;
    assert!(once(rotation.clone()).await.starts_with("whsec_"));
    once(owner.form(&endpoint, "Keep old secret").await).await;
    owner.submit(&rotation).await.says(409, "has been dropped");
    let deletion = confirmation(&owner, &endpoint, ["Delete", "Delete endpoint"]).await;
    assert_eq!(once(deletion).await, "/admin/webhooks");
}

#[tokio::test]
async fn an_import_starts_once() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let upload = owner.form("/admin/import", "Preview").await;
    owner.upload(&upload, "key,product\nOLD-SHOP-0001,app\n").await.leads_to();
    thrice(&owner, &owner.form("/admin/import", "Import").await).await;
    eventually("the import", async || (server.total("licenses").await == 1).then_some(())).await;
}

#[tokio::test]
async fn a_repeat_shows_no_key_that_its_sender_could_not_get_now() {
    let server = Server::start().await;
    let (owner, issue) = (server.owner().await, issue_page(&server).await);
    let scopes = ["products:read", "licenses:write"];
    let rights = owner.add_admin("ann", &scopes).await;
    let ann = server.signed_in("ann").await;
    let form = ann.form(&issue, "Issue license").await;
    let key = place(ann.submit(&form).await);
    let page = page_of(&server.get("licenses").await.ok()["licenses"][0]);

    let server = server.restart().await;
    let (owner, ann) = (owner.at(&server.url), ann.at(&server.url));
    assert_eq!(place(ann.submit(&form).await), key);
    let taken_over = form.with("csrf", &owner.csrf.lock());
    assert_ne!(place(owner.submit(&taken_over).await), key);
    owner.set_scopes(&rights, &scopes[..1]).await.leads_to();
    ann.submit(&form).await.says(403, "licenses:write");
    owner.set_scopes(&rights, &scopes).await.leads_to();
    let lists = format!("{rights}/lists");
    owner.post(&lists, &[]).await.leads_to();
    ann.submit(&form).await.says(404, "");
    owner.post(&lists, &[("all_products", "on")]).await.leads_to();

    let replacement = confirmation(&owner, &page, ["Replace key"; 2]).await;
    let new_key = thrice(&owner, &replacement).await;
    assert_eq!(server.verdict("validate", &json!({"license_key": new_key}), "pc").await, "ok");
    ann.submit(&form).await.says(409, "has been replaced");
    owner.submit(&confirmation(&owner, &page, ["Replace key"; 2]).await).await.says(200, "LIC1-");
    owner.submit(&replacement).await.says(409, "has been replaced");

    let minting = owner.form("/admin/keys/new", "Create key").await.with("label", "Agent");
    let id = owner.submit(&minting).await.after("href=\"/admin/keys/").unwrap().to_owned();
    owner.post(&format!("/admin/keys/{id}/revoke"), &[("confirmed", "on")]).await.leads_to();
    owner.submit(&minting).await.says(409, "has been revoked");
}

#[tokio::test]
async fn head_takes_no_backup_uses_up_no_message_and_prolongs_no_session() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let changes = server.total("audit").await;
    let answer = server.request(Method::HEAD, "backup").send().await.unwrap();
    assert_eq!(answer.headers()["content-type"], "application/gzip");
    assert_eq!(server.total("audit").await, changes);

    owner.post("/admin/settings", &[("name", "Shop")]).await.leads_to();
    owner.send(Method::HEAD, "/admin/settings", &[]).await.says(200, "");
    owner.get("/admin/settings").await.says(200, "Name saved.");
    server.clock.advance(3600);
    owner.send(Method::HEAD, "/admin/", &[]).await.says(200, "");
    server.clock.advance(3600);
    assert!(!owner.is_signed_in().await);
}
