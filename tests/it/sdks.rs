//! The published SDKs and the agent guide, against the built binary.

use data_encoding::HEXLOWER;
use keysat_licensing_client::{PublicKeyPem, Verifier, online};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Process, doc_script, keysat, output, python_tool, text};

/// Sets up a shop with only a `merchant-onboard` key. Returns a license key and a tampered copy.
async fn onboard(process: &Process) -> (String, String) {
    let agent = process.master.scoped("merchant-onboard", json!({})).await;
    agent.product("app", json!({"entitlements_catalog": [{"slug": "export"}]})).await;
    agent.policy("pro", json!({"max_machines": 2, "entitlements": ["export"]})).await;
    let key = text(&agent.license(json!({})).await["license_key"]).to_owned();
    let mut tampered = key.clone();
    tampered.replace_range(40..41, if &key[40..41] == "A" { "B" } else { "A" });
    (key, tampered)
}

#[tokio::test]
async fn the_rust_sdk_works() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    let (key, tampered) = onboard(&process).await;
    let client = online::Client::new(&process.master.url).unwrap();

    let verifier =
        Verifier::new(PublicKeyPem::from_str(&client.fetch_pubkey().await.unwrap()).unwrap());
    assert!(verifier.verify(&key).unwrap().has_entitlement("export"));
    assert!(verifier.verify(&tampered).is_err());

    assert_eq!(
        client.validate(&tampered, None, None).await.unwrap().reason.unwrap(),
        "bad_signature"
    );
    let answer = client.validate(&key, Some("app"), Some("laptop")).await.unwrap();
    assert!(answer.ok && answer.has_entitlement("export"));
    assert_eq!(client.activate(&key, "desktop").await.unwrap().active_count, Some(2));
    assert_eq!(
        client.heartbeat(&key, "laptop").await.unwrap().machine_id,
        Some(answer.machine_id.unwrap())
    );
    assert_eq!(client.deactivate(&key, "laptop", None).await.unwrap().active_count, Some(1));
    assert_eq!(client.list_public_policies("app").await.unwrap().policies[0].price_sats, 50_000);
}

#[tokio::test]
async fn the_python_sdk_works() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    let (key, tampered) = onboard(&process).await;

    output(python_tool("python").args([
        "tests/python/sdk_app.py",
        &process.master.url,
        &key,
        &tampered,
    ]));

    let machines = process.master.get("machines").await.ok();
    assert_eq!(
        (&machines["total"], &machines["machines"][0]["hostname"]),
        (&json!(1), &json!("study"))
    );
}

#[tokio::test]
async fn both_sdks_load_the_public_key_that_fits_on_one_line() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    let (key, _) = onboard(&process).await;
    let printed = output(keysat(folder.path()).args(["credentials", "--json"]));
    let credentials: Value = serde_json::from_str(&printed).unwrap();
    let hex = text(&credentials["public_key_hex"]);

    let public_key = PublicKeyPem::from_bytes(&HEXLOWER.decode(hex.as_bytes()).unwrap()).unwrap();
    assert!(Verifier::new(public_key).verify(&key).unwrap().has_entitlement("export"));
    let script = "import sys\n\
        from keysat_licensing_client import PublicKey, Verifier\n\
        verifier = Verifier(PublicKey.from_raw(bytes.fromhex(sys.argv[1])))\n\
        print(*verifier.verify(sys.argv[2]).payload.entitlements)";
    assert_eq!(output(python_tool("python").args(["-c", script, hex, &key])), "export\n");
}

#[tokio::test]
async fn the_agent_guide_runs_as_written() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    let agent = process.master.scoped("merchant-onboard", json!({})).await;

    output(doc_script("docs/integrate/agent-guide.md", &agent).current_dir(folder.path()));

    assert_eq!(agent.total("licenses?product_slug=pixel-paint&status=active").await, 1);
    assert_eq!(agent.total("machines").await, 1);
}
