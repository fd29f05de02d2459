use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use reqwest::Method;
use serde_json::json;
use tempfile::TempDir;

use crate::support::{Process, Server, keysat, output, refuses};

fn tar(folder: &Path, arguments: &[&str]) {
    output(Command::new("tar").current_dir(folder).args(arguments));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_under_write_load_restores_elsewhere() {
    let (old, new) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let process = Process::start(old.path());
    let master = process.master.clone();
    master.product("app", json!({})).await;
    let license = master.license(json!({})).await;
    let busy = Arc::new(AtomicBool::new(true));
    let writers = [(); 4].map(|()| {
        let (master, busy) = (master.clone(), busy.clone());
        tokio::spawn(async move {
            while busy.load(Ordering::SeqCst) {
                master.license(json!({})).await;
            }
        })
    });
    let issued_before = master.total("licenses").await;
    let archive = new.path().join("backup.tar.gz");
    output(keysat(old.path()).arg("backup").arg(&archive));
    busy.store(false, Ordering::SeqCst);
    futures_util::future::try_join_all(writers).await.unwrap();
    assert!(master.total("licenses").await > issued_before, "there was no load");
    refuses(keysat(old.path()).arg("backup").arg(&archive), "exists");
    refuses(keysat(old.path()).args(["restore", "--overwrite"]).arg(&archive), "stop it first");

    output(keysat(new.path()).arg("restore").arg(&archive));

    output(keysat(new.path()).args(["audit", "verify"]));
    let restored = Process::start(new.path());
    assert_eq!(restored.master.token, master.token);
    assert_eq!(restored.master.verdict("validate", &license, "laptop").await, "ok");
    let licenses = restored.master.total("licenses").await;
    assert!(licenses >= issued_before);
    assert_eq!(restored.master.total("audit?action=license.issue").await, licenses);
}

#[tokio::test]
async fn a_bad_archive_is_refused_and_harms_nothing() {
    let (home, work) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let (home, work) = (home.path(), work.path());
    let credentials = output(keysat(home).arg("credentials"));
    output(keysat(home).arg("backup").arg(work.join("good")));
    let good = fs::read(work.join("good")).unwrap();
    fs::write(work.join("half"), &good[..good.len() / 2]).unwrap();
    fs::write(work.join("nearly-whole"), &good[..good.len() - 3]).unwrap();
    fs::write(work.join("text"), "not an archive").unwrap();
    tar(work, &["xzf", "good"]);
    tar(work, &["czf", "keyless", "keysat.db", "master.key"]);
    tar(work, &["czf", "foreign", "--transform=s/master/secret/", "keysat.db", "master.key"]);
    let sql = "UPDATE refinery_schema_history SET version = 999 WHERE version = 1";
    rusqlite::Connection::open(work.join("keysat.db")).unwrap().execute(sql, []).unwrap();
    tar(work, &["czf", "newer", "keysat.db", "secret.key"]);
    let before = fs::read(home.join("data/keysat.db")).unwrap();

    for (archive, mention) in [
        ("half", "cut short"),
        ("nearly-whole", "cut short"),
        ("text", "not a Keysat backup"),
        ("keyless", "secret.key is missing"),
        ("foreign", "does not fit"),
        ("newer", "newer Keysat"),
    ] {
        refuses(keysat(home).args(["restore", "--overwrite"]).arg(work.join(archive)), mention);
    }
    refuses(keysat(home).arg("restore").arg(work.join("good")), "--overwrite");

    assert!(fs::read(home.join("data/keysat.db")).unwrap() == before);
    assert_eq!(output(keysat(home).arg("credentials")), credentials);
}

#[test]
fn overwriting_keeps_what_was_there_and_an_interrupted_restore_is_noticed() {
    let (first, second) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let [wanted, replaced] =
        [&first, &second].map(|home| output(keysat(home.path()).arg("credentials")));
    let archive = first.path().join("backup");
    output(keysat(first.path()).arg("backup").arg(&archive));

    let said = output(keysat(second.path()).args(["restore", "--overwrite"]).arg(&archive));

    assert_eq!(output(keysat(second.path()).arg("credentials")), wanted);
    assert!(said.contains("as they were then"), "{said}");
    assert!(output(keysat(second.path()).arg("doctor")).contains("backup: last taken"));
    let kept = said.lines().next().unwrap().rsplit(' ').next().unwrap().trim_end_matches('.');
    let mut old = keysat(second.path());
    assert_eq!(
        output(old.arg("credentials").env("KEYSAT_DB_PATH", format!("{kept}/keysat.db"))),
        replaced
    );

    fs::write(second.path().join("data/keysat.db.restoring"), "").unwrap();
    fs::remove_file(second.path().join("data/keysat.db")).unwrap();
    refuses(&mut keysat(second.path()), "interrupted");
    output(keysat(second.path()).arg("restore").arg(&archive));
    assert_eq!(output(keysat(second.path()).arg("credentials")), wanted);
}

#[tokio::test]
async fn the_owner_downloads_a_backup_that_restores() {
    let server = Server::start().await;
    let license = server.license(json!({})).await;
    let owner = server.owner().await;
    owner.get("/admin/settings").await.says(200, "Never");
    let page = owner.post("/admin/settings/backup", &[]).await;
    assert_eq!(
        page.headers["content-disposition"],
        "attachment; filename=\"keysat-2030-01-01.tar.gz\""
    );
    assert!(!owner.get("/admin/settings").await.html.contains("Never"));
    owner.post("/admin/settings/backed-up", &[]).await.leads_to();

    let archive =
        server.request(Method::GET, "backup").send().await.unwrap().bytes().await.unwrap();

    let home = TempDir::new().unwrap();
    fs::write(home.path().join("backup"), archive).unwrap();
    output(keysat(home.path()).args(["restore", "backup"]));
    assert_eq!(Process::start(home.path()).master.verdict("validate", &license, "pc").await, "ok");
    assert_eq!(server.total("audit?action=backup.create").await, 2);
}
