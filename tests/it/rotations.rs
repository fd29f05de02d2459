use std::fs;
use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{
    Browser, Client, PASSWORD, Process, Receiver, Server, Till, keysat, output, refuses, signature,
    text,
};

async fn works(client: &Client) -> bool {
    client.get("tier").await.status == 200
}

#[tokio::test]
async fn the_master_key_rotates_in_stages_beside_the_daemon() {
    let home = TempDir::new().unwrap();
    let process = Process::start(home.path());
    let rotate = |flag: &str| output(keysat(home.path()).args(["rotate-master-key", flag]));
    let start = || {
        process.master.with_token(
            serde_json::from_str::<Value>(&rotate("--json")).unwrap()["master_key"].as_str(),
        )
    };
    fs::write(home.path().join("password"), PASSWORD).unwrap();
    output(
        keysat(home.path())
            .arg("set-password")
            .stdin(fs::File::open(home.path().join("password")).unwrap()),
    );
    let owner = Browser::new(&process.master.url);
    owner.try_sign_in("admin", PASSWORD, "").await.leads_to();
    let last_use = async || {
        owner
            .get("/admin/settings")
            .await
            .html
            .split("Old key last used")
            .nth(1)
            .map(|rest| rest[..80].contains("Never"))
    };
    refuses(keysat(home.path()).args(["rotate-master-key", "--finish"]), "no rotation");

    let regretted = start();
    assert!(works(&regretted).await);
    rotate("--undo");
    assert!(!works(&regretted).await && works(&process.master).await);

    let new = start();
    refuses(keysat(home.path()).arg("rotate-master-key"), "under way");
    assert!(works(&new).await);
    assert_eq!(last_use().await, Some(true));
    assert!(works(&process.master).await);
    assert_eq!(last_use().await, Some(false));

    rotate("--finish");
    assert!(works(&new).await && !works(&process.master).await);
    assert_eq!(last_use().await, None);
    assert_eq!(new.total("audit?action=master_key.rotate").await, 4);
    refuses(
        keysat(home.path())
            .arg("rotate-master-key")
            .env("KEYSAT_ADMIN_API_KEY", crate::support::MASTER_KEY),
        "KEYSAT_ADMIN_API_KEY_PREVIOUS",
    );
}

#[tokio::test]
async fn the_secret_key_rotates_beside_the_daemon_and_every_secret_still_opens() {
    let till = Till::open().await;
    let receiver = Receiver::answering(200).await;
    let hook = json!({"url": receiver.url, "event_types": ["invoice.paid"]});
    till.post("webhook-endpoints", hook.clone()).await.ok();
    let key_file = till.folder.path().join("secret.key");
    let old_key = fs::read(&key_file).unwrap();

    assert!(till.command(&["rotate-secret-key"], "").status.success());
    till.post("webhook-endpoints", hook).await.ok();
    assert!(till.command(&["rotate-secret-key", "--finish"], "").status.success());

    assert!(
        fs::read(&key_file).unwrap() != old_key
            && !key_file.with_added_extension("previous").exists()
    );
    let sell = async |till: &Till| {
        let order = till.order(json!({})).await;
        till.btcpay.settle(&order.btcpay_id).await;
        till.polls_to(&order, "settled", None).await;
    };
    sell(&till).await;
    let till = till.restart_with(&[]).await;
    sell(&till).await;
    receiver.requests(4).await;
}

#[tokio::test]
async fn a_rotation_killed_at_any_moment_loses_no_key() {
    let home = TempDir::new().unwrap();
    let process = Process::start(home.path());
    process.master.product("app", json!({})).await;
    let license = process.master.license(json!({})).await;
    drop(process);
    // What a kill between a start's two writes leaves.
    fs::copy(home.path().join("data/secret.key"), home.path().join("data/secret.key.previous"))
        .unwrap();
    output(keysat(home.path()).arg("rotate-secret-key"));

    for round in 0..40 {
        let mut command = keysat(home.path());
        command.arg(["rotate-secret-key", "rotate-master-key"][round % 2]);
        command
            .args((round % 4 >= 2).then_some("--finish"))
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        tokio::time::sleep(Duration::from_millis(round as u64)).await;
        child.kill().unwrap();
        child.wait().unwrap();
        output(keysat(home.path()).arg("credentials"));
    }

    let process = Process::start(home.path());
    assert!(works(&process.master).await);
    assert_eq!(process.master.verdict("validate", &license, "laptop").await, "ok");
}

#[tokio::test]
async fn an_endpoints_secret_rotates_with_both_signatures_in_between() {
    let server = Server::start().await;
    let receiver = Receiver::answering(200).await;
    let endpoint =
        server.create("webhook-endpoints", json!({"url": receiver.url}), json!({})).await;
    let path = format!("{}/rotate-secret", text(&endpoint["path"]));
    let mut sent = 0;
    let mut signed_with = async |secrets: [Option<&Value>; 2]| {
        server.license(json!({})).await;
        sent += 1;
        let (headers, body) = receiver.requests(sent).await.pop().unwrap();
        for (name, secret) in
            ["x-keysat-signature", "x-keysat-signature-next"].into_iter().zip(secrets)
        {
            let expected = secret.map(|it| signature(text(&it["secret"]), &body));
            assert_eq!(headers.get(name).map(|value| value.to_str().unwrap()), expected.as_deref());
        }
    };
    server.post(&path, json!({"stage": "finish"})).await.fails(409, "no rotation");
    let (owner, page) =
        (server.owner().await, format!("/admin/webhooks/{}", text(&endpoint["id"])));
    owner.post(&format!("{page}/rotate"), &[]).await.says(200, "whsec_");
    owner.post(&format!("{page}/undo-rotation"), &[]).await.leads_to();
    signed_with([Some(&endpoint), None]).await;

    let next = server.post(&path, json!({})).await.ok();
    server.post(&path, json!({})).await.fails(409, "under way");
    signed_with([Some(&endpoint), Some(&next)]).await;

    owner.post(&format!("{page}/finish-rotation"), &[("confirmed", "on")]).await.leads_to();
    signed_with([Some(&next), None]).await;
}
