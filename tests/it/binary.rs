//! One sale by the built program. `make check-arm` runs this against the aarch64 build.

use keysat::Clock;
use keysat_licensing_client::{PublicKeyPem, Verifier};
use serde_json::json;
use tempfile::TempDir;

use crate::support::{Process, eventually, keysat, output, standin, text};

#[tokio::test(flavor = "multi_thread")]
async fn it_sells_a_license_and_validates_it() {
    let (folder, btcpay) = (TempDir::new().unwrap(), standin(&Clock::system()).await);
    let process = Process::start_with(folder.path(), &[("BTCPAY_URL", btcpay.url())]);
    let shop = &process.master;
    shop.product("app", json!({})).await;
    shop.policy("default", json!({"max_machines": 1})).await;
    shop.connect(&btcpay).await;

    let order = shop.order(json!({})).await;
    btcpay.settle(&order.btcpay_id).await;
    let paid = eventually("the sale", async || {
        Some(shop.view(&order).await).filter(|view| view["status"] == "settled")
    })
    .await;

    assert_eq!(paid["amount_sats"], 50_000);
    let published = shop.get("/v1/issuer/public-key").await.ok();
    let public_key = PublicKeyPem::from_str(text(&published["public_key_pem"])).unwrap();
    Verifier::new(public_key).verify(text(&paid["license_key"])).unwrap();
    assert_eq!(shop.verdict("validate", &paid, "laptop").await, "ok");
    assert_ne!(shop.verdict("validate", &paid, "desktop").await, "ok");
    assert!(process.terminate().success());
    output(keysat(folder.path()).args(["audit", "verify"]));
}
