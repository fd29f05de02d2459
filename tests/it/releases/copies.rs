//! Files in archives and in the off-site copy, and the doctor.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::stored_files;
use crate::support::{
    DAY, MASTER_KEY, OffsiteCopy, Server, Storage, eventually, keysat, noise, output, text,
};

/// Of three chunks.
async fn publish_large(server: &Server) -> (Value, Vec<u8>) {
    let (release, bytes) = (server.draft("1.0.0", json!({})).await, noise(1, 9 << 20));
    server.put_file(&release, "app.bin", bytes.clone()).await.ok();
    server.act(&release, "publish").await.ok();
    (release, bytes)
}

async fn files_copied(server: &Server) {
    server.copy_that("the files", |it| it["state"] == "current" && it["files_waiting"] == 0).await;
}

fn chunks(copy: &OffsiteCopy) -> Vec<PathBuf> {
    copy.pieces().into_iter().filter(|path| path.to_str().unwrap().contains("/files/")).collect()
}

fn doctor_says(server: &Server) -> String {
    let mut doctor = server.keysat();
    let said =
        doctor.arg("doctor").env("KEYSAT_ADMIN_API_KEY", MASTER_KEY).output().unwrap().stdout;
    String::from_utf8(said).unwrap().lines().find(|it| it.contains("release files")).unwrap().into()
}

#[tokio::test]
async fn an_archive_has_the_files_and_restores_without_one_that_is_damaged() {
    let server = Server::start().await;
    let (_, bytes) = publish_large(&server).await;
    let small = server.published("0.9.0", json!({})).await;
    assert!(doctor_says(&server).starts_with("ok"));
    let is_small = |path: &PathBuf| path.metadata().unwrap().len() == 5;
    fs::write(stored_files(server.folder.path()).into_iter().find(is_small).unwrap(), "0.9.X")
        .unwrap();
    assert!(doctor_says(&server).contains("app.bin of app 0.9.0 is damaged"));
    let folder = TempDir::new().unwrap();
    output(server.keysat().arg("backup").arg(folder.path().join("archive")));

    let said = output(
        keysat(folder.path()).env("KEYSAT_DB_PATH", "keysat.db").args(["restore", "archive"]),
    );

    assert!(said.contains("app.bin of app 0.9.0 is missing") && !said.contains("1.0.0"), "{said}");
    let restored = Server::start_in(folder).await;
    assert!(restored.newest_file().await == bytes);
    assert!(doctor_says(&restored).starts_with("failure"));
    let holder = restored.with_token(restored.license(json!({})).await["license_key"].as_str());
    let path = "/v1/products/app/releases/0.9.0/files/app.bin";
    holder.get(path).await.fails(503, "missing");
    restored.put_file(&small, "app.bin", "0.9.0").await.ok();
    assert_eq!(holder.get(path).await.ok(), "0.9.0");
}

#[tokio::test]
async fn each_file_goes_off_site_once_and_comes_back() {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    let (_, bytes) = publish_large(&server).await;
    let twin = server.draft("1.0.1", json!({})).await;
    server.put_file(&twin, "same.bin", bytes.clone()).await.ok();
    files_copied(&server).await;
    let written = || -> Vec<_> { chunks(&copy).iter().map(|it| fs::read(it).unwrap()).collect() };
    let first = written();
    assert!(first.len() == 3 && !first[0].windows(32).any(|it| it == &bytes[..32]));
    server.stop().await;

    let folder = copy.restore(&[]);

    assert_eq!(stored_files(folder.path()).len(), 1);
    let restored = Server::start_in(folder).await;
    assert!(restored.newest_file().await == bytes);
    files_copied(&restored).await;
    assert!(written() == first);
}

#[tokio::test]
async fn a_server_fetches_what_the_restore_left_from_a_bucket_or_webdav() {
    for kind in ["s3", "webdav"] {
        let (server, storage) = (Server::start().await, Storage::start(kind).await);
        let (_, bytes) = publish_large(&server).await;
        let copy = OffsiteCopy::at(&server, storage.settings.clone()).await;
        files_copied(&server).await;
        server.stop().await;

        let folder = copy.restore(&["--no-files"]);

        assert!(stored_files(folder.path()).is_empty());
        let restored = Server::start_in(folder).await;
        eventually("the file", async || (restored.newest_file().await == bytes).then_some(()))
            .await;
    }
}

#[tokio::test]
async fn a_damaged_copy_stops_no_restore_and_the_proof_mends_it() {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    let (_, bytes) = publish_large(&server).await;
    files_copied(&server).await;
    fs::copy(&chunks(&copy)[0], &chunks(&copy)[1]).unwrap();

    let folder = TempDir::new().unwrap();
    let said = copy.restore_to(folder.path(), &[]).unwrap();
    assert!(said.contains("app.bin of app 1.0.0 is missing"), "{said}");
    assert!(stored_files(folder.path()).is_empty());

    server.post("settings/offsite/prove", json!({})).await.ok();
    server.copy_that("the proof", |it| it["proved_at"].is_string()).await;
    files_copied(&server).await;
    assert!(fs::read(&stored_files(copy.restore(&[]).path())[0]).unwrap() == bytes);
}

#[tokio::test]
async fn a_deleted_file_stays_off_site_as_long_as_a_state_needs_it() {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    let old = server.published("0.9.0", json!({})).await;
    server.published("1.0.0", json!({})).await;
    files_copied(&server).await;
    let before = server.clock.now().to_string();
    server.clock.advance(60);
    server.act(&old, "yank").await.ok();
    server.delete(text(&old["path"])).await.ok();
    let pass = async |days| {
        server.clock.advance(days * DAY);
        let sql = "SELECT progress ->> 'pruned_at' FROM offsite_progress";
        let pruned_at = || server.database().query_row(sql, [], |row| row.get::<_, String>(0)).ok();
        eventually("pruning", async || {
            pruned_at().filter(|at| *at == server.clock.now().to_string())
        })
        .await;
    };

    pass(2).await;
    pass(27).await;
    assert_eq!(stored_files(copy.restore(&["--at", &before]).path()).len(), 2);

    pass(4).await;
    assert_eq!(chunks(&copy).len(), 1);
    assert_eq!(stored_files(copy.restore(&[]).path()).len(), 1);
}

#[tokio::test]
async fn a_destination_that_was_emptied_gets_the_files_again() {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    server.published("1.0.0", json!({})).await;
    files_copied(&server).await;

    for entry in fs::read_dir(copy.folder.path()).unwrap() {
        fs::remove_dir_all(entry.unwrap().path()).unwrap();
    }
    server.license(json!({})).await;

    files_copied(&server).await;
    assert_eq!(chunks(&copy).len(), 1);
}
