//! The state value, and what can change between the start of an attempt and its callback.

use btcpay_standin::Wallet;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::rig::{Mode, Rig};
use crate::support::text;

const STATE_LIFETIME: i64 = 15 * 60;

#[tokio::test]
async fn a_key_that_is_revoked_meanwhile_connects_nothing() {
    let rig = Rig::start(Mode::Sandbox).await;
    let consent = rig.consent(&rig.agent().await).await;
    let keys = rig.server.get("api-keys").await.ok();
    rig.server.delete(&format!("api-keys/{}", text(&keys["api_keys"][0]["id"]))).await.ok();

    rig.submit(&consent).await.refused("revoked");
    rig.assert_no_trace().await;
}

#[tokio::test]
async fn a_key_that_is_narrowed_meanwhile_connects_nothing() {
    let edits = [
        (json!({"scopes": []}), "payment_providers:write"),
        (json!({"providers": []}), "list of providers"),
    ];
    for (edit, reason) in edits {
        let rig = Rig::start(Mode::Sandbox).await;
        let consent = rig.consent(&rig.agent().await).await;
        let keys = rig.server.get("api-keys").await.ok();
        rig.server
            .patch(&format!("api-keys/{}", text(&keys["api_keys"][0]["id"])), edit)
            .await
            .ok();

        rig.submit(&consent).await.refused(reason);
        rig.assert_no_trace().await;
    }
}

#[tokio::test]
async fn an_attempt_from_a_sandbox_boot_fails_on_a_production_boot() {
    let rig = Rig::start(Mode::Sandbox).await;
    let mut consent = rig.consent(&rig.agent().await).await;
    let old_url = rig.server.url.clone();
    let rig = rig.restart(Mode::Production, &[]).await;
    consent.url = consent.url.replace(&old_url, &rig.server.url);

    rig.submit(&consent).await.refused("outside sandbox mode");
    rig.assert_no_trace().await;
}

#[tokio::test]
async fn a_mainnet_store_that_is_connected_meanwhile_stays() {
    let rig = Rig::start(Mode::Sandbox).await;
    let started = rig.agent().await.post("btcpay/connect", json!({})).await.ok();
    rig.btcpay.set_wallet(Wallet::Mainnet);
    rig.connect(&rig.server).await.ok();
    let before = rig.footprint().await;
    rig.btcpay.new_store();

    rig.submit(&rig.grant(&started)).await.refused("while a mainnet store is connected");
    assert_eq!(rig.footprint().await, before);
}

#[tokio::test]
async fn a_state_works_once() {
    let rig = Rig::start(Mode::Sandbox).await;
    let started = rig.agent().await.post("btcpay/connect", json!({})).await.ok();
    assert_eq!(rig.status().await["last_attempt"]["outcome"], "pending");
    let consent = rig.grant(&started);
    rig.submit(&consent).await.ok();
    let before = rig.footprint().await;

    // A reloaded page brings the key in use; a second consent brings a new one.
    rig.submit(&consent).await.refused("used already");
    rig.btcpay.new_store();
    rig.submit(&rig.grant(&started)).await.refused("used already");

    assert_eq!(rig.footprint().await, before);
    assert_eq!(rig.status().await["last_attempt"]["outcome"], "connected");
}

#[tokio::test]
async fn of_two_callbacks_at_once_one_wins() {
    let rig = Rig::start(Mode::Production).await;
    let started = rig.server.post("btcpay/connect", json!({})).await.ok();
    let (first, second) = (rig.grant(&started), rig.grant(&started));

    let replies = tokio::join!(rig.submit(&first), rig.submit(&second));

    assert!(matches!((replies.0.status, replies.1.status), (200, 403) | (403, 200)));
    assert_eq!((rig.btcpay.live_keys().len(), rig.btcpay.webhooks().len()), (1, 1));
}

#[tokio::test]
async fn a_refusal_uses_the_state_up_and_shows_in_the_status() {
    let rig = Rig::start(Mode::Sandbox).await;
    let agent = rig.agent().await;
    let started = agent.post("btcpay/connect", json!({})).await.ok();
    rig.btcpay.set_wallet(Wallet::Mainnet);
    rig.submit(&rig.grant(&started)).await.refused("mainnet");

    rig.btcpay.set_wallet(Wallet::Regtest);
    rig.submit(&rig.grant(&started)).await.refused("used already");

    let attempt = &agent.get("btcpay/status").await.ok()["last_attempt"];
    assert_eq!(attempt["outcome"], "refused");
    assert!(text(&attempt["message"]).contains("mainnet"));
    rig.assert_no_trace().await;
}

#[tokio::test]
async fn a_state_lasts_fifteen_minutes() {
    let rig = Rig::start(Mode::Production).await;
    let late = rig.consent(&rig.server).await;
    rig.server.clock.advance(STATE_LIFETIME);
    assert_eq!(rig.status().await["last_attempt"]["outcome"], "expired");

    rig.submit(&late).await.refused("expired");
    assert_eq!(rig.status().await["last_attempt"]["outcome"], "expired");
    rig.assert_no_trace().await;

    let in_time = rig.consent(&rig.server).await;
    rig.server.clock.advance(STATE_LIFETIME - 1);
    rig.submit(&in_time).await.ok();
}

#[tokio::test]
async fn without_a_known_state_btcpay_is_not_even_called() {
    let rig = Rig::start(Mode::Production).await;
    let mut consent = rig.consent(&rig.server).await;
    let callback = consent.url.split_once('?').unwrap().0.to_owned();

    for query in ["", "?state=", "?state=guess"] {
        consent.url = format!("{callback}{query}");
        rig.submit(&consent).await.refused("unknown");
    }

    assert!(rig.btcpay.calls().is_empty());
    assert_eq!(rig.status().await["last_attempt"]["outcome"], "pending");
}

#[tokio::test]
async fn attempts_are_audited_without_their_secrets() {
    let rig = Rig::start(Mode::Sandbox).await;
    let agent = rig.agent().await;
    let hash = data_encoding::HEXLOWER.encode(&Sha256::digest(agent.token.as_ref().unwrap()));
    let attempts = [(Wallet::Junk, "denied", "mainnet"), (Wallet::Testnet, "ok", "testnet")];
    for (wallet, result, network) in attempts {
        rig.btcpay.set_wallet(wallet);
        let started = agent.post("btcpay/connect", json!({})).await.ok();
        let mut consent = rig.grant(&started);
        rig.submit(&consent).await;

        let entry = &rig.server.get("audit?action=provider.connect").await.ok()["entries"][0];
        assert_eq!(
            [&entry["actor_hash"], &entry["provider"], &entry["details"]["network"]],
            [&*hash, "btcpay", network]
        );
        assert_eq!(entry["result"], result);
        let readable = format!("{}{}", agent.get("audit").await.ok(), rig.status().await);
        assert!(!readable.contains(text(&started["state"])));
        assert!(!readable.contains(consent.key().as_str()));
    }
}
