//! Webhooks from BTCPay.

use futures_util::future::join_all;
use serde_json::json;

use crate::support::{Receiver, Till, eventually, text};

#[tokio::test]
async fn a_webhook_settles_without_any_poll_and_an_old_expiry_does_not_undo_it() {
    let till = Till::open().await;
    let order = till.order(json!({})).await;
    till.btcpay.settle(&order.btcpay_id).await;
    let paid = till.view(&order).await;
    assert_eq!(paid["status"], "settled");

    till.btcpay.tamper(&order.btcpay_id, |invoice| invoice.status = "Expired");
    let expiry =
        till.btcpay.signed_event(&order.btcpay_id, "InvoiceExpired", till.clock.now().unix());
    assert_eq!(till.btcpay.send(&expiry).await, 200);
    assert_eq!(till.view(&order).await, paid);
}

#[tokio::test]
async fn forged_stale_and_future_events_get_401_and_a_stale_one_can_be_replayed() {
    let till = Till::open().await;
    till.btcpay.lose_webhooks(true);
    let order = till.order(json!({})).await;
    till.btcpay.settle(&order.btcpay_id).await;
    let event = |offset| {
        till.btcpay.signed_event(
            &order.btcpay_id,
            "InvoiceSettled",
            till.clock.now().unix() + offset,
        )
    };
    let [mut unsigned, mut altered, mut forged] = [0, 0, 0].map(event);
    unsigned.signature.clear();
    altered.body.push(' ');
    forged.signature = btcpay_standin::sign("another secret", &forged.body);

    for refused in [unsigned, altered, forged, event(-301), event(301)] {
        assert_eq!(till.btcpay.send(&refused).await, 401);
    }
    assert_eq!(till.view(&order).await["status"], "pending");

    let stale = till.get("provider-events?status=stale").await.ok();
    assert_eq!(stale["total"], 2);
    let replay = format!("provider-events/{}/replay", text(&stale["events"][0]["id"]));
    assert_eq!(till.post(&replay, json!({})).await.ok()["status"], "applied");
    assert_eq!(till.view(&order).await["status"], "settled");
    assert_eq!(till.btcpay.send(&event(-300)).await, 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn twenty_copies_racing_the_poller_have_one_effect() {
    let (till, receiver) = (Till::open().await, Receiver::answering(200).await);
    till.post("webhook-endpoints", json!({"url": receiver.url})).await.ok();
    till.btcpay.lose_webhooks(true);
    let order = till.order(json!({})).await;
    till.btcpay.settle(&order.btcpay_id).await;
    let event =
        till.btcpay.signed_event(&order.btcpay_id, "InvoiceSettled", till.clock.now().unix());

    till.clock.advance(10);
    assert_eq!(join_all((0..20).map(|_| till.btcpay.send(&event))).await, [200; 20]);

    let count = |rows: &str| {
        till.database()
            .query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get::<_, i64>(0))
            .unwrap()
    };
    for rows in ["licenses", "receipts", "provider_events WHERE event_type = 'InvoiceSettled'"] {
        assert_eq!(count(rows), 1, "{rows}");
    }
    let events: Vec<_> = receiver
        .requests(2)
        .await
        .into_iter()
        .map(|(headers, _)| headers["x-keysat-event"].clone())
        .collect();
    assert_eq!(events, ["license.issued", "invoice.paid"]);
    assert_eq!(count("webhook_deliveries"), 2);
}

#[tokio::test]
async fn a_signed_event_for_an_unpaid_or_foreign_invoice_gives_nothing() {
    let till = Till::open().await;
    let order = till.order(json!({})).await;
    let mut event =
        till.btcpay.signed_event(&order.btcpay_id, "InvoiceSettled", till.clock.now().unix());
    assert_eq!(till.btcpay.send(&event).await, 200);

    event.body =
        event.body.replace(&order.btcpay_id, "SomeoneElses").replace("InvoiceSettled", "Foreign");
    event.signature = btcpay_standin::sign(&till.btcpay.webhooks()[0].secret, &event.body);
    assert_eq!(till.btcpay.send(&event).await, 200);

    assert_eq!(till.total("licenses").await, 0);
    assert!(!till.get("provider-events").await.ok().to_string().contains("Foreign"));
}

#[tokio::test]
async fn the_webhook_is_mended_at_boot() {
    let mut till = Till::open().await;
    for deleted in [false, true] {
        till.btcpay.edit_webhooks(|webhooks| {
            if deleted { webhooks.clear() } else { webhooks[0].enabled = false }
        });
        till = till.restart_with(&[]).await;

        let mended = |webhook: &btcpay_standin::Webhook| {
            webhook.enabled && webhook.url.starts_with(&till.url)
        };
        let webhook =
            eventually("the webhook", async || till.btcpay.webhooks().pop().filter(mended)).await;
        assert!(!webhook.automatic_redelivery && till.btcpay.webhooks().len() == 1);
    }
}
