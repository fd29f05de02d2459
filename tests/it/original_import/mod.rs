mod odd_values;
mod programs;

use std::fs;
use std::path::Path;

use argon2::password_hash::PasswordHasher;
use data_encoding::{BASE32_NOPAD, HEXLOWER};
use ed25519_dalek::pkcs8::EncodePrivateKey;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::{Signer, SigningKey};
use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::support::{PASSWORD, Receiver, Server, Till, keysat, output, refuses, standin, text};

fn issuer() -> SigningKey {
    SigningKey::from_bytes(&[9; 32])
}

/// It stays open, so its rows are only in the `-wal` file.
fn original(path: &Path, hook: &str) -> Connection {
    let db = Connection::open(path).unwrap();
    db.pragma_update(None, "journal_mode", "WAL").unwrap();
    let hash = |call: &rusqlite::functions::Context<'_>| {
        Ok(HEXLOWER.encode(&Sha256::digest(call.get::<String>(0)?)))
    };
    db.create_scalar_function("sha256", 1, FunctionFlags::SQLITE_UTF8, hash).unwrap();
    db.execute_batch(include_str!("../../fixtures/original.sql")).unwrap();
    db.execute(
        "INSERT INTO server_keys VALUES ('', ?)",
        [&*issuer().to_pkcs8_pem(LineEnding::LF).unwrap()],
    )
    .unwrap();
    let password =
        argon2::Argon2::default().hash_password(PASSWORD.as_bytes()).unwrap().to_string();
    db.execute("INSERT INTO settings VALUES ('web_ui_password_hash', ?)", [password]).unwrap();
    db.execute(
        "INSERT INTO webhook_endpoints VALUES ('hook', ?, 'secret', '[\"license.issued\"]', 1, '')",
        [hook],
    )
    .unwrap();
    db
}

/// A version 1 key, as the original sold it.
fn sold(number: u8) -> Value {
    signed(number, 1, &[0; 32])
}

/// `rest` is what follows the time of issue.
fn signed(number: u8, version: u8, rest: &[u8]) -> Value {
    let id = |last| [0, 0, 0, 0, 0, 0, 0x40, 0, 0x80, 0, 0, 0, 0, 0, 0, last];
    let issued_at = 1_798_761_900_i64.to_be_bytes();
    let payload = [&[version, 0][..], &id(0xa0), &id(number), &issued_at, rest].concat();
    let signature = issuer().sign(&payload).to_bytes();
    let key = format!("LIC1-{}-{}", BASE32_NOPAD.encode(&payload), BASE32_NOPAD.encode(&signature));
    json!({"license_key": key, "license_id": uuid::Uuid::from_bytes(id(number))})
}

fn import(home: &Path, source: &Path) -> std::process::Command {
    let mut command = keysat(home);
    command.env("KEYSAT_DB_PATH", "keysat.db").args(["import", "keysat"]).arg(source);
    command
}

/// The shop that comes of the original's database after `edits`, and the import's report.
async fn taken_over(edits: &str, hook: &str) -> (Till, String) {
    let (old, home) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let source = old.path().join("licensing.db");
    original(&source, hook).execute_batch(edits).unwrap();
    let report = output(&mut import(home.path(), &source));
    let server = Server::start_in(home).await;
    let btcpay = standin(&server.clock).await;
    let till = Till { server, btcpay }.restart_with(&[]).await;
    till.connect(&till.btcpay).await;
    (till, report)
}

