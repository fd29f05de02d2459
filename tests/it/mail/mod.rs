mod addresses;
mod relay;
mod to_seller;
mod waiting;

use serde_json::json;

use crate::support::{Browser, Smtp, Till, eventually, text};

const BUYER: &str = "buyer@example.com";

#[tokio::test]
async fn a_buyer_gets_each_mail_once_and_a_name_adds_no_header() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    till.yearly("pro", json!({})).await;
    let injected = "App\r\nBcc: thief@example.com";
    till.post("settings/operator-name", json!({"name": injected})).await.fails(400, "one line");
    // No door lets such a name in, so it is planted.
    for table in ["products", "merchant_profiles"] {
        till.database().execute(&format!("UPDATE {table} SET name = ?"), [injected]).unwrap();
    }

    let order = till.order(json!({"buyer_email": BUYER})).await;
    let license = till.pay(&order).await;
    let mail = smtp.next().await;
    assert!(mail["recipients"] == json!([BUYER]) && mail["headers"]["bcc"].is_null());
    assert_eq!(mail["headers"]["subject"], "Your license for App  Bcc: thief@example.com");
    assert!(text(&mail["text"]).contains(text(&license["license_key"])));
    assert_eq!(mail["attached"][0], license["receipt"]);
    eventually("its record", async || {
        (till.total("mails?status=delivered").await == 1).then_some(())
    })
    .await;

    let till = till.restart_with(&[]).await;
    till.go_to("2030-12-26");
    let notice = smtp.next().await;
    assert!(
        text(&notice["text"]).contains("runs out on 1 Jan 2031")
            && text(&notice["text"]).contains("/renew/"),
        "{notice}"
    );
    till.post(&format!("{}/refund", order.admin_path), json!({})).await.ok();
    assert!(text(&smtp.next().await["text"]).contains(&till.btcpay.pull_payments()[0].0));
}

#[tokio::test]
async fn recovery_by_address_tells_nobody_who_is_a_customer() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    let license = till.license(json!({"buyer_email": BUYER})).await;
    assert_eq!(till.public("recover/email", json!({"email": BUYER})).await.status, 503);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    let ask = async |email| {
        Browser::new(&till.url)
            .post("/recover", &[("email", email)])
            .await
            .says(200, "on their way")
            .html
            .replace(email, "")
    };

    assert_eq!(ask("stranger@example.com").await, ask(BUYER).await);

    let mail = smtp.next().await;
    assert!(
        mail["recipients"] == json!([BUYER])
            && text(&mail["text"]).contains(text(&license["license_key"]))
    );
    for _ in 0..7 {
        till.public("recover/email", json!({"email": BUYER})).await.ok();
    }
    till.license(json!({})).await;
    assert_eq!(till.total("mails").await, 5);
}

#[tokio::test]
async fn a_wrong_password_shows_in_the_test_and_loses_no_mail() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    let (owner, port) = (till.owner().await, smtp.settings["port"].to_string());
    let save = async |security, password| {
        let form = [
            ("host", "127.0.0.1"),
            ("port", &port),
            ("security", security),
            ("username", "shop"),
            ("password", password),
            ("from_address", "shop@example.com"),
        ];
        owner.post("/admin/mail", &form).await.leads_to();
        owner.post("/admin/mail/test", &[("to", "me@example.com")]).await
    };
    save("none", "wrong").await.says(502, "535");
    till.buy(json!({"buyer_email": BUYER})).await;
    let waiting = eventually("a try", async || {
        Some(till.get("mails").await.ok()["mails"][0].take()).filter(|it| it["attempts"] == 1)
    })
    .await;

    save("starttls", "the-smtp-password").await.says(502, "STARTTLS");
    save("none", "").await.leads_to();
    owner.post(&format!("/admin/mail/retry?row={}", text(&waiting["id"])), &[]).await.leads_to();

    assert_eq!(
        [smtp.next().await["recipients"].take(), smtp.next().await["recipients"].take()],
        [json!(["me@example.com"]), json!([BUYER])]
    );
    for path in ["audit", "settings/mail"] {
        assert!(!till.get(path).await.ok().to_string().contains("the-smtp-password"));
    }
    smtp.settings["host"] = json!("smtp.example.com");
    till.post("settings/mail", smtp.settings.clone()).await.fails(400, "protect the password");
    owner.post("/admin/mail/off", &[("confirmed", "on")]).await.leads_to();
    assert!(till.get("settings/mail").await.ok()["server"].is_null());
}
