//! SIGKILL at random moments, under load. `ROUNDS=200 cargo test killed` is the long run.

use std::collections::HashSet;
use std::time::Duration;

use btcpay_standin::Btcpay;
use futures_util::future::join_all;
use keysat::Clock;
use parking_lot::Mutex;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{
    Client, DAY, OffsiteCopy, Process, Receiver, eventually, keysat, output, standin, text,
};

/// What the daemon has answered, and so must never forget.
#[derive(Default)]
struct Answered {
    licenses: Vec<Value>,
    orders: Vec<Value>,
    seats: Vec<Value>,
}

struct Load<'a> {
    client: &'a Client,
    btcpay: &'a Btcpay,
    answered: &'a Mutex<Answered>,
}

impl Load<'_> {
    /// `None` once the daemon is dead. A refusal, such as by a rate limit, is null.
    async fn post(&self, path: &str, body: Value) -> Option<Value> {
        let response = self.client.request(Method::POST, path).json(&body).send().await.ok()?;
        assert!(response.status().as_u16() < 500, "{path}: {}", response.text().await.ok()?);
        if response.status().is_success() { response.json().await.ok() } else { Some(Value::Null) }
    }

    async fn order(&self, path: &str, body: Value) -> Option<()> {
        let order = self.post(path, body).await?;
        if let Some(invoice) = order["provider_invoice_id"].as_str() {
            // A renewal that is still open is handed out again.
            let is_new = {
                let orders = &mut self.answered.lock().orders;
                let is_new = orders.iter().all(|it| it["order_ref"] != order["order_ref"]);
                orders.extend(is_new.then(|| order.clone()));
                is_new
            };
            if is_new {
                self.btcpay.settle(invoice).await;
            }
        }
        Some(())
    }

    async fn until_killed(&self, mut random: StdRng) -> Option<()> {
        loop {
            let recent =
                self.answered.lock().licenses.iter().rev().nth(random.random_range(0..4)).cloned();
            match (random.random_range(0..8), recent.map(|it| it["license_key"].clone())) {
                (0, _) | (_, None) => {
                    let license = self.post("licenses", json!({"product_slug": "app"})).await?;
                    self.answered.lock().licenses.push(license);
                }
                (1 | 2, _) => self.order("/v1/purchase", json!({"product": "app"})).await?,
                (3, Some(key)) => self.order("/v1/renew", json!({"license_key": key})).await?,
                (_, Some(key)) => {
                    let claim =
                        json!({"key": key, "fingerprint": random.random::<u32>().to_string()});
                    let seat = self.post("/v1/machines/activate", claim).await?;
                    self.answered.lock().seats.extend((seat["ok"] == true).then_some(seat));
                }
            }
        }
    }
}

/// Each must find nothing.
const WRONGS: [(&str, &str); 5] = [
    (
        "a paid order has neither an effect nor the operator's attention",
        "SELECT id FROM orders WHERE paid_sats > 0
         AND (status = 'settled') = (attention IS 'superseded')",
    ),
    (
        "a purchase has no license, or no receipt",
        "SELECT id FROM orders WHERE (status = 'settled') <> (id IN (SELECT order_ref
         FROM receipts))
         OR (status = 'settled' AND for_license_id IS NULL) <> EXISTS (SELECT 1 FROM licenses
         WHERE order_ref = orders.id)",
    ),
    (
        "a license is not as long as was paid for",
        "SELECT id FROM licenses WHERE expires_at - issued_at <>
         ?1 * (1 + (SELECT count(*) FROM orders WHERE for_license_id = licenses.id
         AND status = 'settled'))",
    ),
    (
        "seats are over their cap, or miscounted",
        "SELECT id FROM licenses WHERE active_count > max_machines
         OR active_count <> (SELECT count(*) FROM machines WHERE license_id = licenses.id)",
    ),
    (
        "a tally is off",
        "SELECT status FROM (SELECT status, sum(size) FROM orders_tally
         GROUP BY 1 HAVING sum(size) > 0
         EXCEPT SELECT status, count(*) FROM orders GROUP BY 1)",
    ),
];

