use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use btcpay_standin::{Btcpay, Role, Wallet};
use keysat::Clock;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Process, Till, keysat, output, standin, text};

/// Each check as `status: finding`, by its name.
async fn doctor(home: &Path, vars: &[(&str, &str)]) -> Value {
    let mut command = keysat(home);
    command.args(["doctor", "--json"]).envs(vars.iter().copied());
    let output = tokio::process::Command::from(command).output().await.unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let checks = report["checks"].as_array().unwrap();
    assert_eq!(output.status.success(), checks.iter().all(|check| check["status"] != "failure"));
    assert!(checks.iter().all(|check| check["remedy"].is_null() == (check["status"] == "ok")));
    checks
        .iter()
        .map(|check| {
            (
                text(&check["name"]),
                format!("{}: {}", text(&check["status"]), text(&check["finding"])),
            )
        })
        .collect()
}

#[track_caller]
fn finds(report: &Value, name: &str, status: &str, mention: &str) {
    let line = report[name].as_str().unwrap_or_default();
    assert!(line.starts_with(status) && line.contains(mention), "{name} in {report:#}");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_doctor_checks_the_address_and_btcpay() {
    let home = TempDir::new().unwrap();
    let btcpay: Btcpay = standin(&Clock::system()).await;
    let process = Process::start_with(home.path(), &[("BTCPAY_URL", btcpay.url())]);
    let vars = [("BTCPAY_URL", btcpay.url()), ("KEYSAT_PUBLIC_URL", &process.master.url)];
    let examine = async || doctor(home.path(), &vars).await;
    finds(&examine().await, "payments", "warning", "no provider");
    process.master.connect(&btcpay).await;
    output(keysat(home.path()).args(["backup", "archive"]));

    let report = examine().await;
    for name in [
        "database",
        "key files",
        "audit chain",
        "clock",
        "backup",
        "btcpay connection",
        "btcpay permissions",
        "btcpay webhook",
    ] {
        finds(&report, name, "ok", "");
    }
    finds(&report, "public URL", "warning", "leads here, but without TLS");
    let copy = TempDir::new().unwrap();
    output(keysat(copy.path()).arg("restore").arg(home.path().join("archive")));
    finds(&doctor(copy.path(), &vars).await, "public URL", "warning", "a copy of this");
    finds(
        &doctor(home.path(), &[("KEYSAT_PUBLIC_URL", btcpay.url())]).await,
        "public URL",
        "failure",
        "another server",
    );
    btcpay.edit_webhooks(|webhooks| webhooks[0].enabled = false);
    finds(&examine().await, "btcpay webhook", "warning", "switched off");
    btcpay.fail_calls(Some("api-keys"));
    finds(&examine().await, "btcpay permissions", "failure", "500");
    btcpay.revoke_key(&btcpay.live_keys()[0]);
    finds(&examine().await, "btcpay connection", "failure", "401");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_doctor_says_why_a_store_cannot_sell_and_makes_no_invoice() {
    let home = TempDir::new().unwrap();
    let btcpay: Btcpay = standin(&Clock::system()).await;
    let vars = [("BTCPAY_URL", btcpay.url())];
    let process = Process::start_with(home.path(), &vars);
    process.master.product("app", json!({})).await;
    process.master.connect(&btcpay).await;
    let examine = async || doctor(home.path(), &vars).await;
    finds(&examine().await, "btcpay store", "ok", "");

    btcpay.set_synced(false);
    finds(&examine().await, "btcpay store", "warning", "still syncing");
    btcpay.set_wallet(Wallet::Missing);
    process.master.public("purchase", json!({"product": "app"})).await.fails(502, "");
    let report = examine().await;
    finds(&report, "btcpay store", "failure", "no wallet");
    finds(&report, "btcpay orders", "warning", "No wallet has been linked");
    btcpay.set_role(Role::Employee);
    finds(&examine().await, "btcpay store", "failure", "canviewstoresettings");
    assert!(btcpay.invoices().is_empty());
}

#[tokio::test]
async fn the_doctor_finds_damage_and_creates_nothing() {
    let home = TempDir::new().unwrap();
    let (data, examine) = (home.path().join("data"), async || doctor(home.path(), &[]).await);
    finds(&examine().await, "database", "failure", "no database");
    assert!(!data.exists());
    output(keysat(home.path()).arg("credentials"));
    output(keysat(home.path()).arg("rotate-master-key"));
    finds(&examine().await, "key files", "warning", "not been retired");

    let sql = "DROP TRIGGER audit_is_never_edited;
               UPDATE audit_log SET occurred_at = occurred_at + 86400";
    rusqlite::Connection::open(data.join("keysat.db")).unwrap().execute_batch(sql).unwrap();
    fs::set_permissions(data.join("secret.key"), fs::Permissions::from_mode(0o644)).unwrap();
    let report = examine().await;
    finds(&report, "audit chain", "failure", "entry 1 has been edited");
    finds(&report, "clock", "failure", "the data goes up to");
    finds(&report, "key files", "warning", "other users");

    fs::remove_file(data.join("secret.key")).unwrap();
    let mut bytes = fs::read(data.join("keysat.db")).unwrap();
    bytes[8192..20_000].fill(0xff);
    fs::write(data.join("keysat.db"), bytes).unwrap();
    let report = examine().await;
    finds(&report, "key files", "failure", "is missing");
    finds(&report, "database", "failure", "damaged");
    assert!(!data.join("secret.key").exists());
}

#[tokio::test]
async fn the_provider_page_says_when_webhooks_do_not_arrive() {
    let till = Till::open().await;
    let owner = till.owner().await;
    let page = format!(
        "/admin/providers/{}",
        text(&till.get("btcpay/status").await.ok()["merchant_profile_id"])
    );
    let address = till.url.strip_prefix("http://").unwrap();

    for lost in [true, false] {
        till.btcpay.lose_webhooks(lost);
        let order = till.order(json!({})).await;
        till.btcpay.settle(&order.btcpay_id).await;
        till.polls_to(&order, "settled", None).await;
        let html = owner.get(&page).await.html;
        assert_eq!(
            html.contains("Polling covers it") && html.contains(&format!("add {address} to")),
            lost
        );
    }
}
