use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Process, keysat, output, python_tool, refuses, text};

const FIXED: &str = include_str!("../fixtures/receipt.json");

#[test]
fn a_fixed_receipt_has_a_fixed_hash_and_no_change_to_it_verifies() {
    let folder = TempDir::new().unwrap();
    let fixed: Value = serde_json::from_str(FIXED).unwrap();
    let independent = output(
        python_tool("python").args(["tests/python/receipt_hash.py", "tests/fixtures/receipt.json"]),
    );
    assert_eq!(independent.trim(), fixed["hash"]);
    let pem = include_str!("../fixtures/receipt-issuer.pem").replace('\n', " \r\n");
    fs::write(folder.path().join("issuer.pem"), pem).unwrap();
    let verify = |receipt: &str| {
        fs::write(folder.path().join("receipt.json"), receipt).unwrap();
        let mut command = keysat(folder.path());
        command.args(["receipt", "verify", "receipt.json", "--public-key", "issuer.pem"]);
        command
    };

    assert!(
        output(&mut verify(&format!("\u{feff}{FIXED}")))
            .contains("is valid: 32645 sats on regtest")
    );
    refuses(&mut verify(&FIXED.replace("32645", "32646")), "has been changed");
    refuses(&mut verify(&FIXED.replace("\"kind\"", "\"extra\": 1, \"kind\"")), "has been changed");
    refuses(&mut verify(&FIXED.replace(text(&fixed["signature"]), &"A".repeat(86))), "signature");
    refuses(&mut verify("{"), "not JSON");
    fs::write(folder.path().join("receipt.json"), FIXED).unwrap();
    refuses(keysat(folder.path()).args(["receipt", "verify", "receipt.json"]), "--public-key");
    assert!(!folder.path().join("data").exists());
}

#[tokio::test]
async fn an_installation_verifies_its_own_receipts_and_no_others() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    process.master.product("app", json!({"price_sats": 0})).await;
    let paid = process.master.view(&process.master.order(json!({})).await).await;
    fs::write(folder.path().join("own.json"), paid.to_string()).unwrap();
    fs::write(folder.path().join("foreign.json"), FIXED).unwrap();

    let fields =
        |receipt: &Value| receipt["body"].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(fields(&paid["receipt"]), fields(&serde_json::from_str(FIXED).unwrap()));
    assert!(
        output(keysat(folder.path()).args(["receipt", "verify", "own.json"]))
            .contains(text(&paid["license_id"]))
    );
    refuses(keysat(folder.path()).args(["receipt", "verify", "foreign.json"]), "signature");

    let printed = output(keysat(folder.path()).args(["credentials", "--json"]));
    let credentials: Value = serde_json::from_str(&printed).unwrap();
    let hex = text(&credentials["public_key_hex"]);
    fs::write(folder.path().join("key.txt"), format!("{}\r\n", hex.to_uppercase())).unwrap();
    let verify = |receipt, key| {
        let mut command = keysat(folder.path());
        command.args(["receipt", "verify", receipt, "--public-key", key]);
        command
    };
    for key in [hex, "key.txt"] {
        assert!(output(&mut verify("own.json", key)).contains("is valid"));
        refuses(&mut verify("foreign.json", key), "signature");
    }
    refuses(&mut verify("own.json", &hex[2..]), "64 hex digits");
}
