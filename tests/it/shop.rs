//! The shop's pages: over plain HTTP, as a browser without JavaScript uses them, and in Chromium.

use btcpay_standin::Btcpay;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Answer, Browser, Client, Server, eventually, python, standin, text};

const EMAIL: &str = "ada@example.com";
const MARKUP: &str = r#""><script>alert(1)</script>"#;

/// A server that sells `app` in the tiers `basic` and `pro`, through a stand-in.
struct Shop {
    server: Server,
    btcpay: Btcpay,
    buyer: Client,
}

impl Shop {
    async fn open(sandbox: bool) -> Self {
        let server = Server::start().await;
        let btcpay = standin(&server.clock).await;
        let vars = [("BTCPAY_URL", btcpay.url()), ("KEYSAT_SANDBOX_MODE", &sandbox.to_string())];
        let server = server.restart_with(&vars).await;
        server.policy("basic", json!({"name": "Basic"})).await;
        let pro =
            json!({"name": "Pro", "price_sats_override": 120_000, "entitlements": ["export"]});
        server.policy("pro", pro).await;

        let consent = server.post("btcpay/connect", json!({})).await.ok();
        let page = btcpay.approve(text(&consent["authorize_url"])).await.text().await.unwrap();
        assert!(page.contains("BTCPay is connected"), "{page}");
        assert_eq!(page.contains("SANDBOX"), sandbox);
        Self { buyer: server.with_token(None), server, btcpay }
    }

    async fn edit_merchant(&self, edit: Value) {
        let list = self.server.get("merchant-profiles").await.ok();
        let path = format!("merchant-profiles/{}", text(&list["profiles"][0]["id"]));
        self.server.patch(&path, edit).await.ok();
    }

    /// Returns the path of the order's page, and the id of its invoice at BTCPay.
    async fn order(&self, policy: &str) -> (String, String) {
        let form = [("policy", policy), ("buyer_email", EMAIL)];
        let response = self.buyer.request(Method::POST, "/buy/app").form(&form).send().await;
        (response.unwrap().url().path().into(), self.btcpay.invoices().pop().unwrap().id)
    }

    async fn page_once_it_says(&self, path: &str, words: &str) -> String {
        eventually(words, async || {
            Some(page(self.buyer.get(path).await, 200)).filter(|page| page.contains(words))
        })
        .await
    }

    /// Each kind of page, around one paid order.
    async fn every_page(&self) -> Vec<Answer> {
        let (order, invoice) = self.order("pro").await;
        let mut pages = vec![self.buyer.get(&order).await];
        self.btcpay.settle(&invoice).await;
        self.page_once_it_says(&order, "Your license is ready").await;
        for path in ["/", "/buy/app", "/buy/no", "/recover", &order, &format!("{order}/receipt")] {
            pages.push(self.buyer.get(path).await);
        }
        pages.push(submit(&self.buyer, "/recover", &[("order", &order), ("email", EMAIL)]).await);
        pages.push(submit(&self.buyer, "/recover", &[("order", MARKUP), ("email", MARKUP)]).await);
        pages.push(submit(&self.buyer, "/buy/app", &[("buyer_email", MARKUP)]).await);
        pages
    }
}

async fn submit(buyer: &Client, path: &str, form: &[(&str, &str)]) -> Answer {
    Answer::to(buyer.request(Method::POST, path).form(form)).await
}

#[track_caller]
fn page(answer: Answer, status: u16) -> String {
    let Answer { status: actual, headers, body } = answer;
    assert_eq!(actual, status, "{body}");
    assert_eq!(headers["content-type"], "text/html; charset=utf-8");
    text(&body).into()
}

#[track_caller]
fn assert_says(page: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(page.contains(phrase), "no '{phrase}' in {page}");
    }
}

