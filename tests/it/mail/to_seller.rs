//! The mail that a seller asks for.

use btcpay_standin::Outage;
use serde_json::{Value, json};

use crate::support::{Smtp, Till, eventually, text};

const DELIVERED: &str = "mails?status=delivered";

async fn shop() -> (Till, Smtp) {
    let (till, smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    till.post("settings/preferences", json!({"notify_email": "seller@example.com"})).await.ok();
    (till, smtp)
}

/// Moves the clock on until one more mail has been delivered.
async fn next_in_time(till: &Till, smtp: &mut Smtp) -> Value {
    let before = till.total(DELIVERED).await;
    eventually("a mail", async || {
        till.clock.advance(60);
        (till.total(DELIVERED).await > before).then_some(())
    })
    .await;
    smtp.next().await
}

#[tokio::test]
async fn a_sale_and_an_order_that_needs_attention_are_mailed_without_a_secret() {
    let (till, mut smtp) = shop().await;
    let paid = till.buy(json!({})).await;

    let mail = smtp.next().await;
    assert_eq!(mail["recipients"], json!(["seller@example.com"]));
    assert_eq!(mail["headers"]["subject"], "A sale: App, 50,000 sats");
    assert!(text(&mail["text"]).contains(text(&paid["order_ref"])));
    for secret in ["license_key", "invoice_id"] {
        assert!(!mail.to_string().contains(text(&paid[secret])));
    }

    till.post("settings/preferences", json!({"notify_sales": false})).await.ok();
    till.buy(json!({})).await;
    let short = till.order(json!({})).await;
    till.btcpay.pay(&short.btcpay_id, 20_000).await;
    till.btcpay.confirm(&short.btcpay_id).await;
    till.btcpay.expire(&short.btcpay_id).await;
    assert_eq!(smtp.next().await["headers"]["subject"], "An order of App needs attention");
}

#[tokio::test]
async fn a_store_that_stops_is_told_of_once_and_so_is_its_return() {
    let (till, mut smtp) = shop().await;
    till.btcpay.set_outage(Some(Outage::Unavailable));
    let mail = next_in_time(&till, &mut smtp).await;
    assert!(text(&mail["headers"]["subject"]).ends_with("BTCPay has stopped"), "{mail}");

    let till = till.restart_with(&[]).await;
    till.btcpay.set_outage(None);

    let mail = next_in_time(&till, &mut smtp).await;
    assert!(text(&mail["headers"]["subject"]).ends_with("is back"), "{mail}");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_off_site_copy_that_stops_is_told_of() {
    let (till, mut smtp) = shop().await;
    let disk = tempfile::TempDir::new().unwrap();
    let folder = disk.path().join("copy");
    std::fs::create_dir(&folder).unwrap();
    till.post("settings/offsite", json!({"url": format!("file://{}", folder.display())}))
        .await
        .ok();
    eventually("the first copy", async || {
        till.get("settings/offsite").await.ok()["copied_at"].is_string().then_some(())
    })
    .await;
    std::fs::rename(&folder, disk.path().join("unplugged")).unwrap();
    std::fs::write(&folder, "").unwrap();
    till.license(json!({})).await;

    let mail = next_in_time(&till, &mut smtp).await;

    assert_eq!(mail["headers"]["subject"], "The off-site copy has stopped");
}