fn ids(db: &rusqlite::Connection, sql: &str) -> HashSet<String> {
    let mut query = db.prepare(&sql.replace("?1", &(30 * DAY).to_string())).unwrap();
    query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

async fn check(
    db: &rusqlite::Connection,
    answered: Answered,
    btcpay: &Btcpay,
    receiver: &Receiver,
) {
    let paid: HashSet<_> =
        btcpay.invoices().into_iter().filter(|it| it.status == "Settled").map(|it| it.id).collect();
    eventually("every payment to be noticed and announced", async || {
        let noticed = "SELECT provider_invoice_id FROM orders WHERE status = 'settled'
                       OR attention IS NOT NULL";
        let waiting = "SELECT id FROM webhook_deliveries WHERE status <> 'delivered'";
        (ids(db, noticed) == paid && ids(db, waiting).is_empty()).then_some(())
    })
    .await;
    for (wrong, sql) in WRONGS {
        assert_eq!(ids(db, sql), HashSet::new(), "{wrong}");
    }
    let requests = receiver.requests(1).await;
    let events: Vec<Value> =
        requests.iter().map(|(_, body)| serde_json::from_str(body).unwrap()).collect();
    for (things, field, stored, event) in [
        (answered.licenses, "license_id", "licenses", "license.issued"),
        (answered.seats, "machine_id", "machines", "machine.activated"),
        (answered.orders, "order_ref", "orders WHERE status = 'settled'", "invoice.paid"),
    ] {
        let table = stored.split(' ').next().unwrap();
        let all = ids(db, &format!("SELECT id FROM {table}"));
        println!("{table}: {} answered, {} stored", things.len(), all.len());
        assert!(
            !things.is_empty() && things.iter().all(|it| all.contains(text(&it[field]))),
            "{table}"
        );
        let announced = events.iter().filter(|it| it["event_type"] == event);
        let announced: HashSet<_> =
            announced.map(|it| text(&it["data"][field]).to_owned()).collect();
        assert_eq!(announced, ids(db, &format!("SELECT id FROM {stored}")), "{event}");
    }
    assert_eq!(ids(db, "PRAGMA integrity_check"), ["ok".to_owned()].into());
    assert_eq!(ids(db, "PRAGMA foreign_key_check"), HashSet::new());
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_is_lost_or_doubled_however_often_the_daemon_is_killed() {
    let rounds = std::env::var("ROUNDS").map_or(6, |rounds| rounds.parse().unwrap());
    let (folder, btcpay) = (TempDir::new().unwrap(), standin(&Clock::system()).await);
    let (receiver, answered) = (Receiver::answering(200).await, Mutex::default());
    let start = |address: &str| {
        let vars = [
            ("BTCPAY_URL", btcpay.url()),
            ("KEYSAT_RECONCILE_SECONDS", "1"),
            ("KEYSAT_BIND", address),
        ];
        Process::start_with(folder.path(), &vars)
    };
    // An address of its own, so that no other test takes the port between two rounds.
    let mut process = start("127.0.0.9:0");
    let address = process.master.url.replace("http://", "");
    process.master.product("app", json!({})).await;
    let terms = json!({"max_machines": 2, "is_recurring": true, "renewal_period_days": 30});
    process.master.policy("monthly", terms).await;
    process.master.connect(&btcpay).await;
    process.master.post("webhook-endpoints", json!({"url": receiver.url})).await.ok();

    let mut random = StdRng::seed_from_u64(1);
    for round in 0..rounds {
        let client = process.master.clone();
        let load = Load { client: &client, btcpay: &btcpay, answered: &answered };
        let callers = join_all((0..6).map(|_| load.until_killed(StdRng::from_rng(&mut random))));
        tokio::join!(callers, async {
            // However slow the machine is, each round gets some work done.
            eventually("an order", async || (answered.lock().orders.len() > round).then_some(()))
                .await;
            tokio::time::sleep(Duration::from_millis(random.random_range(0..300))).await;
            drop(process);
        });
        process = start(&address);
    }

    // Invoices whose order was never answered get paid too.
    for invoice in btcpay.invoices().iter().filter(|it| it.status == "New") {
        btcpay.settle(&invoice.id).await;
    }
    let db = rusqlite::Connection::open(folder.path().join("data/keysat.db")).unwrap();
    check(&db, answered.into_inner(), &btcpay, &receiver).await;
    output(keysat(folder.path()).args(["audit", "verify"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_copy_has_all_that_it_reported_however_often_the_box_is_killed_and_wiped() {
    let rounds = std::env::var("ROUNDS").map_or(4, |rounds| rounds.parse().unwrap());
    let (folder, btcpay) = (TempDir::new().unwrap(), standin(&Clock::system()).await);
    let (data, answered) = (folder.path().join("data"), Mutex::<Answered>::default());
    let start = || Process::start_with(folder.path(), &[("BTCPAY_URL", btcpay.url())]);
    let mut process = start();
    process.master.product("app", json!({})).await;
    let terms = json!({"max_machines": 2, "is_recurring": true, "renewal_period_days": 30});
    process.master.policy("monthly", terms).await;
    process.master.connect(&btcpay).await;
    let copy = OffsiteCopy::in_folder(&process.master).await;

    let mut random = StdRng::seed_from_u64(2);
    for _ in 0..rounds {
        let (client, clock) = (process.master.clone(), Clock::system());
        let load = Load { client: &client, btcpay: &btcpay, answered: &answered };
        let callers = join_all((0..3).map(|_| load.until_killed(StdRng::from_rng(&mut random))));
        let (_, reported) = tokio::join!(callers, async {
            tokio::time::sleep(Duration::from_millis(random.random_range(100..500))).await;
            let ids = |things: &[Value], field| {
                things.iter().map(|it| text(&it[field]).to_owned()).collect()
            };
            let reported: [(_, HashSet<_>); 3] = {
                let Answered { licenses, orders, seats } = &*answered.lock();
                [
                    ("licenses", ids(licenses, "id")),
                    ("orders", ids(orders, "order_ref")),
                    ("machines", ids(seats, "machine_id")),
                ]
            };
            let now = clock.now().to_string();
            client.copy_that("a later state", |it| it["copied_at"].as_str() > Some(&now)).await;
            tokio::time::sleep(Duration::from_millis(random.random_range(0..400))).await;
            drop(process);
            reported
        });

        std::fs::remove_dir_all(&data).unwrap();
        std::fs::create_dir(&data).unwrap();
        copy.restore_to(&data, &[]).unwrap();

        output(keysat(folder.path()).args(["audit", "verify"]));
        let db = rusqlite::Connection::open(data.join("keysat.db")).unwrap();
        assert_eq!(ids(&db, "PRAGMA integrity_check"), ["ok".to_owned()].into());
        for (table, reported) in reported {
            assert!(reported.is_subset(&ids(&db, &format!("SELECT id FROM {table}"))), "{table}");
        }
        for (wrong, sql) in [WRONGS[1], WRONGS[3], WRONGS[4]] {
            assert_eq!(ids(&db, sql), HashSet::new(), "{wrong}");
        }
        process = start();
        // Whatever came too late for the copy heals.
        let Answered { licenses, .. } = std::mem::take(&mut *answered.lock());
        for license in licenses.iter().rev().take(100) {
            let answer =
                process.master.public("validate", json!({"key": license["license_key"]})).await;
            assert_eq!(answer.ok()["license_id"], license["id"]);
        }
    }
}
