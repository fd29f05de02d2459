//! What comes back of the time that a restore lost, and what does not.

mod bounds;
mod histories;
mod meanwhile;
mod orders;

use std::fs;

use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{DAY, Server, Till, eventually, keysat, output, text};

/// An archive, taken an hour before whatever the test does next.
pub async fn back_up(server: &Server) -> Vec<u8> {
    let archive =
        server.request(Method::GET, "backup").send().await.unwrap().bytes().await.unwrap();
    server.clock.advance(3600);
    archive.to_vec()
}

fn unpacked(archive: &[u8], more: &[&str]) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("backup"), archive).unwrap();
    output(
        keysat(folder.path())
            .env("KEYSAT_DB_PATH", "keysat.db")
            .args(["restore", "backup"])
            .args(more),
    );
    folder
}

/// The box dies, and is restored a day later.
async fn restored(server: Server, archive: &[u8], vars: &[(&str, &str)]) -> Server {
    let clock = server.clock.clone();
    server.stop().await;
    clock.advance(DAY);
    let server = Server::boot(unpacked(archive, &[]), clock, vars).await;
    server.clock.advance(1);
    server
}

pub async fn restored_till(Till { server, btcpay }: Till, archive: &[u8]) -> Till {
    let server = restored(server, archive, &[("BTCPAY_URL", btcpay.url())]).await;
    searched(&server).await;
    Till { server, btcpay }
}

async fn searched(server: &Server) {
    eventually("the search for lost orders", async || {
        let is_done = server.get("healing").await.ok()["restores"][0]["is_searching"] == false;
        server.clock.advance(i64::from(!is_done));
        is_done.then_some(())
    })
    .await;
}

/// The license's key as it is now.
async fn fresh(server: &Server, license: &Value) -> Value {
    server.public("license", json!({"license_key": license["license_key"]})).await.ok()
}

#[track_caller]
fn assert_same_terms(answer: &Value, license: &Value) {
    assert_eq!(answer["ok"], true, "{answer}");
    for field in ["license_id", "expires_at", "entitlements", "is_trial"] {
        assert_eq!(answer[field], license[field], "{field}");
    }
    assert_eq!(answer["license_key"], Value::Null, "it was answered with another key");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_key_validates_with_its_own_terms_and_is_put_before_the_seller() {
    let server = Server::start().await;
    server.policy("solo", json!({"duration_seconds": 30 * DAY, "entitlements": ["a"]})).await;
    server.policy("team", json!({"max_machines": 5, "entitlements": ["a", "b"]})).await;
    let archive = back_up(&server).await;
    let solo = server.license(json!({"policy_slug": "solo"})).await;
    let odd =
        json!({"entitlements": ["z"], "is_trial": true, "expires_at": "2031-01-01T00:00:00Z"});
    let (odd, leased) = (server.license(odd).await, server.license(json!({})).await);
    let server = restored(server, &archive, &[]).await;

    let answers = futures_util::future::join_all(
        ["a", "b", "c"].map(|it| server.claim("validate", &solo, it)),
    )
    .await;

    for answer in answers {
        assert_same_terms(&answer, &solo);
        assert_eq!(
            (&answer["max_machines"], &answer["issued_at"]),
            (&json!(5), &solo["issued_at"])
        );
    }
    assert_eq!(server.license_field(&solo, "policy_slug").await, "solo");
    assert_eq!(fresh(&server, &odd).await["license_key"], odd["license_key"]);
    assert_eq!(server.verdict("lease", &leased, "pc").await, "ok");
    assert_eq!(server.total("licenses?recovered=true").await, 3);
    assert_eq!(
        server.get("review-queue").await.ok().to_string().matches("license.recover").count(),
        3
    );
    assert!(server.ledger_check().starts_with("ok"));
    let owner = server.owner().await;
    owner.get("/admin/").await.says(200, "Licenses recovered after a restore");
    owner.get("/admin/licenses?status=recovered").await.says(200, text(&solo["id"]));
    owner.get(&format!("/admin/{}", text(&solo["path"]))).await.says(200, "Recovered from its key");

    server.act(&solo, "revoke").await.ok();
    assert_eq!(server.restart().await.verdict("validate", &solo, "a").await, "revoked");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_with_more_than_the_ledger_ever_held_is_honoured_once() {
    let server = Server::start().await;
    let terms = json!({"expires_at": "2030-06-01T00:00:00Z", "entitlements": ["a", "b"]});
    let (cut, grown) = (server.license(terms.clone()).await, server.license(terms).await);
    let less = json!({"expires_at": "2030-03-01T00:00:00Z", "entitlements": ["a"]});
    server.patch(text(&cut["path"]), less.clone()).await.ok();
    let archive = back_up(&server).await;
    let more = json!({"expires_at": "2031-06-01T00:00:00Z", "entitlements": ["a", "b", "c"]});
    server.patch(text(&grown["path"]), more).await.ok();
    let newer = fresh(&server, &grown).await;
    let server = restored(server, &archive, &[]).await;

    assert_eq!(server.claim("validate", &cut, "pc").await["expires_at"], less["expires_at"]);
    assert_same_terms(&server.claim("validate", &newer, "pc").await, &newer);
    assert_eq!(server.claim("validate", &grown, "pc").await["license_key"], newer["license_key"]);
    assert_eq!(server.total("licenses?recovered=true").await, 1);

    server.patch(text(&grown["path"]), less.clone()).await.ok();
    let server = server.restart().await;
    assert_eq!(server.claim("validate", &newer, "pc").await["expires_at"], less["expires_at"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replacement_wins_over_the_key_that_it_replaced() {
    let server = Server::start().await;
    let leaked = server.license(json!({})).await;
    assert_eq!(server.verdict("validate", &leaked, "thief").await, "ok");
    let archive = back_up(&server).await;
    let mut pairs = Vec::new();
    for old in [leaked, server.license(json!({})).await, server.license(json!({})).await] {
        pairs.push((server.act(&old, "replace-key").await.ok(), old));
    }
    let server = restored(server, &archive, &[]).await;

    assert_eq!(server.verdict("validate", &pairs[1].1, "thief").await, "ok");
    for (new, old) in &pairs {
        assert_same_terms(&server.claim("validate", new, "buyer").await, new);
        assert_eq!(server.verdict("validate", old, "thief").await, "revoked");
        assert_eq!(server.verdict("validate", new, "buyer").await, "ok");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_folder_that_another_tool_put_back_heals_once_keysat_is_told() {
    let (server, snapshot) = (Server::start().await, TempDir::new().unwrap());
    let (clock, folder) = (server.clock.clone(), server.stop().await);
    for name in ["keysat.db", "secret.key"] {
        fs::copy(folder.path().join(name), snapshot.path().join(name)).unwrap();
    }
    clock.advance(7 * DAY);
    let license = Server::boot(folder, clock.clone(), &[]).await.license(json!({})).await;

    output(keysat(snapshot.path()).env("KEYSAT_DB_PATH", "keysat.db").arg("note-restore"));

    let server = Server::boot(snapshot, clock, &[]).await;
    assert_eq!(server.verdict("validate", &license, "pc").await, "ok");
    // A second restore keeps the first one's lost time.
    let archive = back_up(&server).await;
    let server = restored(server, &archive, &[]).await;
    assert_eq!(server.get("healing").await.ok()["restores"].as_array().unwrap().len(), 2);
}
