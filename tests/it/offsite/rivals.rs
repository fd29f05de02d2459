//! Two servers with one shop's data.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use super::damage::{licenses_in, with_history};
use super::doctor;
use crate::support::{DAY, MASTER_KEY, Server, keysat, output, text};

#[tokio::test(flavor = "multi_thread")]
async fn the_restored_shop_goes_on_and_the_old_box_is_told() {
    let (old, copy) = with_history().await;
    let (clock, old) = (old.clock.clone(), old.stop().await);
    let first_line = copy.pieces();

    let new = Server::boot(copy.restore(&[]), clock.clone(), &[]).await;
    for _ in 0..3 {
        new.license(json!({})).await;
        new.copy_when("current").await;
        clock.advance(40 * DAY);
    }
    let old = Server::boot(old, clock, &[]).await;

    assert!(text(&old.copy_when("held").await["problem"]).contains("has taken over"));
    assert_eq!(doctor(&old)["status"], "failure");
    old.owner().await.get("/admin/").await.says(200, "has taken over");
    old.license(json!({})).await;
    new.license(json!({})).await;
    new.copy_when("current").await;
    assert_eq!(licenses_in(&copy.restore(&[])), 7);
    assert!(first_line.iter().all(|piece| piece.exists()));
    assert_eq!(licenses_in(&copy.restore(&["--at", "2030-01-01T00:02:00Z"])), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_trial_restore_does_not_displace_the_live_shop() {
    let (live, copy) = with_history().await;
    let trial = Server::boot(copy.restore(&[]), live.clock.clone(), &[]).await;
    trial
        .post("licenses/bulk", json!({"count": 50, "license": {"product_slug": "app"}}))
        .await
        .ok();
    trial.copy_when("current").await;

    // The live shop is idle, and notices at its next look.
    live.clock.advance(600);
    live.copy_that("a warning", |it| it["warnings"].to_string().contains("second server")).await;
    live.copy_that("a new state", |it| it["copied_at"] == json!(live.clock.now())).await;
    trial.license(json!({})).await;

    assert!(text(&trial.copy_when("held").await["problem"]).contains("another server"));
    assert_eq!(licenses_in(&copy.restore(&[])), 3);
    let live = live.restart().await;
    live.license(json!({})).await;
    live.copy_when("current").await;

    trial.post("settings/offsite/confirm", json!({})).await.ok();
    trial.copy_when("current").await;
    live.license(json!({})).await;
    live.copy_when("held").await;
    assert_eq!(licenses_in(&copy.restore(&[])), 54);
}

#[tokio::test(flavor = "multi_thread")]
async fn older_data_copies_nothing_however_it_came_back() {
    let (live, copy) = with_history().await;
    let [archived, cloned] = [(); 2].map(|()| TempDir::new().unwrap());
    let archive = archived.path().join("backup");
    output(live.keysat().arg("backup").arg(&archive).env("KEYSAT_ADMIN_API_KEY", MASTER_KEY));
    output(keysat(archived.path()).arg("restore").arg(&archive).env("KEYSAT_DB_PATH", "keysat.db"));
    let (clock, live) = (live.clock.clone(), live.stop().await);
    for name in ["keysat.db", "secret.key"] {
        fs::copy(live.path().join(name), cloned.path().join(name)).unwrap();
    }
    let live = Server::boot(live, clock, &[]).await;
    live.license(json!({})).await;
    live.copy_when("current").await;
    let pieces = copy.pieces();

    for folder in [archived, cloned, copy.restore(&["--at", "2029-12-31T19:01:00-05:00"])] {
        let older = Server::start_in(folder).await;
        older.license(json!({})).await;
        assert!(text(&older.copy_when("held").await["problem"]).contains("newer data"));
    }

    assert_eq!(copy.pieces(), pieces);
    live.license(json!({})).await;
    live.copy_when("current").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_box_that_was_cut_off_does_not_displace_the_shop_that_replaced_it() {
    let (old, copy) = with_history().await;
    let restored = copy.restore(&[]);
    let (place, away) = (copy.folder.path(), copy.folder.path().with_extension("away"));
    fs::rename(place, &away).unwrap();
    old.license(json!({})).await;
    old.copy_that("a failure", |it| it["problem"].is_string()).await;
    // Only the new server has the way there.
    let db = rusqlite::Connection::open(restored.path().join("keysat.db")).unwrap();
    db.execute("UPDATE offsite SET url = ?", [format!("file://{}", away.display())]).unwrap();
    let new = Server::boot(restored, old.clock.clone(), &[]).await;
    new.post("licenses/bulk", json!({"count": 9, "license": {"product_slug": "app"}})).await.ok();
    new.copy_when("current").await;

    fs::rename(&away, place).unwrap();

    assert!(text(&old.copy_when("held").await["problem"]).contains("has taken over"));
    assert_eq!(licenses_in(&copy.restore(&[])), 12);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_clean_stop_sends_the_last_change_and_sees_off_a_trial_restore() {
    let (live, copy) = with_history().await;
    let trial = Server::boot(copy.restore(&[]), live.clock.clone(), &[]).await;
    trial.copy_when("current").await;
    trial.stop().await;

    let live = live.restart().await;
    live.license(json!({})).await;
    live.stop().await;

    assert_eq!(licenses_in(&copy.restore(&[])), 4);
}
