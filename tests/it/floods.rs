//! What strangers can pile up has a bound.

use reqwest::Method;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::{Answer, Client, Process, Server, Till, text};

#[tokio::test]
async fn thousands_of_idle_and_slow_connections_keep_nobody_out() {
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files }).unwrap();
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    let shop = &process.master;
    shop.product("app", json!({})).await;
    let license = shop.license(json!({})).await;
    let head = "POST /v1/validate HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\n";
    let unfinished = format!("{head}{}", " ".repeat(900_000));

    let mut connections = Vec::new();
    for n in 0..3000 {
        let mut connection = TcpStream::connect(shop.url.replace("http://", "")).await.unwrap();
        match n % 10 {
            0 => drop(connection.write(unfinished.as_bytes()).await),
            1..5 => connection.write_all(&head.as_bytes()[..30]).await.unwrap(),
            _ => {}
        }
        connections.push(connection);
    }

    let newcomer = Client::new(shop.url.clone(), "");
    assert_eq!(newcomer.verdict("validate", &license, "laptop").await, "ok");
    assert!(matches!(connections[5].read(&mut [0]).await, Ok(0) | Err(_)), "the oldest is closed");
    assert!(process.peak_megabytes() < 150, "{} MB", process.peak_megabytes());
}

#[tokio::test]
async fn deep_and_huge_bodies_get_a_plain_answer() {
    let server = Server::start().await;
    let deep = format!(r#"{{"key": "a", "metadata": {}"#, "[".repeat(500_000));
    for (body, status) in [(deep, 400), (" ".repeat((1 << 20) + 1), 413)] {
        let post = |path| Answer::to(server.request(Method::POST, path).body(body.clone()));
        post("products").await.fails(status, "the body");
        post("/v1/purchase").await.fails(status, "the body");
        assert_eq!(post("/v1/validate").await.ok()["reason"], "bad_format");
    }
}

#[tokio::test]
async fn unpaid_orders_are_limited_by_address_and_then_in_all() {
    let till = Till::open_with(&[("KEYSAT_TRUSTED_PROXIES", "127.0.0.1")]).await;
    let order_from = |address: &str| {
        let request = till.request(Method::POST, "/v1/purchase").header("x-forwarded-for", address);
        Answer::to(request.json(&json!({"product": "app"})))
    };
    let pile_up = || {
        let sql = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
            INSERT INTO orders (id, invoice_hash, product_id, terms, listed_currency, listed_value,
                   amount_sats, status, created_at, expires_at)
            SELECT hex(randomblob(16)), hex(randomblob(16)), id, '', 'SAT', 1, 1, 'expired', ?, 0
                   FROM products, n";
        till.database().execute(sql, [till.clock.now()]).unwrap();
    };

    pile_up();
    for _ in 0..5 {
        order_from("192.0.2.1").await.ok();
    }
    order_from("192.0.2.1").await.fails(429, "too many attempts");
    order_from("192.0.2.2").await.ok();
    pile_up();
    order_from("192.0.2.3").await.fails(429, "unpaid orders");
    till.clock.advance(3601);
    order_from("192.0.2.3").await.ok();
}

#[tokio::test]
async fn an_unlimited_license_passes_more_machines_than_it_records() {
    let server = Server::start().await;
    let license = server.license(json!({"max_machines": 0})).await;
    server.database().execute("UPDATE licenses SET active_count = 99999", []).unwrap();

    for machine in ["the last on record", "one more"] {
        assert_eq!(server.verdict("validate", &license, machine).await, "ok");
        assert_eq!(server.verdict("machines/heartbeat", &license, machine).await, "ok");
    }

    assert_eq!(server.total("machines").await, 1);
}

#[tokio::test]
async fn taking_and_freeing_a_seat_over_and_over_leaves_few_rows() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    let claim = json!({"key": text(&license["license_key"]), "fingerprint": "restless"});
    let cycle = async || {
        server.public("machines/activate", claim.clone()).await.ok();
        server.public("machines/deactivate", claim.clone()).await
    };

    for _ in 0..1000 {
        cycle().await.ok();
    }
    cycle().await.fails(429, "try again");
    server.clock.advance(60);
    cycle().await.ok();

    assert_eq!(server.get("machines?include_inactive=true").await.ok()["total"], 1000);
}
