//! A disk, a clock or a provider that fails: the error is clear, known machines go on, and all
//! recovers.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use btcpay_standin::Outage;
use keysat::Clock;
use serde_json::json;
use tempfile::TempDir;

use crate::support::{DAY, Process, Till, eventually, output, program_in, refuses, standin, text};

const BINARY: &str = env!("CARGO_BIN_EXE_keysat");

#[tokio::test(flavor = "multi_thread")]
async fn a_disk_that_takes_no_writes_loses_no_payment() {
    let (folder, btcpay) = (TempDir::new().unwrap(), standin(&Clock::system()).await);
    let mut command = program_in(folder.path(), "/bin/sh");
    command.args(["-c", "trap '' XFSZ; exec \"$0\"", BINARY]);
    command.envs([("BTCPAY_URL", btcpay.url()), ("KEYSAT_RECONCILE_SECONDS", "1")]);
    let process = Process::run(folder.path(), &mut command);
    let shop = &process.master;
    shop.product("app", json!({})).await;
    shop.connect(&btcpay).await;
    let (license, order) =
        (shop.license(json!({"max_machines": 2})).await, shop.order(json!({})).await);
    assert_eq!(shop.verdict("validate", &license, "known").await, "ok");

    process.limit_files_to(Some(0));

    btcpay.settle(&order.btcpay_id).await;
    shop.act(&license, "revoke").await.fails(503, "disk");
    shop.public("purchase", json!({"product": "app"})).await.fails(503, "disk");
    shop.public("validate", json!({"key": license["license_key"], "fingerprint": "new"}))
        .await
        .fails(503, "disk");
    assert_eq!(shop.verdict("validate", &license, "known").await, "ok");
    assert_eq!(shop.view(&order).await["status"], "pending");

    process.limit_files_to(None);

    assert_eq!(shop.verdict("validate", &license, "new").await, "ok");
    eventually("the payment", async || {
        (shop.view(&order).await["status"] == "settled").then_some(())
    })
    .await;
    assert_eq!((shop.total("licenses").await, btcpay.invoices().len()), (2, 1));
}

#[tokio::test]
async fn a_read_only_folder_is_named() {
    let folder = TempDir::new().unwrap();
    let (binary, data) = (folder.path().join("keysat"), folder.path().join("data"));
    // Root may write anywhere, and nobody else may be able to reach the build folder.
    let stranger = rustix::process::getuid().is_root().then_some(65_534);
    output(Command::new("cp").arg(BINARY).arg(&binary));
    chown(folder.path(), stranger, None).unwrap();
    let command = || {
        let mut command = program_in(folder.path(), binary.to_str().unwrap());
        stranger.map(|user| command.uid(user));
        command
    };
    let set_mode = |mode| fs::set_permissions(&data, Permissions::from_mode(mode)).unwrap();
    let process = Process::run(folder.path(), &mut command());
    process.master.product("app", json!({})).await;
    let license = process.master.license(json!({})).await;

    set_mode(0o500);

    assert_eq!(process.master.verdict("validate", &license, "laptop").await, "ok");
    process.master.get("backup").await.fails(503, "cannot write to the data folder");
    drop(process);
    refuses(&mut command(), "cannot write to the data folder");

    set_mode(0o700);

    let process = Process::run(folder.path(), &mut command());
    assert_eq!(process.master.verdict("machines/heartbeat", &license, "laptop").await, "ok");
}

#[tokio::test]
async fn a_btcpay_that_hangs_or_babbles_fails_only_what_needs_it() {
    let till = Till::open_with(&[("BTCPAY_TIMEOUT_SECONDS", "2")]).await;
    let license = till.license(json!({})).await;
    for (outage, cause) in [
        (Outage::Silence, "in time"),
        (Outage::Junk, "cannot be read"),
        (Outage::Endless, "cannot be read"),
    ] {
        let order = till.order(json!({})).await;
        till.btcpay.set_outage(Some(outage));

        let (refusal, verdict, ()) = tokio::join!(
            till.public("purchase", json!({"product": "app"})),
            till.verdict("validate", &license, "laptop"),
            till.btcpay.mark_settled(&order.btcpay_id),
        );

        refusal.fails(502, "payment service");
        let failed = till.get("invoices?status=invalid").await.ok();
        assert!(text(&failed["invoices"][0]["failure"]).contains(cause), "{failed}");
        assert_eq!((verdict.as_str(), text(&till.view(&order).await["status"])), ("ok", "pending"));
        till.btcpay.set_outage(None);
        till.polls_to(&order, "settled", None).await;
    }
}

async fn subscriber(till: &Till) -> serde_json::Value {
    till.policy("yearly", json!({"is_recurring": true, "renewal_period_days": 365})).await;
    till.record_events().await;
    till.license(json!({})).await
}

/// Validations are saved by the chores, so this returns once they have had a turn.
async fn chores_run(till: &Till, license: &serde_json::Value) {
    let before = till.license_field(license, "validation_count").await;
    assert_eq!(till.verdict("validate", license, "laptop").await, "ok");
    eventually("the chores", async || {
        till.clock.advance(5);
        (till.license_field(license, "validation_count").await != before).then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_clock_that_jumps_ahead_and_back_prunes_nothing_and_loses_no_order() {
    let till = Till::open().await;
    let (perpetual, subscribed) = (till.license(json!({})).await, subscriber(&till).await);
    let order = till.order(json!({})).await;
    till.btcpay.lose_webhooks(true);
    let (rows, calls) = (till.total("audit").await, till.btcpay.calls().len());

    till.clock.jump(10 * 365 * DAY);
    eventually("a poll", async || (till.btcpay.calls().len() > calls).then_some(())).await;
    chores_run(&till, &perpetual).await;
    chores_run(&till, &perpetual).await;
    till.clock.jump(-10 * 365 * DAY);

    assert_eq!(till.total("audit").await, rows);
    assert_eq!(till.events("subscription.lapsed").await.len(), 0);
    assert_eq!(till.verdict("validate", &subscribed, "laptop").await, "ok");
    till.pay(&order).await;
}

#[tokio::test]
async fn what_a_lasting_wrong_date_has_lapsed_comes_back() {
    let till = Till::open().await;
    let license = subscriber(&till).await;
    till.clock.advance(2 * 365 * DAY);
    till.subscription_when(&license, "status", "lapsed").await;

    till.clock.jump(-2 * 365 * DAY);

    assert_eq!(till.verdict("validate", &license, "laptop").await, "ok");
    eventually("the subscription", async || {
        till.clock.advance(600);
        (till.total("subscriptions?status=active").await == 1).then_some(())
    })
    .await;
}
