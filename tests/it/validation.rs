use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use crate::support::{Answer, DAY, Server, eventually, text};

#[tokio::test]
async fn a_key_pasted_from_a_mail_or_a_word_processor_validates() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    let key = text(&license["license_key"]);
    for pasted in [
        key.to_lowercase(),
        format!("\u{201c}{}\u{201d}.", key.replace('-', "\u{2013}")),
        format!("> {}\r\n> {}\r\n", &key[..72], &key[72..]),
        format!("\u{feff} '{}\u{ad}\u{200b}{}'\u{a0}", &key[..30], &key[30..]),
    ] {
        let answer =
            server.post("/v1/validate", json!({"key": pasted, "product_slug": " App "})).await.ok();
        assert_eq!(answer["license_id"], license["id"], "{pasted}");
    }
}

#[tokio::test]
async fn a_license_runs_through_its_grace_and_then_expires() {
    let server = Server::start().await;
    server
        .policy("trial", json!({"duration_seconds": DAY, "grace_seconds": DAY, "is_trial": true}))
        .await;
    let license = server.license(json!({})).await;
    let after = async |seconds| {
        server.clock.advance(seconds);
        let answer = server.claim("validate", &license, "laptop").await;
        json!([
            answer["is_trial"],
            answer["in_grace_period"],
            answer["grace_until"],
            answer["reason"]
        ])
    };
    let in_grace = json!([true, true, "2030-01-03T00:00:00Z", null]);

    assert_eq!(after(DAY - 1).await, json!([true, null, null, null]));
    assert_eq!(after(1).await, in_grace);
    assert_eq!(after(DAY - 1).await, in_grace);
    assert_eq!(after(1).await, json!([null, null, null, "expired"]));
    server.patch(text(&license["path"]), json!({"expires_at": "2031-01-01T00:00:00Z"})).await.ok();
    assert_eq!(after(0).await, json!([true, null, null, null]));
}

#[tokio::test]
async fn whatever_is_sent_gets_a_200() {
    let server = Server::start().await;
    let oversized = vec![b' '; (1 << 20) + 1];
    for body in [
        &b""[..],
        b"{",
        b"null",
        b"{\"key\": 7}",
        b"{\"key\": \"LIC1-A-B\"}",
        b"\xff\x00\xfe",
        &oversized,
    ] {
        for route in ["validate", "machines/activate", "machines/heartbeat", "machines/deactivate"]
        {
            let request =
                server.request(Method::POST, &format!("/v1/{route}")).header("connection", "close");
            let answer = Answer::to(request.body(body.to_vec())).await.ok();
            assert_eq!([&answer["ok"], &answer["reason"]], [&json!(false), &json!("bad_format")]);
        }
    }
    let license = server.license(json!({})).await;
    let wordy = json!({
        "key": license["license_key"],
        "fingerprint": "f",
        "hostname": "h".repeat(9000),
        "new": 1,
    });
    assert_eq!(server.post("/v1/validate", wordy).await.ok()["ok"], true);
}

#[tokio::test]
async fn a_foreign_key_a_lost_license_and_a_fault_of_ours_are_told_apart() {
    let (server, elsewhere) = (Server::start().await, Server::start().await);
    let license = server.license(json!({})).await;
    assert_eq!(elsewhere.verdict("validate", &license, "laptop").await, "bad_signature");

    server.database().execute_batch("UPDATE licenses SET entitlements = 'damaged'").unwrap();
    server
        .post("/v1/validate", json!({"key": license["license_key"]}))
        .await
        .fails(500, "trace id");

    server.database().execute_batch("DELETE FROM licenses").unwrap();
    assert_eq!(server.verdict("validate", &license, "laptop").await, "not_found");
}

#[tokio::test]
async fn repeat_validations_write_nothing_until_the_minute_is_up() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    server.claim("validate", &license, "laptop").await;
    let database = server.database();
    let version =
        || database.pragma_query_value(None, "data_version", |row| row.get::<_, i64>(0)).unwrap();
    let before = version();

    for _ in 0..20 {
        assert_eq!(server.verdict("validate", &license, "laptop").await, "ok");
    }
    assert_eq!(version(), before);

    server.clock.advance(60);
    let counted = async || {
        (server.get(text(&license["path"])).await.ok()["validation_count"] == 21).then_some(())
    };
    eventually("the flush", counted).await;
    assert_ne!(version(), before);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revocation_bites_even_while_validations_race_it() {
    let server = Server::start().await;
    for _ in 0..20 {
        let license = server.license(json!({})).await;
        let crowd = join_all((0..10).map(|_| server.claim("validate", &license, "laptop")));
        let revoke = async {
            server.act(&license, "revoke").await.ok();
            server.verdict("validate", &license, "laptop").await
        };
        assert_eq!(tokio::join!(crowd, revoke).1, "revoked");
        assert_eq!(server.verdict("validate", &license, "laptop").await, "revoked");
    }
}
