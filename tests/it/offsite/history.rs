//! Earlier states, the proof, and a new recovery key.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use super::assert_same;
use super::damage::{licenses_in, with_history};
use crate::support::{DAY, START, eventually, text};

#[tokio::test(flavor = "multi_thread")]
async fn thirty_days_are_kept_with_whatever_they_need() {
    let (server, copy) = with_history().await;
    let at = |seconds: i64| {
        let folder = TempDir::new().unwrap();
        copy.restore_to(folder.path(), &["--at", &(START + seconds).to_string()])
            .map(|_| licenses_in(&folder))
    };
    assert_eq!([0, 119, 120, DAY].map(at), [0, 1, 2, 3].map(Ok));
    assert!(at(-1).unwrap_err().contains("the oldest is of 2030-01-01T00:00:00Z"));
    let first = copy.pieces().remove(0);

    // Nothing is sent in an idle half year, so its first base is still needed.
    server.clock.advance(180 * DAY);
    server.copy_that("a proof", |it| it["proved_at"] == json!(server.clock.now())).await;
    server.license(json!({})).await;
    eventually("a new base", async || (copy.pieces().len() == 8).then_some(())).await;
    server.clock.advance(29 * DAY);
    server.copy_that("a proof", |it| it["proved_at"] == json!(server.clock.now())).await;
    assert_eq!(at(179 * DAY + 200), Ok(3));

    server.clock.advance(2 * DAY);
    eventually("pruning", async || (copy.pieces().len() == 2).then_some(())).await;
    assert!(!first.exists());
    assert_eq!(at(181 * DAY), Ok(4));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_weekly_proof_finds_damage_and_a_new_whole_copy_mends_it() {
    let (server, copy) = with_history().await;
    server.clock.advance(3600);
    let proved_at =
        server.copy_that("a proof", |it| !it["proved_at"].is_null()).await["proved_at"].take();
    fs::write(&copy.pieces()[2], "rot").unwrap();

    server.clock.advance(7 * DAY);

    server.copy_that("a warning", |it| it["warnings"].to_string().contains("proof failed")).await;
    assert_eq!(server.copy_when("current").await["proved_at"], proved_at);
    assert_same(server.folder.path(), copy.restore(&[]).path());
    server.clock.advance(DAY);
    let status = server.copy_that("a proof", |it| it["proved_at"] != proved_at).await;
    assert!(!status["warnings"].to_string().contains("proof"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replaced_key_opens_only_what_came_before() {
    let (server, mut copy) = with_history().await;
    server.clock.advance(60);

    let replaced = server.post("settings/offsite/recovery-key", json!({})).await.ok();
    server.license(json!({})).await;
    server.copy_when("current").await;

    let said = copy.restore_to(TempDir::new().unwrap().path(), &[]).unwrap_err();
    assert!(
        said.contains("another recovery key") && said.contains("--at 2030-01-01T00:03:00Z"),
        "{said}"
    );
    assert_eq!(licenses_in(&copy.restore(&["--at", "2030-01-01T00:03:00Z"])), 3);
    copy.key = text(&replaced["recovery_key"]).into();
    assert!(text(&replaced["sheet"]).contains(&copy.key));
    assert_same(server.folder.path(), copy.restore(&[]).path());
}
