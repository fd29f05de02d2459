//! The files that the shop serves, run as an app would run them.

mod rig;
mod scenarios;

use std::fs;
use std::process::Command;

use serde_json::json;

use self::rig::{Rig, built_with, node, python};
use crate::support::{Browser, DAY, Server, text};

const NAME: &str = "\"A'pp\" \\ */ `${x}` </script> __PUBLIC_KEYS__ é😀";

async fn shop() -> Rig {
    let rig = Rig::start().await;
    let till = &rig.till;
    let product = till.get("products").await.ok()["products"][0]["id"].take();
    till.patch(&format!("products/{}", text(&product)), json!({"name": NAME})).await.ok();
    let trial = json!({"is_trial": true, "price_value_override": 0, "duration_seconds": 14 * DAY});
    till.policy("trial", trial).await;
    let pro =
        json!({"entitlements": ["export"], "updates_seconds": 365 * DAY, "highlighted": true});
    till.policy("pro", pro).await;
    let monthly = json!({
        "is_recurring": true, "renewal_period_days": 30, "grace_period_days": 3, "trial_days": 7,
        "price_value_override": 5000, "one_trial_each": true,
    });
    till.policy("monthly", monthly).await;
    rig
}

async fn passes_the_scenarios(rig: &mut Rig, driver: Command) {
    rig.run(driver);
    assert_eq!(rig.answer("name", json!({})).await["value"], NAME);
    scenarios::all(rig).await;
}

/// As the product's page shows them, with the system's own machine id and folder.
async fn five_lines_sell(rig: &mut Rig, app: impl Fn() -> Command) {
    let home = rig.site.path().join("home");
    let at_home = || {
        let mut command = app();
        command.env("HOME", &home).env_remove("XDG_DATA_HOME");
        command
    };
    let trials = rig.till.get("reports/sales").await.ok()["trials_started"].as_i64().unwrap();
    rig.run(at_home());
    let first = rig.line().await;
    assert!(!first.contains("Pay at") && !first.contains("nlocked"), "{first}");
    assert_eq!(rig.till.get("reports/sales").await.ok()["trials_started"], trials + 1);

    rig.till.clock.advance(15 * DAY);
    fs::remove_dir_all(home.join(".local/share/keysat")).unwrap();
    rig.run(at_home());
    let url = rig.line().await;
    rig.pay(url.strip_prefix("Pay at ").unwrap()).await;

    let last = rig.line().await.to_lowercase();
    assert!(last == "export is unlocked" || last.ends_with("can export: true"), "{last}");
}

#[tokio::test]
async fn javascript_in_node() {
    let mut rig = shop().await;
    let (file, app) = (rig.download("javascript").await, rig.site.path().join("app.mjs"));
    fs::copy("clients/usage/app.mjs", &app).unwrap();
    five_lines_sell(&mut rig, || node(&app)).await;
    let mut driver = node("tests/clients/node.mjs");
    driver.arg(file);
    passes_the_scenarios(&mut rig, driver).await;
}

#[tokio::test]
async fn javascript_in_chromium() {
    let mut rig = shop().await;
    let mut driver = python("tests/clients/chromium.py");
    driver.arg(rig.download("javascript").await);
    passes_the_scenarios(&mut rig, driver).await;
}

#[tokio::test]
async fn python_client() {
    let mut rig = shop().await;
    let (file, app) = (rig.download("python").await, rig.site.path().join("app.py"));
    fs::copy("clients/usage/app.py", &app).unwrap();
    five_lines_sell(&mut rig, || python(&app)).await;
    let mut driver = python("tests/clients/python.py");
    driver.arg(file);
    passes_the_scenarios(&mut rig, driver).await;
}

#[tokio::test]
async fn rust_client() {
    let mut rig = shop().await;
    let program = built_with(&rig.download("rust").await).await;
    five_lines_sell(&mut rig, || {
        let mut app = Command::new(&program);
        app.arg("five-lines");
        app
    })
    .await;
    passes_the_scenarios(&mut rig, Command::new(&program)).await;
}

#[tokio::test]
async fn the_file_is_served_for_what_is_on_sale_and_to_the_seller_for_anything() {
    let server = Server::start().await;
    let hidden = server.product("hidden", json!({})).await;
    server.patch(text(&hidden["path"]), json!({"active": false})).await.ok();
    let (stranger, owner): (_, Browser) = (server.with_token(None), server.owner().await);

    stranger.get("/v1/products/app/client/go").await.fails(404, "javascript");
    stranger.get("/v1/products/hidden/client/python").await.fails(404, "product");

    let page = owner.get(&format!("/admin/{}?language=python", text(&hidden["path"]))).await;
    let form = page.says(200, "License.open(trial=True)").form("Download the file");
    owner.submit(&form).await.says(200, "PRODUCT_SLUG = \"hidden\"");
}