#[tokio::test]
async fn a_buyer_orders_pays_and_recovers_the_key() {
    let shop = Shop::open(false).await;
    let buyer = &shop.buyer;
    assert_says(&page(buyer.get("/").await, 200), &["buy/app", "From 50,000 sats"]);
    assert_says(&page(buyer.get("/buy/app?policy=pro").await, 200), &[r#""pro" checked"#]);

    let (order, invoice) = shop.order("pro").await;
    let (link, key_file) = (format!("{}{order}", buyer.url), format!("{order}/license.txt"));
    assert_says(
        &page(buyer.get(&order).await, 200),
        &[&link, &invoice, "Pay 120,000 sats", "Test order", r#"http-equiv="refresh""#],
    );
    page(buyer.get(&key_file).await, 404);

    shop.btcpay.settle(&invoice).await;
    let paid = shop.page_once_it_says(&order, "Your license is ready").await;
    let download = buyer.get(&key_file).await;
    assert_eq!(
        download.headers["content-disposition"],
        r#"attachment; filename="app-license.txt""#
    );
    let key = text(&download.body).trim();
    assert!(paid.contains(key) && !paid.contains("http-equiv") && !paid.contains(&invoice));
    assert_eq!(shop.server.verdict("validate", &json!({"license_key": key}), "pc").await, "ok");

    let signed = buyer.get(&format!("{order}/receipt.json")).await.ok();
    assert_eq!(signed["body"]["amount_sats"], 120_000);
    let receipt = page(buyer.get(&format!("{order}/receipt")).await, 200);
    assert_says(&receipt, &[text(&signed["signature"]), "1 Jan 2030", "120,000 sats"]);
    assert!(!receipt.contains(key));

    let id = order.trim_start_matches("/order/");
    for pasted in [id, &format!(" <{link}/receipt?from=mail>. ")] {
        let form = [("order", pasted), ("email", " Ada@Example.com")];
        assert_says(&page(submit(buyer, "/recover", &form).await, 200), &[key]);
    }
    let stranger = submit(buyer, "/recover", &[("order", id), ("email", "bob@example.com")]).await;
    let refusal = page(stranger, 404);
    assert_says(&refusal, &["No key was found", id, "bob@example.com"]);
    assert!(!refusal.contains(key));
}

#[tokio::test]
async fn the_order_page_leads_on_with_its_reference_and_offers_no_refunded_key() {
    let shop = Shop::open(false).await;
    let link = "https://app.example/{OrderId}?o={OrderId}";
    shop.edit_merchant(json!({"post_purchase_redirect_url": link})).await;
    let (order, invoice) = shop.order("pro").await;
    shop.btcpay.settle(&invoice).await;
    let paid = shop.page_once_it_says(&order, "Download key").await;
    let id = shop.server.get("invoices").await.ok()["invoices"][0]["order_ref"].take();
    assert_says(&paid, &[&link.replace("{OrderId}", text(&id))]);

    shop.server.post(&format!("invoices/{}/refund", text(&id)), json!({})).await.ok();

    let refunded = shop.page_once_it_says(&order, "Claim your refund").await;
    assert!(!refunded.contains("LIC1-") && !refunded.contains("back to your key"));
}

#[tokio::test]
async fn a_final_slash_finds_every_page() {
    let shop = Shop::open(false).await;
    let (order, _) = shop.order("pro").await;
    let lands_on = async |path: &str| {
        let response = shop.buyer.request(Method::GET, path).send().await.unwrap();
        assert_eq!(response.status(), 200, "{path}");
        response.url().as_str().replace(&shop.buyer.url, "")
    };

    for path in ["/buy/app", "/license", "/recover", &order, "/admin/sign-in"] {
        assert_eq!(lands_on(&format!("{path}/")).await, path);
    }
    assert_eq!(lands_on("/buy/app//?policy=pro").await, "/buy/app?policy=pro");
    submit(&shop.buyer, "/buy/app/", &[("policy", "basic")]).await;
    assert_eq!(shop.btcpay.invoices().len(), 2);
    let odd = Browser::new(&shop.buyer.url).get("//other.example/").await;
    assert_eq!(odd.headers["location"], "../other.example");
}

#[tokio::test]
async fn the_order_page_says_what_happens_next() {
    let shop = Shop::open(false).await;
    let (order, invoice) = shop.order("basic").await;
    shop.btcpay.pay(&invoice, 50_000).await;
    let confirming = shop.page_once_it_says(&order, "Your payment is confirming").await;
    assert!(!confirming.contains(&invoice), "a paid order must not invite a second payment");
    assert_eq!(shop.buyer.get(&format!("{order}/stage")).await.ok(), "confirming");

    let (order, invoice) = shop.order("basic").await;
    shop.btcpay.expire(&invoice).await;
    let expired = shop.page_once_it_says(&order, "This order has expired").await;
    assert_says(&expired, &["Start a new order"]);

    let (order, invoice) = shop.order("basic").await;
    shop.btcpay.pay(&invoice, 20_000).await;
    shop.page_once_it_says(&order, "Pay the rest").await;
    shop.btcpay.expire(&invoice).await;
    shop.page_once_it_says(&order, "The payment fell short").await;
}

#[tokio::test]
async fn a_refused_order_keeps_what_was_typed() {
    let server = Server::start().await;
    server.policy("basic", json!({})).await;
    server.policy("pro", json!({})).await;
    let order = async |policy, email| {
        submit(&server, "/buy/app", &[("policy", policy), ("buyer_email", email)]).await
    };

    assert_says(
        &page(order("pro", "ada at home").await, 400),
        &[
            r#"value="ada at home""#,
            r#"aria-invalid="true""#,
            "Must be an e-mail",
            r#""pro" checked"#,
        ],
    );
    let gone = page(order("gold", EMAIL).await, 404);
    assert_says(&gone, &["not on offer", EMAIL]);
    assert!(!gone.contains(" checked"));
    assert_says(&page(order("pro", EMAIL).await, 503), &["you have paid nothing", EMAIL]);
}

#[tokio::test]
async fn only_what_is_on_sale_is_offered() {
    let server = Server::start().await;
    server.policy("secret-deal", json!({"public": false})).await;
    server.product("gift", json!({"price_sats": 0})).await;

    let front = page(server.get("/").await, 200);
    assert!(front.contains("buy/gift") && !front.contains("buy/app"));
    let hidden = page(server.get("/buy/app").await, 200);
    assert!(hidden.contains("not for sale") && !hidden.contains("secret-deal"));
    let gift = submit(&server, "/buy/gift", &[("policy", ""), ("buyer_email", "")]).await;
    assert_says(&page(gift, 200), &["Your license is ready"]);
    for path in ["/buy/%FF", "/order/1", "/order/7c9e6679-7425-40de-944b-e07fc1f90ae7"] {
        assert_says(&page(server.get(path).await, 404), &["could not find"]);
    }
}

#[tokio::test]
async fn markup_shows_as_text_and_pages_stay_private() {
    let shop = Shop::open(false).await;
    shop.edit_merchant(json!({"name": MARKUP, "legal_name": MARKUP})).await;
    for (list, index) in [("products", 0), ("policies", 0), ("policies", 1)] {
        let things = shop.server.get(list).await.ok();
        let path = format!("{list}/{}", text(&things[list][index]["id"]));
        shop.server.patch(&path, json!({"name": MARKUP, "description": MARKUP})).await.ok();
    }

    for Answer { headers, body, .. } in shop.every_page().await {
        assert!(text(&body).contains("alert(1)") && !text(&body).contains("<script>"), "{body}");
        assert_eq!(headers["cache-control"], "no-store");
        assert_eq!(headers["referrer-policy"], "no-referrer");
        let policy = headers["content-security-policy"].to_str().unwrap();
        assert_says(policy, &["default-src 'none'", "frame-ancestors 'none'"]);
        assert!(!policy.contains("unsafe"));
    }
}

#[tokio::test]
async fn the_banner_shows_in_a_sandbox_and_never_otherwise() {
    for sandbox in [true, false] {
        for answer in Shop::open(sandbox).await.every_page().await {
            assert_eq!(text(&answer.body).contains("SANDBOX"), sandbox, "{}", answer.body);
        }
    }
}

async fn buy_in_chromium(mode: &str) {
    let shop = Shop::open(true).await;
    // A name with nowhere to break must not widen the page.
    shop.edit_merchant(json!({"name": "W".repeat(60), "brand_color": "#ffee00"})).await;
    python(&["tests/browser/purchase.py", &shop.server.url, mode]).await;
    assert_eq!(shop.server.total("licenses").await, 1);
}

#[tokio::test]
async fn chromium_buys_a_key_that_the_sdk_verifies() {
    buy_in_chromium("scripts").await;
}

#[tokio::test]
async fn chromium_buys_by_keyboard_alone() {
    buy_in_chromium("keyboard").await;
}

#[tokio::test]
async fn chromium_buys_without_javascript() {
    buy_in_chromium("no-scripts").await;
}
