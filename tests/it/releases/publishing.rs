use std::fs;

use serde_json::json;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{publish, stored_files};
use crate::support::{Client, Process, Server, eventually, noise, program_in, text, utf16};

#[tokio::test]
async fn a_release_goes_from_draft_to_deleted_and_its_file_never_changes() {
    let server = Server::start().await;
    server.record_events().await;
    let publisher = server.scoped("read-only", json!({"scopes": ["releases:write"]})).await;
    let release = publisher.draft("1.0.0", json!({"build": 100, "notes": "First"})).await;
    let path = text(&release["path"]);
    for (version, status, mention) in
        [("1.0", 400, "SemVer"), ("v2.0.0", 400, "SemVer"), ("1.0.0+b", 409, "1.0.0")]
    {
        publisher
            .post("releases", json!({"product_slug": "app", "version": version}))
            .await
            .fails(status, mention);
    }
    publisher.act(&release, "publish").await.fails(409, "no file");
    publisher.act(&release, "yank").await.fails(409, "draft");
    publisher.put_file(&release, "a.exe", "").await.fails(400, "empty");
    publisher.put_file(&release, "a.exe?os=beos", "a").await.fails(400, "os");
    for name in ["a.exe", "b.exe"] {
        publisher.put_file(&release, name, "a first try").await.ok();
    }
    let file = publisher.put_file(&release, "a.exe?os=win32&arch=x64", "abc").await.ok();
    assert_eq!(json!([file["os"], file["arch"], file["size"]]), json!(["windows", "x86_64", 3]));
    assert!(text(&file["sha256"]).starts_with("ba7816bf"));
    publisher.delete(&format!("{path}/files/b.exe")).await.ok();
    assert_eq!(stored_files(server.folder.path()).len(), 1);

    server.clock.advance(60);
    for _ in 0..2 {
        assert_eq!(
            publisher.act(&release, "publish").await.ok()["released_at"],
            "2030-01-01T00:01:00Z"
        );
    }

    for (name, bytes) in [("a.exe", "abd"), ("a.exe", "longer"), ("c.exe", "abc")] {
        publisher.put_file(&release, name, bytes).await.fails(409, "never changes");
    }
    assert_eq!(publisher.put_file(&release, "a.exe?os=linux", "abc").await.ok(), file);
    publisher.delete(&format!("{path}/files/a.exe")).await.fails(409, "never changes");
    publisher.patch(path, json!({"version": "1.0.1"})).await.fails(409, "fixed");
    publisher.patch(path, json!({"released_at": null})).await.fails(400, "required");
    assert_eq!(publisher.patch(path, json!({"public": true})).await.ok()["build"], "100");
    publisher.delete(path).await.fails(409, "yank it first");
    server
        .delete(&format!("products/{}", text(&release["product_id"])))
        .await
        .fails(409, "releases");
    publisher.act(&release, "yank").await.ok();
    publisher.delete(path).await.ok();
    assert!(stored_files(server.folder.path()).is_empty());

    let again = publisher.draft("1.0.0", json!({})).await;
    publisher.put_file(&again, "a.exe", "other").await.fails(409, "never changes");
    assert!(stored_files(server.folder.path()).is_empty());
    for event in ["published", "updated", "yanked", "deleted"] {
        assert_eq!(server.events(&format!("release.{event}")).await.len(), 1, "{event}");
    }
    let queue = server.get("review-queue").await.ok();
    let actions: Vec<_> =
        queue["entries"].as_array().unwrap().iter().map(|it| text(&it["action"])).collect();
    assert_eq!(actions, ["api_key.create", "release.publish", "release.amend"]);
}

#[tokio::test]
async fn a_published_release_fixes_the_slug_that_its_app_sends() {
    let server = Server::start().await;
    let release = server.published("1.0.0", json!({"public": true})).await;

    let product = format!("products/{}", text(&release["product_id"]));

    server.patch(&product, json!({"slug": "other"})).await.fails(409, "a release");
}

#[tokio::test]
async fn only_the_master_hands_out_the_right_to_publish() {
    let server = Server::start().await;
    server.product("other", json!({})).await;
    let (release, owner) = (server.draft("1.0.0", json!({})).await, server.owner().await);
    let limited = json!({"scopes": ["releases:write"], "products": ["other"]});
    let limited = server.scoped("read-only", limited).await;

    limited.put_file(&release, "a.exe", "a").await.fails(404, "release");
    limited
        .post("releases", json!({"product_slug": "app", "version": "2.0.0"}))
        .await
        .fails(404, "product");
    assert_eq!(limited.total("releases").await, 0);

    owner.add_admin("manager", &["scopes:grant"]).await;
    let page = owner.add_admin("helper", &[]).await;
    server
        .signed_in("manager")
        .await
        .set_scopes(&page, &["releases:write"])
        .await
        .says(403, "master");
}

/// Sends the headers of an upload, and the start of its body.
async fn begin_upload(shop: &Client, path: &str, length: u64, start: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(shop.url.strip_prefix("http://").unwrap()).await.unwrap();
    let head = format!(
        "PUT /v1/admin/{path}/files/a.bin HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\
         Authorization: Bearer {}\r\nContent-Length: {length}\r\n\r\n",
        shop.token.as_ref().unwrap()
    );
    stream.write_all(&[head.as_bytes(), start].concat()).await.unwrap();
    stream
}

