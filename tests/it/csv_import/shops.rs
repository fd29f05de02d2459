//! Files in the shapes of other shops, with made-up rows. Today is 1 January 2030.

use serde_json::json;

use super::{import, key, path};
use crate::support::{Server, text};

/// Each key as its verdict, seats, end and the start of its address. The default tier has 2 seats.
const SHOPS: &[(&str, &str, [u64; 4], &[&str])] = &[
    (
        "gumroad",
        "Gumroad",
        [3, 1, 4, 2],
        &[
            "ok 4 never one",
            "ok 1 never two",
            "revoked 1 never three",
            "suspended 1 never four",
            "suspended 1 never five",
            "suspended 1 never six",
            "ok 1 2030-02-28 seven",
            "expired 1 2029-12-01 eight",
        ],
    ),
    (
        "edd",
        "EDD Software Licensing",
        [2, 1, 1, 0],
        &[
            "ok 0 2031-01-01 one",
            "ok 3 never two",
            "suspended 1 never three",
            "expired 1 2030-01-01 four",
        ],
    ),
    (
        "lmfwc",
        "License Manager for WooCommerce",
        [2, 0, 1, 1],
        &["ok 3 never -", "ok 2 2030-02-03 -", "bad_format", "suspended 1 never -"],
    ),
    (
        "wc-serial-numbers",
        "WC Serial Numbers",
        [2, 0, 1, 1],
        &["ok 3 never -", "ok 1 2031-02-03 -", "bad_format", "revoked 1 never -"],
    ),
    ("paddle-classic", "Paddle Classic", [1, 0, 0, 0], &["ok 2 never one"]),
    ("polar", "Polar", [1, 0, 1, 0], &["ok 3 2031-01-01 one", "suspended 1 never two"]),
    ("lemon-squeezy", "Lemon Squeezy", [1, 0, 1, 0], &["ok 0 never one", "suspended 3 never two"]),
    (
        "keygen",
        "Keygen",
        [1, 0, 2, 0],
        &["ok 0 never one", "revoked 3 never -", "suspended 3 never -"],
    ),
    (
        "cryptlex",
        "Cryptlex",
        [1, 1, 1, 0],
        &["ok 0 2031-02-03 one", "revoked 3 never -", "expired 3 2029-02-03 -"],
    ),
];

async fn described(server: &Server, number: usize) -> String {
    let verdict = server.verdict("validate", &key(number), "pc").await;
    if verdict == "bad_format" {
        return verdict;
    }
    let license = server.get(&path(server, number).await).await.ok();
    let end = license["expires_at"].as_str().map_or("never", |end| &end[..10]);
    let buyer = license["buyer_email"].as_str().map_or("-", |it| it.split('@').next().unwrap());
    format!("{verdict} {} {end} {buyer}", license["max_machines"])
}

#[tokio::test]
async fn each_shop_is_known_by_its_header_and_no_key_changes_its_meaning() {
    for (file, shop, counts, licenses) in SHOPS {
        let server = Server::start().await;
        server.policy("default", json!({"max_machines": 2})).await;
        server.policy("pro", json!({"name": "Pro"})).await;
        let csv = std::fs::read_to_string(format!("tests/fixtures/shops/{file}.csv")).unwrap();
        let preview =
            server.post("licenses/import", json!({"csv": csv, "dry_run": true})).await.ok();
        assert_eq!((text(&preview["shop"]), &preview["problems"]), (*shop, &json!([])));
        let counted = ["valid", "expired", "stopped", "skipped"].map(|it| preview[it].clone());
        assert_eq!(
            (counted, server.total("licenses").await),
            (counts.map(Into::into), 0),
            "{file}"
        );

        import(&server, &csv, json!({})).await.ok();

        for (number, expected) in (1..).zip(*licenses) {
            assert_eq!(described(&server, number).await, *expected, "{file} {number}");
        }
        let first = server.get(&path(&server, 1).await).await.ok();
        assert_eq!(first["issued_at"], "2029-02-03T08:00:00Z", "{file}");
        assert_eq!(first["policy_slug"], if *file == "gumroad" { "pro" } else { "default" });
        server.clock.advance(60);
        let again = import(&server, &csv, json!({})).await.ok();
        assert_eq!(json!([again["new_licenses"], again["differences"]]), json!([0, []]), "{file}");
    }
}
