use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Answer, Client, DAY, Server, Till, text};

async fn post(client: &Client, path: &str, key: &str, body: &Value) -> Answer {
    Answer::to(client.request(Method::POST, path).header("Idempotency-Key", key).json(body)).await
}

#[tokio::test]
async fn parallel_copies_act_once_and_a_repeat_gets_the_first_answer_after_a_restart() {
    let server = Server::start().await;
    let body = json!({"product_slug": "app"});
    post(&server, "licenses", "one", &json!({"product_slug": "missing"}))
        .await
        .fails(404, "missing");

    let answers = join_all([(); 20].map(|()| post(&server, "licenses", "one", &body))).await;

    assert_eq!(
        answers.iter().filter(|answer| answer.headers.contains_key("idempotent-replayed")).count(),
        19
    );
    let first = answers[0].body.clone();
    assert!(answers.iter().all(|answer| answer.body == first));
    let server = server.restart_after(DAY, &[]).await;
    assert_eq!(post(&server, "licenses", "one", &body).await.ok(), first);
    assert_eq!(
        (server.total("licenses").await, server.total("audit?action=license.issue").await),
        (1, 1)
    );
    post(&server, "licenses", "one", &json!({"product_slug": "app", "note": "x"}))
        .await
        .fails(409, "different request");
    post(&server, &format!("licenses/{}/revoke", text(&first["id"])), "one", &json!({}))
        .await
        .fails(409, "different request");

    let other = server.scoped("license-issuer", json!({})).await;
    assert_ne!(
        post(&other, "licenses", "one", &body).await.ok()["license_key"],
        first["license_key"]
    );
    let stored: Vec<u8> = server
        .database()
        .query_row("SELECT sealed_answer FROM idempotency_records", [], |row| row.get(0))
        .unwrap();
    assert!(!String::from_utf8_lossy(&stored).contains("LIC1"));
}

#[tokio::test]
async fn a_change_whose_record_cannot_be_stored_does_not_happen() {
    let server = Server::start().await;
    let fault = "CREATE TRIGGER fault BEFORE INSERT ON idempotency_records
                 BEGIN SELECT RAISE(ABORT, 'no'); END";
    server.database().execute_batch(fault).unwrap();

    post(&server, "licenses", "one", &json!({"product_slug": "app"})).await.fails(500, "");

    assert_eq!(server.total("licenses").await, 0);
}

#[tokio::test]
async fn operations_with_several_steps_replay_exactly_too() {
    let till = Till::open().await;
    let buyer = till.with_token(None);
    let (key, order) = ("7c9e6679-7425-40de-944b-e07fc1f90ae7", json!({"product": "app"}));
    post(&buyer, "/v1/purchase", "guessable", &order).await.fails(400, "32");
    let started = join_all([(); 5].map(|()| post(&buyer, "/v1/purchase", key, &order))).await;
    assert!(started.iter().all(|answer| answer.status == 200 && answer.body == started[0].body));
    assert_eq!((till.btcpay.invoices().len(), till.total("invoices").await), (1, 1));
    till.btcpay.settle(&till.btcpay.invoices()[0].id).await;

    let refund = format!("invoices/{}/refund", text(&started[0].body["order_ref"]));
    for (path, body) in [
        (refund.as_str(), json!({"amount_sats": 5})),
        ("api-keys", json!({"label": "Agent", "role": "support"})),
        ("issuer/rotate", json!({"stage": "publish"})),
        ("licenses/import", json!({"csv": "key\nAAAA-BBBB-CCCC"})),
        ("licenses/bulk", json!({"count": 2, "license": {"product_slug": "app"}})),
        ("btcpay/connect", json!({})),
        ("btcpay/disconnect", json!({})),
    ] {
        let (first, again) =
            (post(&till, path, path, &body).await.ok(), post(&till, path, path, &body).await);
        assert!(again.headers.contains_key("idempotent-replayed") && again.body == first, "{path}");
    }
    assert_eq!(till.btcpay.pull_payments().len(), 1);
}