#[tokio::test]
async fn an_upload_that_is_cut_too_large_or_out_of_disk_leaves_nothing() {
    let folder = TempDir::new().unwrap();
    let mut command = program_in(folder.path(), "/bin/sh");
    command.args(["-c", "trap '' XFSZ; exec \"$0\"", env!("CARGO_BIN_EXE_keysat")]);
    let (process, data) = (Process::run(folder.path(), &mut command), folder.path().join("data"));
    process.master.product("app", json!({})).await;
    let release = process.master.draft("1.0.0", json!({})).await;
    let path = text(&release["path"]);
    let files_are = async |count| {
        eventually("the folder", async || (stored_files(&data).len() == count).then_some(())).await;
    };

    let mut answer = [0; 12];
    begin_upload(&process.master, path, (8 << 30) + 1, b"")
        .await
        .read_exact(&mut answer)
        .await
        .unwrap();
    assert_eq!(&answer, b"HTTP/1.1 413");

    let cut = begin_upload(&process.master, path, 9999, b"a part").await;
    files_are(1).await;
    drop(cut);
    files_are(0).await;

    process.limit_files_to(Some(20 << 20));
    process.master.put_file(&release, "a.bin", noise(1, 24 << 20)).await.fails(503, "disk");
    process.limit_files_to(None);
    files_are(0).await;

    let _killed = begin_upload(&process.master, path, 9999, b"a part").await;
    files_are(1).await;
    drop(process);
    let process = Process::start(folder.path());
    assert!(stored_files(&data).is_empty());
    assert_eq!(process.master.get(path).await.ok()["files"], json!([]));
}

#[tokio::test]
async fn a_large_file_passes_through_little_memory() {
    let folder = TempDir::new().unwrap();
    let process = Process::start(folder.path());
    process.master.product("app", json!({})).await;
    process.master.published("1.0.0", json!({})).await;
    process.master.newest_file().await;
    let (before, bytes) = (process.peak_megabytes(), noise(1, 1 << 20).repeat(96));
    fs::write(folder.path().join("big.bin"), &bytes).unwrap();

    publish(&process.master, folder.path(), &["--version", "2.0.0", "big.bin"]).await.unwrap();

    assert!(process.master.newest_file().await == bytes);
    assert!(
        process.peak_megabytes() < before + 24,
        "{before} MB, then {}",
        process.peak_megabytes()
    );
}

#[tokio::test]
async fn the_command_gathers_files_and_can_be_run_again() {
    let (server, build) = (Server::start().await, TempDir::new().unwrap());
    let write = |name: &str, bytes: &[u8]| fs::write(build.path().join(name), bytes).unwrap();
    for name in ["App Setup 1.2.0.exe", "App Setup 1.2.0.exe.blockmap", "App-1.2.0-arm64.dmg"] {
        write(name, name.as_bytes());
    }
    write("notes.md", &utf16("# Neu\r\nÄnderungen\r\n"));
    let admin = server.scoped("full-admin", json!({})).await;
    let mac = ["--version", "v1.2.0", "--draft", "--notes", "notes.md", "App-1.2.0-arm64.dmg"];
    let windows = ["--version", "1.2.0", "App Setup 1.2.0.exe"];

    assert!(publish(&admin, build.path(), &mac).await.unwrap_err().contains("/admin/grant/"));
    let said =
        publish(&server, build.path(), &["--version", "1.2.0", "none.exe"]).await.unwrap_err();
    assert!(said.contains("none.exe") && server.total("releases").await == 0, "{said}");
    let said = publish(&server, build.path(), &mac).await.unwrap();
    assert_eq!(
        said,
        "App-1.2.0-arm64.dmg: macos, aarch64\nFor licenses, on stable: app 1.2.0 is a draft.\n"
    );
    write("App-1.2.0-arm64.dmg", b"another build");
    let said = publish(&server, build.path(), &[&mac[..], &["--arch", "x64"]].concat()).await;
    assert!(said.unwrap_err().contains("rename one"));
    for _ in 0..2 {
        assert!(
            publish(&server, build.path(), &windows).await.unwrap().ends_with("is published.\n")
        );
    }

    let said = publish(&server, build.path(), &[&windows[..], &["--public"]].concat()).await;
    assert!(said.unwrap_err().contains("its public is not what you gave"));
    let draft = server.draft("2.0.0", json!({"public": true})).await;
    server
        .patch(text(&draft["path"]), json!({"required_entitlement": "a"}))
        .await
        .fails(400, "public");
    server.put_file(&draft, "App.exe.sig", "a").await.fails(400, "no download");

    let license = server.license(json!({})).await;
    server.latest(&license, "current_version=1.2.0.0").await.fails(400, "SemVer");
    let latest = server.latest(&license, "").await.ok();
    assert_eq!(latest["notes"], "# Neu\nÄnderungen");
    assert_eq!(latest["files"].as_array().unwrap().len(), 3);
    write("App Setup 1.2.0.exe", &noise(1, 30 << 20));
    assert!(publish(&server, build.path(), &windows).await.unwrap_err().contains("never changes"));
    assert!(!build.path().join("data").exists());
}