#[tokio::test]
async fn what_worked_there_works_here() {
    let (old, home, receiver) =
        (TempDir::new().unwrap(), TempDir::new().unwrap(), Receiver::answering(200).await);
    let source = old.path().join("licensing.db");
    let _open = original(&source, &receiver.url);
    let files = || {
        ["licensing.db", "licensing.db-wal"].map(|name| fs::read(old.path().join(name)).unwrap())
    };
    let before = files();

    let rehearsal = output(import(home.path(), &source).arg("--dry-run"));
    assert_eq!(fs::read_dir(home.path()).unwrap().count(), 0);
    let report = output(&mut import(home.path(), &source));

    assert_eq!(rehearsal.replace("Would import", "Imported"), report);
    for line in [
        "5 licenses\n",
        "2 audit_log",
        "1 payment_providers",
        "1 licenses have more machines",
        "1 policies no longer send a tip",
    ] {
        assert!(report.contains(line), "no '{line}' in {report}");
    }
    assert!(files() == before);
    refuses(&mut import(home.path(), &source), "data of its own");
    let server = Server::start_in(home).await;
    for (number, machine, verdict) in [
        (1, "a", "ok"),
        (1, "b", "ok"),
        (1, "c", "ok"),
        (1, "d", "too_many_machines"),
        (2, "another", "fingerprint_mismatch"),
        (2, "bound", "ok"),
        (3, "new", "ok"),
        (4, "any", "revoked"),
        (5, "any", "ok"),
    ] {
        assert_eq!(
            server.verdict("validate", &sold(number), machine).await,
            verdict,
            "{number} on {machine}"
        );
    }
    let recovery =
        json!({"invoice_id": "00000000-0000-4000-8000-0000000000c1", "email": "buyer@example.com"});
    assert_eq!(server.public("recover", recovery).await.ok()["license_id"], sold(1)["license_id"]);
    server.with_token(Some("ks_dead")).get("licenses").await.fails(403, "revoked");
    server.with_token(Some("ks_live")).license(json!({"product_slug": "old-app"})).await;
    assert!(
        receiver.requests(1).await[0].0["x-keysat-signature"]
            .to_str()
            .unwrap()
            .starts_with("sha256=")
    );
    let preview = server.get("/v1/discount-codes/preview?product=Old-App&code=half").await.ok();
    assert_eq!(preview["final_price_sats"], 450);

    let btcpay = standin(&server.clock).await;
    let till = Till { server, btcpay }.restart_with(&[]).await;
    till.connect(&till.btcpay).await;
    let renewed = till.pay(&till.renewal(&sold(5)).await).await;
    assert_eq!(
        (&renewed["amount_sats"], text(&renewed["license_expires_at"])),
        (&json!(700), "2030-02-18T00:00:00Z")
    );

    till.signed_in("admin")
        .await
        .post("/admin/settings/original-names-off", &[("confirmed", "on")])
        .await
        .leads_to();
    assert_eq!(till.verdict("validate", &sold(1), "d").await, "machine_cap_exceeded");
    till.license(json!({"product_slug": "old-app"})).await;
    assert_eq!(receiver.requests(2).await[1].0["x-keysat-signature"].len(), 64);
}

#[test]
fn a_bad_row_or_another_database_imports_nothing() {
    let home = TempDir::new().unwrap();
    let source = home.path().join("licensing.db");
    let db = original(&source, "http://127.0.0.1/hook");
    let credentials =
        || output(keysat(home.path()).env("KEYSAT_DB_PATH", "keysat.db").arg("credentials"));
    let before = credentials();

    db.execute_batch("UPDATE subscriptions SET next_renewal_at = 'soon'").unwrap();
    refuses(
        &mut import(home.path(), &source),
        "subscriptions 00000000-0000-4000-8000-0000000000e0: next_renewal_at",
    );
    db.execute_batch(
        "UPDATE subscriptions SET next_renewal_at = NULL; INSERT INTO _sqlx_migrations VALUES (26)",
    )
    .unwrap();
    refuses(&mut import(home.path(), &source), "schema is 26");
    refuses(&mut import(home.path(), Path::new("keysat.db")), "not a database of the original");

    assert_eq!(credentials(), before);
    db.execute_batch("DELETE FROM _sqlx_migrations WHERE version = 26").unwrap();
    output(&mut import(home.path(), &source));
}
