//! Each kind of destination, when it works and when it does not.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{assert_same, doctor, metric};
use crate::support::{DAY, OffsiteCopy, Server, Storage, Till, eventually, text};

fn with(mut settings: Value, field: &str, value: impl Into<Value>) -> Value {
    settings[field] = value.into();
    settings
}

async fn copies_through_a_hang_and_restores(storage: &Storage) -> Till {
    let till = Till::open().await;
    let wrong = with(storage.settings.clone(), "password", "wrong");
    till.post("settings/offsite", wrong.clone()).await.fails(400, "refuses these credentials");
    assert_eq!(till.get("settings/offsite").await.ok()["state"], "off");
    let mut copy = OffsiteCopy::at(&till, storage.settings.clone()).await;

    storage.signal("STOP");
    let bought = till.buy(json!({})).await;
    assert_eq!(till.verdict("validate", &bought, "pc").await, "ok");
    assert_eq!(till.get("settings/offsite").await.ok()["state"], "behind");
    eventually("the copy to age", async || {
        till.clock.advance(1);
        (till.get("settings/offsite").await.ok()["age_seconds"].as_i64() > Some(0)).then_some(())
    })
    .await;
    storage.signal("CONT");
    till.copy_when("current").await;

    let again = till
        .post("settings/offsite", with(copy.settings.clone(), "password", Value::Null))
        .await
        .ok();
    assert_eq!((&again["recovery_key"], &again["warnings"]), (&Value::Null, &json!([])));
    assert!(
        !till.get("audit").await.ok().to_string().contains(text(&storage.settings["password"]))
    );
    let first = till.clock.now().to_string();
    for _ in 0..2 {
        till.clock.advance(31 * DAY);
        till.license(json!({})).await;
        till.copy_that("a proof", |it| it["proved_at"] == json!(till.clock.now())).await;
        till.copy_when("current").await;
    }
    let elsewhere = TempDir::new().unwrap();
    eventually("pruning", async || {
        till.clock.advance(31 * DAY);
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        let problem = copy.restore_to(elsewhere.path(), &["--overwrite", "--at", &first]).err()?;
        problem.contains("no state that old").then_some(())
    })
    .await;
    let restored = Server::start_in(copy.restore(&[])).await;
    assert_eq!(restored.total("licenses").await, 3);
    assert_eq!(restored.verdict("validate", &bought, "pc").await, "ok");
    restored.stop().await;
    copy.settings = wrong;
    let problem = copy.restore_to(TempDir::new().unwrap().path(), &[]).unwrap_err();
    assert!(problem.contains("refuses these credentials"), "{problem}");
    till
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bucket_holds_the_copy() {
    let storage = Storage::start("s3").await;
    let till = copies_through_a_hang_and_restores(&storage).await;
    let other = text(&storage.settings["url"]).replace("//shop/", "//other/");
    till.post("settings/offsite", with(storage.settings.clone(), "url", other))
        .await
        .fails(400, "NoSuchBucket");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_webdav_folder_holds_the_copy() {
    copies_through_a_hang_and_restores(&Storage::start("webdav").await).await;
}

#[tokio::test]
async fn a_wrong_destination_is_refused_with_the_cause() {
    let (server, folder) = (Server::start().await, TempDir::new().unwrap());
    fs::write(folder.path().join("file"), "").unwrap();
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let in_folder =
        |rest: &str| json!({"url": format!("file://{}/{rest}", folder.path().display())});
    let accepts_all = crate::support::Receiver::answering(200).await;
    for (settings, mention) in [
        (json!({"url": "ftp://nas/x"}), "url: must start with"),
        (in_folder("usb/keysat"), "is its disk mounted"),
        (in_folder("file"), "cannot make the folder"),
        (with(in_folder("x"), "username", "me"), "password: is required"),
        (json!({"url": format!("http://{closed}/dav")}), "cannot be reached"),
        (json!({"url": format!("s3://shop?endpoint=http://{closed}")}), "access key"),
        (json!({"url": format!("{}/dav", server.url)}), "cannot be used"),
        (json!({"url": accepts_all.url}), "cannot be used"),
    ] {
        server.post("settings/offsite", settings).await.fails(400, mention);
    }
    assert_eq!(server.get("settings/offsite").await.ok()["state"], "off");
    server.post("settings/offsite/recovery-key", json!({})).await.fails(404, "set a destination");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_disk_that_is_away_is_reported_and_the_copy_catches_up() {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    let (here, away) = (copy.folder.path(), copy.folder.path().with_extension("away"));
    fs::rename(here, &away).unwrap();

    server.license(json!({})).await;
    server.copy_that("a problem", |it| it["problem"].to_string().contains("mounted")).await;
    server.clock.advance(2 * 3600);

    assert!(!here.exists());
    assert_eq!(metric(&server, "offsite_age_seconds").await, Some(7200));
    server.owner().await.get("/admin/").await.says(200, "The off-site copy is 2 hours behind");
    let server = server.restart().await;
    fs::rename(&away, here).unwrap();
    let status = server.copy_when("current").await;
    assert_eq!((&status["problem"], &status["age_seconds"]), (&Value::Null, &json!(0)));
    assert_eq!(doctor(&server)["status"], "ok");
    assert_same(server.folder.path(), copy.restore(&[]).path());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_whole_copy_follows_an_emptied_destination_and_an_upgrade() {
    let mut server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    let shop = fs::read_dir(copy.folder.path()).unwrap().next().unwrap().unwrap().path();

    fs::remove_dir_all(shop).unwrap();
    server.license(json!({})).await;
    server.copy_when("current").await;
    assert_same(server.folder.path(), copy.restore(&[]).path());

    // What a migration does.
    let folder = server.stop().await;
    let change = "DROP TRIGGER tracking_licenses_UPDATE;
                  ALTER TABLE licenses ADD COLUMN later ANY DEFAULT 7";
    rusqlite::Connection::open(folder.path().join("keysat.db"))
        .unwrap()
        .execute_batch(change)
        .unwrap();
    let away = copy.folder.path().with_extension("away");
    fs::rename(copy.folder.path(), &away).unwrap();
    server = Server::start_in(folder).await;
    assert_eq!(server.get("settings/offsite").await.ok()["state"], "starting");
    fs::rename(away, copy.folder.path()).unwrap();
    server.license(json!({})).await;
    server.copy_when("current").await;
    assert_same(server.folder.path(), copy.restore(&[]).path());
}
