//! Which keys are not believed.

use serde_json::{Value, json};

use super::{back_up, fresh, restored, unpacked};
use crate::support::{DAY, START, Server, text};

async fn rotate(server: &Server, stages: &[&str]) {
    for stage in stages {
        server.post("issuer/rotate", json!({"stage": stage})).await.ok();
    }
}

/// A key from a thief who has the shop's signing key, as it is in `archive`, and any clock.
async fn forged(archive: &[u8], seconds: i64) -> Value {
    Server::start_at(unpacked(archive, &[]), START + seconds).await.license(json!({})).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_that_was_replaced_in_the_lost_time_stays_dead_once_healing_has_ended() {
    let server = Server::start().await;
    let archive = back_up(&server).await;
    let leaked = server.license(json!({})).await;
    let new = server.act(&leaked, "replace-key").await.ok();
    let server = restored(server, &archive, &[]).await;
    assert_eq!(server.verdict("validate", &new, "buyer").await, "ok");

    server.post("healing/end", json!({})).await.ok();

    assert_eq!(server.verdict("validate", &leaked, "buyer").await, "revoked");
    let wish = json!({"license_key": leaked["license_key"]});
    server.public("license", wish).await.fails(400, "replaced");
}

#[tokio::test(flavor = "multi_thread")]
async fn only_the_lost_time_and_its_signing_key_heal() {
    let server = Server::start().await;
    let (old, leaked) = (
        server.license(json!({"expires_at": "2030-06-01T00:00:00Z"})).await,
        back_up(&server).await,
    );
    rotate(&server, &["publish", "switch"]).await;
    let archive = back_up(&server).await;
    server.product("later", json!({})).await;
    let of_lost_product = server.license(json!({"product_slug": "later"})).await;
    let server = restored(server, &archive, &[]).await;

    for (license, verdict) in [
        (forged(&archive, 3600 - 11).await, "not_found"),
        (forged(&archive, 3600).await, "ok"),
        (forged(&archive, 7200 + DAY).await, "ok"),
        (forged(&archive, 7200 + DAY + 1).await, "not_found"),
        (forged(&leaked, 7200).await, "not_found"),
        (of_lost_product, "not_found"),
    ] {
        assert_eq!(
            server.verdict("validate", &license, "pc").await,
            verdict,
            "{}",
            license["issued_at"]
        );
    }
    // Neither the former key, nor the present one for a license from after the restore.
    let new = server.license(json!({"expires_at": "2030-06-01T00:00:00Z"})).await;
    for (license, signer) in [(&old, leaked), (&new, back_up(&server).await)] {
        let thief = Server::start_in(unpacked(&signer, &[])).await;
        thief.patch(text(&license["path"]), json!({"expires_at": null})).await.ok();
        let endless = fresh(&thief, license).await;
        assert_eq!(
            server.claim("validate", &endless, "pc").await["expires_at"],
            license["expires_at"]
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn healing_outlasts_a_switch_and_ends_with_the_retirement_or_when_asked() {
    let server = Server::start().await;
    let archive = back_up(&server).await;
    let [first, second] = [server.license(json!({})).await, server.license(json!({})).await];
    let server = restored(server, &archive, &[]).await;

    rotate(&server, &["publish", "switch"]).await;
    assert_eq!(server.verdict("validate", &first, "pc").await, "ok");
    rotate(&server, &["retire"]).await;
    assert_eq!(server.verdict("validate", &second, "pc").await, "not_found");
    assert_eq!(server.verdict("validate", &first, "pc").await, "ok");
    assert_eq!(server.get("healing").await.ok()["restores"][0]["heals"], false);

    let server = restored(server, &archive, &[]).await;
    assert_eq!(server.verdict("validate", &first, "pc").await, "ok");
    server.post("healing/end", json!({})).await.ok();
    assert_eq!(server.verdict("validate", &second, "pc").await, "not_found");
    assert_eq!(server.verdict("validate", &first, "pc").await, "ok");

    let without = Server::start_at(unpacked(&archive, &["--no-healing"]), START + DAY).await;
    assert_eq!(without.verdict("validate", &first, "pc").await, "not_found");
}
