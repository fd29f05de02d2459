use serde_json::{Value, json};

use crate::support::{Answer, Browser, DAY, Server, Smtp, Till, text};

async fn versions(server: &Server, license: &Value, query: &str) -> String {
    let holder = server.with_token(license["license_key"].as_str());
    let list = holder.get(&format!("/v1/products/app/releases?{query}")).await.ok();
    let all = list["releases"].as_array().unwrap().iter().map(|it| text(&it["version"]));
    all.collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn a_license_gets_what_is_dated_within_its_terms_and_keeps_it() {
    let server = Server::start().await;
    server.policy("year", json!({"updates_seconds": 365 * DAY})).await;
    let year = server.license(json!({})).await;
    let ending = server
        .license(json!({"expires_at": "2030-03-01T00:00:00Z", "grace_seconds": 9 * DAY}))
        .await;
    let pro = server.license(json!({"entitlements": ["pro"]})).await;
    let trial =
        server.license(json!({"expires_at": "2030-03-01T00:00:00Z", "is_trial": true})).await;
    server.latest(&year, "").await.fails(404, "release");
    for (version, extra) in [
        ("1.9.0", json!({"released_at": "2030-03-01T00:00:00Z"})),
        ("1.10.0", json!({"released_at": "2030-03-01T00:00:01Z"})),
        ("1.11.0-beta.10", json!({"channel": "beta"})),
        ("1.11.0-beta.2", json!({"channel": "beta"})),
        ("1.12.0", json!({"required_entitlement": "PRO"})),
        ("2.0.0", json!({"released_at": "2031-01-02T00:00:00Z"})),
        ("0.9.0", json!({"released_at": "2032-01-01T00:00:00Z", "public": true})),
    ] {
        server.published(version, extra).await;
    }
    server.draft("3.0.0", json!({})).await;
    let yanked = server.published("1.13.0", json!({})).await;
    server.act(&yanked, "yank").await.ok();
    assert_eq!(versions(&server, &trial, "").await, "1.9.0 0.9.0");

    server.go_to("2033-01-01");
    server
        .patch(&format!("products/{}", text(&year["product_id"])), json!({"active": false}))
        .await
        .ok();

    for (license, query, expected) in [
        (&year, "", "1.10.0 1.9.0 0.9.0"),
        (&year, "channel=beta", "1.11.0-beta.10 1.11.0-beta.2 1.10.0 1.9.0 0.9.0"),
        (&year, "limit=1&offset=1", "1.9.0"),
        (&ending, "", "1.9.0 0.9.0"),
        (&pro, "", "1.12.0 1.10.0 1.9.0 0.9.0"),
        (&Value::Null, "", "0.9.0"),
    ] {
        assert_eq!(versions(&server, license, query).await, expected, "{query}");
    }
    server.latest(&trial, "").await.fails(403, "trial has ended");
    let latest = server.latest(&year, "current_version=1.10.0").await.ok();
    assert_eq!(
        json!([latest["version"], latest["is_newer"], latest["renewal_needed_for"]]),
        json!(["1.10.0", false, "2.0.0"])
    );
    for (version, status, mention) in [
        ("2.0.0", 403, "renew"),
        ("1.12.0", 403, "tier"),
        ("1.13.0", 404, "file"),
        ("3.0.0", 404, "file"),
    ] {
        let other = json!(text(&latest["files"][0]["url"]).replace("1.10.0", version));
        Answer::to(server.follow(&other)).await.fails(status, mention);
    }
    let stranger = server.with_token(None);
    stranger.get("/v1/products/app/releases/1.9.0/files/app.bin").await.fails(401, "license key");
    assert_eq!(stranger.get("/v1/products/app/releases/latest/files/app.bin").await.ok(), "0.9.0");
    server.get("/v1/products/app/releases/latest").await.fails(403, "not a license key");
    server.product("other", json!({})).await;
    server
        .latest(&server.license(json!({"product_slug": "other"})).await, "")
        .await
        .fails(403, "another product");
}

#[tokio::test]
async fn a_link_follows_its_license_at_each_request() {
    let server = Server::start().await;
    server.published("1.0.0", json!({})).await;
    let license = server.license(json!({})).await;
    let link =
        async |license: &Value| server.latest(license, "").await.ok()["files"][0]["url"].take();
    let fetch = async |url: &Value| Answer::to(server.follow(url)).await;
    let url = link(&license).await;
    assert!(!text(&url).contains("LIC1") && !text(&url).contains(text(&license["id"])));
    assert_eq!(fetch(&url).await.ok(), "1.0.0");
    fetch(&json!(text(&url)[..text(&url).len() - 2])).await.fails(403, "cut short");

    server.act(&license, "suspend").await.ok();
    fetch(&url).await.fails(403, "suspended");
    server.act(&license, "unsuspend").await.ok();
    server.clock.advance(DAY - 1);
    fetch(&url).await.ok();
    server.clock.advance(1);
    fetch(&url).await.fails(403, "expired");

    let url = link(&license).await;
    let replaced = server.act(&license, "replace-key").await.ok();
    fetch(&url).await.fails(403, "replaced");
    server.latest(&license, "").await.fails(403, "replaced");
    let url = link(&replaced).await;
    server.act(&license, "revoke").await.ok();
    fetch(&url).await.fails(403, "revoked");
}

#[tokio::test]
async fn a_buyer_finds_their_system_first_and_a_refund_takes_the_download() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    till.policy("year", json!({"updates_seconds": 365 * DAY})).await;
    let release = till.draft("1.0.0", json!({"notes": "**Bold** <script>x</script>"})).await;
    for name in ["a.exe", "a.exe.blockmap", "%3Cb%3E.AppImage"] {
        till.put_file(&release, name, name).await.ok();
    }
    till.act(&release, "publish").await.ok();
    till.published("2.0.0", json!({"released_at": "2031-06-01T00:00:00Z"})).await;
    let order = till.order(json!({"buyer_email": "a@example.com"})).await;
    let (paid, mut browser) = (till.pay(&order).await, Browser::new(&till.url));
    let page = format!("/order/{}", text(&order.started["invoice_id"]));
    assert!(smtp.next().await.to_string().contains("To download App"));
    assert!(!browser.get("/buy/app").await.html.contains("<h2>Download"));

    for (agent, first) in [
        ("Mozilla/5.0 (X11; Linux x86_64)", "%3Cb%3E.AppImage"),
        ("Mozilla/5.0 (Windows NT 10.0)", "a.exe"),
    ] {
        browser.headers.insert("user-agent", agent.parse().unwrap());
        let own_page =
            browser.post("/license", &[("license_key", text(&paid["license_key"]))]).await;
        for shown in [browser.get(&page).await, own_page] {
            let shown = shown
                .says(200, "<strong>Bold</strong> &lt;script")
                .says(200, "Version 2.0.0 is out");
            assert!(!shown.html.contains("blockmap") && !shown.html.contains("<b>"));
            let link = shown.html.split("v1/products/").nth(1).unwrap().split('"').next().unwrap();
            browser.get(&format!("/v1/products/{link}")).await.says(200, first);
        }
    }

    till.post(&format!("{}/refund", order.admin_path), json!({})).await.ok();
    assert!(!browser.get(&page).await.html.contains("<h2>Download"));
    till.patch(text(&release["path"]), json!({"public": true})).await.ok();
    browser.get("/buy/app").await.says(200, "1.0.0/files/a.exe\"");
}
