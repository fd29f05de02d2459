//! The built binary: first start, stop, and the starts that it must refuse.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{MASTER_KEY, Process, keysat, output, refuses, text, utf16};

#[tokio::test]
async fn a_first_start_needs_no_settings_and_a_stop_loses_nothing() {
    let folder = TempDir::new().unwrap();
    let data = folder.path().join("data");
    let process = Process::start(folder.path());
    let master = process.master.clone();
    master.product("app", json!({})).await;
    let license = master.license(json!({})).await;
    master.claim("validate", &license, "a-raw-fingerprint").await;
    let agent = master.scoped("support", json!({})).await;
    let hook = json!({"url": format!("{}/healthz", master.url), "secret": "a-webhook-secret"});
    let trace_id = master.post("webhook-endpoints", hook).await.headers["x-trace-id"].clone();
    let public_key = master.get("/v1/issuer/public-key").await.ok()["public_key_pem"].take();
    assert!(output(keysat(folder.path()).arg("credentials")).contains(text(&public_key)));
    refuses(&mut keysat(folder.path()), "already serving");

    assert!(process.terminate().success());

    assert!(!data.join("keysat.db-wal").exists(), "the database was not closed");
    for file in ["keysat.db", "master.key", "secret.key"] {
        assert_eq!(
            fs::metadata(data.join(file)).unwrap().permissions().mode() & 0o777,
            0o600,
            "{file}"
        );
    }
    let log = fs::read_to_string(folder.path().join("log")).unwrap();
    assert!(log.contains(trace_id.to_str().unwrap()), "{log}");
    let stored =
        String::from_utf8_lossy(&fs::read(data.join("keysat.db")).unwrap()).into_owned() + &log;
    let tokens = [&master, &agent].map(|client| client.token.as_deref().unwrap());
    for secret in [
        text(&license["license_key"]),
        "a-raw-fingerprint",
        "a-webhook-secret",
        tokens[0],
        tokens[1],
    ] {
        assert!(!stored.contains(secret), "{secret} is readable");
    }

    let process = Process::start(folder.path());
    assert_eq!(process.master.token, master.token);
    assert_eq!(process.master.get(text(&license["path"])).await.ok()["validation_count"], 1);
    assert_eq!(process.master.verdict("validate", &license, "a-raw-fingerprint").await, "ok");
}

#[tokio::test]
async fn an_answered_write_survives_a_kill() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    process.master.product("app", json!({})).await;
    let license = process.master.license(json!({})).await;
    process.master.act(&license, "revoke").await.ok();
    drop(process);

    assert_eq!(
        Process::start(folder.path()).master.verdict("validate", &license, "laptop").await,
        "revoked"
    );
}

#[test]
fn a_bad_setting_stops_the_boot_and_is_named() {
    let folder = TempDir::new().unwrap();
    for (name, value) in [
        ("KEYSAT_BIND", "8080"),
        ("KEYSAT_ADMIN_API_KEY", "short"),
        ("KEYSAT_ADMIN_API_KEY_FILE", "missing"),
        ("KEYSAT_PUBLIC_URL", "ftp://example.com"),
        ("KEYSAT_SANDBOX_MODE", "maybe"),
        ("KEYSAT_TRUSTED_PROXIES", "10.0.0.0/99"),
        ("KEYSAT_LOG", "loud"),
        ("KEYSAT_RECONCILE_SECONDS", "0"),
        ("KEYSAT_WEBHOOK_BYPASS", ""),
        ("BTCPAY_URL", "btcpay"),
    ] {
        refuses(keysat(folder.path()).arg("credentials").env(name, value), name);
    }
    assert!(!folder.path().join("data").exists());
}

#[test]
fn a_key_file_saved_on_windows_is_read() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("key.txt"), utf16(&format!("{MASTER_KEY}\r\n"))).unwrap();
    let shown = output(
        keysat(folder.path()).arg("credentials").env("KEYSAT_ADMIN_API_KEY_FILE", "key.txt"),
    );
    assert!(shown.starts_with(&format!("master_key: {MASTER_KEY}\n")), "{shown}");
}

#[tokio::test]
async fn data_that_cannot_be_used_is_refused_untouched() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    process.master.product("app", json!({})).await;
    process.terminate();
    let (key_file, database) =
        (folder.path().join("data/secret.key"), folder.path().join("data/keysat.db"));
    let key = fs::read(&key_file).unwrap();
    let refused_untouched = |mention| {
        let before = fs::read(&database).unwrap();
        refuses(keysat(folder.path()).arg("credentials"), mention);
        assert!(before == fs::read(&database).unwrap(), "the database changed");
    };
    let run = |sql| rusqlite::Connection::open(&database).unwrap().execute_batch(sql).unwrap();

    fs::remove_file(&key_file).unwrap();
    refused_untouched("is missing. Restore");
    assert!(!key_file.exists());
    fs::write(&key_file, "A".repeat(43)).unwrap();
    refused_untouched("does not fit this database");
    fs::write(&key_file, key).unwrap();
    run("DELETE FROM issuer_keys");
    refused_untouched("no issuer key");
    run("INSERT INTO refinery_schema_history VALUES (999, 'future', '2040-01-01T00:00:00Z', '0')");
    refused_untouched("newer Keysat");
}
