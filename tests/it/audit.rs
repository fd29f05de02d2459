use reqwest::Method;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::support::{Answer, DAY, Server, eventually, text};

#[tokio::test]
async fn a_change_is_logged_with_who_what_and_why() {
    let server = Server::start().await;
    let agent = server.scoped("license-issuer", json!({})).await;
    let license = agent.license(json!({"note": "for a review", "reason": "press copy"})).await;

    let entry = &server.get("audit?action=license.issue").await.ok()["entries"][0];
    let hash = data_encoding::HEXLOWER.encode(&Sha256::digest(agent.token.unwrap()));
    let expected = json!({
        "actor_kind": "api_key",
        "actor_label": "license-issuer",
        "actor_hash": hash,
        "scope": "licenses:write",
        "target_kind": "license",
        "target_id": license["id"],
        "result": "ok",
        "client_address": "127.0.0.1",
        "occurred_at": "2030-01-01T00:00:00Z",
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(&entry[field], value, "{field}");
    }
    assert_eq!(
        [&entry["details"]["note"], &entry["details"]["reason"]],
        ["for a review", "press copy"]
    );
    assert!(!entry.to_string().contains(text(&license["license_key"])));
}

#[tokio::test]
async fn a_change_whose_audit_row_fails_does_not_happen() {
    let server = Server::start().await;
    let sabotage =
        "CREATE TRIGGER t BEFORE INSERT ON audit_log BEGIN SELECT RAISE(ABORT, 'internals'); END";
    server.database().execute_batch(sabotage).unwrap();

    let answer = server.post("licenses", json!({"product_slug": "app"})).await;

    let trace_id = answer.headers["x-trace-id"].to_str().unwrap().to_owned();
    assert!(!answer.fails(500, &trace_id).to_string().contains("internals"));
    assert_eq!(server.total("licenses").await, 0);
}

#[tokio::test]
async fn a_flood_of_refusals_is_counted_rather_than_stored() {
    let server = Server::start().await;
    let reader = server.scoped("read-only", json!({})).await;
    for _ in 0..105 {
        reader.get("api-keys").await.fails(403, "master");
    }
    assert_eq!(server.total("audit?result=denied").await, 100);

    server.clock.advance(DAY);
    reader.get("api-keys").await.fails(403, "master");
    let entry = &server.get("audit").await.ok()["entries"][0];
    assert_eq!(entry["action"], "GET /v1/admin/api-keys");
    assert_eq!(entry["details"]["earlier_refusals_not_recorded"], 5);
}

#[tokio::test]
async fn only_retention_removes_a_row() {
    let server = Server::start().await;
    for sql in ["UPDATE audit_log SET action = 'x'", "DELETE FROM audit_log"] {
        assert!(
            server.database().execute(sql, []).unwrap_err().to_string().contains("append-only")
        );
    }
    server.clock.advance(365 * DAY);
    server.license(json!({})).await;

    server.clock.advance(5 * 365 * DAY);

    eventually("pruning", async || (server.total("audit").await == 1).then_some(())).await;
    assert_eq!(server.total("audit?action=license.issue").await, 1);
}

#[tokio::test]
async fn a_forwarded_address_is_believed_only_from_a_trusted_proxy() {
    for (trusted, expected) in [("", "127.0.0.1"), ("127.0.0.0/8", "203.0.113.7")] {
        let server = Server::start_with(&[("KEYSAT_TRUSTED_PROXIES", trusted)]).await;
        let request =
            server.request(Method::POST, "licenses").json(&json!({"product_slug": "app"}));
        Answer::to(request.header("x-forwarded-for", "198.51.100.1, 203.0.113.7")).await.ok();
        assert_eq!(server.get("audit").await.ok()["entries"][0]["client_address"], expected);
    }
}
