//! Descriptions, pictures, and how a tier reads.

use data_encoding::BASE64;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Answer, Browser, Client, PNG, Server, Till, text};

async fn put(client: &Client, path: &str, bytes: &[u8]) -> Answer {
    Answer::to(client.request(Method::PUT, path).body(bytes.to_vec())).await
}

async fn pictures_path(server: &Server) -> String {
    format!("products/{}/pictures", text(&server.get("products").await.ok()["products"][0]["id"]))
}

fn paths(product: &Value) -> Vec<&str> {
    product["pictures"].as_array().unwrap().iter().map(|it| text(&it["path"])).collect()
}

#[tokio::test]
async fn a_description_is_markdown_that_holds_no_markup_and_keeps_its_lines() {
    let server = Server::start().await;
    let description = "One \"line\"\nand **another** <img src=x onerror=a>\n\n\
        [site](https://example.com) [bad](javascript:alert(1)) [mail](mailto:a@example.com)\n\n\
        <script>alert(1)</script>";
    server.product("tool", json!({"description": description})).await;
    server.policy("pro", json!({"product_slug": "tool", "description": "*Soft* <b>"})).await;

    let page = Browser::new(&server.url).get("/buy/tool").await;

    for wanted in [
        "<br />\nand <strong>another</strong> &lt;img",
        "<a href=\"https://example.com\">site</a>",
        "href=\"mailto:a@example.com\"",
        "&lt;script&gt;alert(1)",
        "<em>Soft</em> &lt;b&gt;",
        "og:description\" content=\"One &#34;line&#34; and another &#60;img",
    ] {
        assert!(page.html.contains(wanted), "no {wanted}");
    }
    assert!(!page.html.contains("javascript:") && !page.html.contains("<img src=x"));
}

#[tokio::test]
async fn a_picture_is_served_as_what_its_bytes_are_and_makes_the_preview() {
    let server = Server::start().await;
    let path = pictures_path(&server).await;
    let agent = server.scoped("merchant-onboard", json!({})).await;
    let icon = json!({"role": "icon", "data": BASE64.encode(PNG)});
    let first = agent.post(&path, icon.clone()).await.ok();
    agent.post(&path, icon).await.ok();
    let product = put(&agent, &format!("{path}?role=screenshot&caption=Layers"), PNG).await.ok();

    let [icon, screenshot] = paths(&product)[..] else { panic!("{product}") };
    let picture = server.with_token(None).request(Method::GET, screenshot).send().await.unwrap();
    assert_eq!(picture.headers()["content-type"], "image/png");
    assert_eq!(picture.headers()["x-content-type-options"], "nosniff");
    assert_eq!(picture.bytes().await.unwrap(), PNG);
    assert_eq!(server.get(paths(&first)[0]).await.status, 404, "the old icon is still there");
    let visitor = Browser::new(&server.url);
    let page = visitor.get("/buy/app").await.says(200, "alt=\"Layers\"");
    assert_eq!(page.after("og:image\" content=\""), Some(&*format!("{}{screenshot}", server.url)));

    agent.delete(&format!("{path}/{}", text(&product["pictures"][1]["id"]))).await.ok();
    let page = visitor.get("/buy/app").await;
    assert!(page.after("og:image\" content=\"").unwrap().ends_with(icon));
}

#[tokio::test]
async fn what_is_no_picture_is_refused_with_the_cause() {
    let server = Server::start().await;
    let path = format!("{}?role=screenshot", pictures_path(&server).await);
    let mut vast = PNG.to_vec();
    vast[16..20].copy_from_slice(&100_000_u32.to_be_bytes());
    for (bytes, status, cause) in [
        (&b"<svg xmlns='http://www.w3.org/2000/svg'><script>a()</script></svg>"[..], 400, "PNG"),
        (b"", 400, "PNG"),
        (&PNG[..PNG.len() / 2], 400, "cut short"),
        (&vast, 400, "8192 pixels"),
        (&[PNG, &vec![0; 2 << 20]].concat(), 413, "2 MiB"),
    ] {
        put(&server, &path, bytes).await.fails(status, cause);
    }
    for number in 0..8 {
        put(&server, &path, &[PNG, &[number]].concat()).await.ok();
    }
    put(&server, &path, PNG).await.fails(409, "8 screenshots");
    assert_eq!(paths(&server.get("products").await.ok()["products"][0]).len(), 8);
}

#[tokio::test]
async fn the_shop_shows_the_sellers_logo_and_policies_and_a_buyer_what_to_do() {
    let till = Till::open().await;
    let product = till.product("tool", json!({"next_steps": "Run `tool unlock`."})).await;
    let profile = format!("merchant-profiles/{}", text(&product["merchant_profile_id"]));
    till.patch(&profile, json!({"terms_url": "javascript:a()"})).await.fails(400, "terms_url");
    till.patch(&profile, json!({"refund_policy_url": "https://example.com/refunds"})).await.ok();
    let logo = put(&till, &format!("{profile}/logo"), PNG).await.ok();

    let paid = till.buy(json!({"product": "tool"})).await;

    let page = format!("/order/{}", text(&paid["invoice_id"]));
    let shown = Browser::new(&till.url).get(&page).await.says(200, "Run <code>tool unlock</code>");
    assert!(shown.html.contains(paths(&logo)[0]));
    assert!(shown.html.contains("<a href=\"https://example.com/refunds\">Refund policy"));
}

#[tokio::test]
async fn a_new_tier_asks_only_for_what_its_kind_needs_and_is_read_back() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let page = format!("/admin/{}", pictures_path(&server).await.replace("pictures", "tier"));
    for (kind, absent, offer) in [
        ("perpetual", "duration_seconds", "50,000 sats once to use App for ever on 1 machine."),
        ("timed", "renewal_period_days", "50,000 sats once to use App for 1 year"),
        ("subscription", "duration_seconds", "50,000 sats every month to use App"),
        ("trial", "max_quantity", "nothing to try App for 14 days"),
    ] {
        let form = owner.form(&format!("{page}?kind={kind}"), "Read it back").await;
        assert!(form.fields.iter().all(|(name, _)| name != absent), "{kind}");
        let before = server.total("policies").await;
        let read = owner.submit(&form.with("name", kind).with("slug", kind)).await.says(200, offer);
        assert_eq!(server.total("policies").await, before);
        let product = owner.submit(&read.form("Create tier")).await.leads_to();
        owner.get(&product).await.says(200, offer);
    }
    let form = owner.form(&format!("{page}?kind=timed"), "Create tier").await;
    let endless = form.with("name", "A").with("slug", "a").with("duration_seconds", "");
    owner.submit(&endless).await.says(400, "needed for this kind");
}
