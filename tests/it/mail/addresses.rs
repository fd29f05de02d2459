//! One buyer, however their address is written.

use serde_json::json;

use crate::support::{Browser, Server, Smtp, Till, text};

const SPELLINGS: [&str; 2] = ["ann@bücher.example", "ann@xn--bcher-kva.example"];

#[tokio::test]
async fn both_spellings_of_a_domain_are_one_buyer() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    let mut bought = Vec::new();
    for address in SPELLINGS {
        let order = till.order(json!({"buyer_email": address})).await;
        bought.push((till.pay(&order).await, order));
        assert_eq!(smtp.next().await["recipients"], json!([SPELLINGS[1]]));
    }
    let owner = till.owner().await;

    for address in [SPELLINGS[0], SPELLINGS[1], "Ann@BÜCHER.example"] {
        assert_eq!(till.total(&format!("licenses/search?buyer_email={address}")).await, 2);
        till.public("recover/email", json!({"email": address})).await.ok();
        let mail = smtp.next().await;
        let list = owner.get(&format!("/admin/licenses?q={address}")).await;
        for (license, order) in &bought {
            assert!(text(&mail["text"]).contains(text(&license["license_key"])));
            assert!(list.html.contains(text(&license["license_id"])));
            let proof = json!({"invoice_id": order.started["invoice_id"], "email": address});
            assert_eq!(
                till.public("recover", proof).await.ok()["license_key"],
                license["license_key"]
            );
        }
    }
}

#[tokio::test]
async fn a_plus_needs_no_encoding_in_an_address_or_a_time() {
    let server = Server::start().await;
    server.license(json!({"buyer_email": "ann+app@example.com"})).await;

    for address in ["ann+app@example.com", "ann%2Bapp%40example.com", "ann+app%40example.com"] {
        assert_eq!(server.total(&format!("licenses/search?buyer_email={address}")).await, 1);
    }
    server.owner().await.get("/admin/licenses?q=ann+app@example.com").await.says(200, "/licenses/");
    assert_eq!(server.total("audit?since=2030-01-01T02:00:01+02:00").await, 0);
    assert!(server.total("audit?since=2030-01-01T02:00:00+02:00").await > 0);
}

#[tokio::test]
async fn the_buy_page_asks_once_about_an_address_without_a_dot() {
    let till = Till::open().await;
    let buyer = Browser::new(&till.url);
    let form = buyer.form("/buy/app", "Continue").await;

    let asked = buyer.submit(&form.with("buyer_email", "ann@gmail")).await.says(400, "no ending");
    let other = asked.form("Continue").with("buyer_email", "ann@gmial");
    let asked = buyer.submit(&other).await.says(400, "no ending");
    assert_eq!(till.total("invoices").await, 0);

    buyer.submit(&asked.form("Continue")).await.leads_to();
    till.order(json!({"buyer_email": "ann@localhost"})).await;
    assert_eq!(till.total("invoices").await, 2);
}
