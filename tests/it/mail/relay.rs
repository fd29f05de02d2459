//! What a strict SMTP server asks for, and what its refusals mean.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Answer, Client, Process, Server, Smtp, Till, eventually, text};

async fn send_test(master: &Client, smtp: &Smtp) -> Answer {
    master.post("settings/mail", smtp.settings.clone()).await.ok();
    master.post("settings/mail/test", json!({"to": "me@example.com"})).await
}

#[tokio::test]
async fn mail_is_encrypted_for_a_server_that_a_trusted_authority_vouches_for() {
    for security in ["tls", "starttls"] {
        let (mut smtp, stranger) =
            (Smtp::with_security(security).await, Smtp::with_security(security).await);
        let (folder, authority) = (TempDir::new().unwrap(), smtp.authority());
        let keysat =
            Process::start_with(folder.path(), &[("SSL_CERT_FILE", authority.to_str().unwrap())]);

        send_test(&keysat.master, &stranger).await.fails(502, "SSL_CERT_FILE");
        send_test(&keysat.master, &smtp).await.ok();

        assert_eq!(smtp.next().await["encrypted"], true);
    }
}

#[tokio::test]
async fn the_wrong_kind_of_tls_is_named() {
    let (server, mut smtp) = (Server::start().await, Smtp::with_security("starttls").await);
    smtp.settings["security"] = json!("tls");
    send_test(&server, &smtp).await.fails(502, "try starttls");
}

#[tokio::test]
async fn the_greeting_is_a_public_name() {
    let mut smtp = Smtp::start().await;
    for (shop, greeting) in [
        ("https://shop.example.org/licenses", "shop.example.org"),
        ("https://box.local", "example.com"),
        ("http://127.0.0.1:8080", "example.com"),
    ] {
        let server = Server::start_with(&[("KEYSAT_PUBLIC_URL", shop)]).await;
        send_test(&server, &smtp).await.ok();
        assert_eq!(smtp.next().await["greeting"], greeting);
    }
}

#[tokio::test]
async fn a_permanent_refusal_fails_at_once_and_the_seller_sees_it() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    let after_one_try = async |address: &str| -> (Value, Value) {
        let license = till.buy(json!({"buyer_email": address})).await;
        let newest = async || Some(till.get("mails").await.ok()["mails"][0].take());
        let mail = eventually("a try", async || newest().await.filter(|it| it["attempts"] == 1));
        (license, mail.await)
    };

    let (_, greylisted) = after_one_try("busy@example.com").await;
    let (license, refused) = after_one_try("nobody@example.com").await;

    assert_eq!(greylisted["status"], "pending");
    assert!(refused["status"] == "failed" && text(&refused["last_error"]).contains("550"));
    let owner = till.owner().await;
    owner.get("/admin/").await.says(200, "Mail that could not be sent");
    owner.get("/admin/mail").await.says(200, "User unknown");

    let path = format!("licenses/{}", text(&license["license_id"]));
    till.patch(&path, json!({"buyer_email": "somebody@example.com"})).await.ok();
    till.post(&format!("mails/{}/retry", text(&refused["id"])), json!({})).await.ok();
    assert_eq!(smtp.next().await["recipients"], json!(["somebody@example.com"]));
}
