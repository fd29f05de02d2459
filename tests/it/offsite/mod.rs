//! The off-site copy: what is sent, what comes back, and who may write.

mod damage;
mod destinations;
mod history;
mod rivals;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use rusqlite::Connection;
use rusqlite::types::Value as Cell;
use serde_json::{Value, json};

use crate::support::{MASTER_KEY, OffsiteCopy, Server, Till, eventually, output, python, text};

/// Each table's rows with their rowids, and the schema, less what belongs to one server.
pub fn contents(folder: &Path) -> BTreeMap<String, Vec<Vec<Cell>>> {
    let db = Connection::open(folder.join("keysat.db")).unwrap();
    let rows = |sql: &str| {
        let mut query = db.prepare(sql).unwrap();
        let kept: Vec<_> = (query.column_names().iter().enumerate())
            .filter(|(_, name)| !["next_poll_at", "last_event_at"].contains(name))
            .map(|(index, _)| index)
            .collect();
        let rows = query.query_map([], |row| kept.iter().map(|index| row.get(*index)).collect());
        rows.unwrap().map(Result::unwrap).collect::<Vec<Vec<Cell>>>()
    };
    let schema = "SELECT name, sql FROM sqlite_schema
                  WHERE name NOT GLOB 'tracking_*' AND name <> 'sqlite_stat4'
                  AND name NOT GLOB '*_tally*' ORDER BY 1";
    let mut all = BTreeMap::from([("schema".to_owned(), rows(schema))]);
    let tables = "SELECT name, wr FROM pragma_table_list WHERE type = 'table' AND schema = 'main'
                  AND name NOT GLOB 'offsite_*' AND name NOT GLOB '*_tally'
                  AND name NOT IN ('sessions', 'sqlite_schema', 'sqlite_stat4')";
    for table in rows(tables) {
        let [Cell::Text(name), Cell::Integer(has_no_rowid)] = &table[..] else { panic!() };
        let sql = match &**name {
            "settings" => "SELECT rowid, * FROM settings WHERE name <> 'restored'".into(),
            _ if *has_no_rowid == 1 => format!("SELECT * FROM {name}"),
            _ => format!("SELECT rowid, * FROM {name}"),
        };
        all.insert(name.clone(), rows(&sql));
    }
    all
}

#[track_caller]
pub fn assert_same(live: &Path, restored: &Path) {
    let (live, restored) = (contents(live), contents(restored));
    assert_eq!(live.keys().collect::<Vec<_>>(), restored.keys().collect::<Vec<_>>());
    for (name, rows) in live {
        assert!(
            rows == restored[&name],
            "{name}: {:?}\nagainst {:?}",
            rows.last(),
            restored[&name].last()
        );
    }
}

fn bytes(copy: &OffsiteCopy) -> u64 {
    copy.pieces().iter().map(|piece| piece.metadata().unwrap().len()).sum()
}

async fn metric(server: &Server, name: &str) -> Option<i64> {
    let metrics = server.get("metrics").await.ok();
    text(&metrics)
        .lines()
        .find_map(|line| line.strip_prefix(&format!("keysat_{name} "))?.parse().ok())
}

fn doctor(server: &Server) -> Value {
    let mut command = server.keysat();
    command.args(["doctor", "offsite", "--json"]).env("KEYSAT_ADMIN_API_KEY", MASTER_KEY);
    serde_json::from_slice::<Value>(&command.output().unwrap().stdout).unwrap()["checks"][0].take()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restore_has_every_row_and_key_file_and_the_destination_learns_nothing() {
    let till = Till::open().await;
    till.yearly("pro", json!({"max_machines": 2})).await;
    till.record_events().await;
    let early = till.license(json!({"note": "it's \"so\";\n-- é 😀"})).await;
    let copy = OffsiteCopy::in_folder(&till).await;

    let before = bytes(&copy);
    let bought = till.buy(json!({"buyer_email": "secret-buyer@example.com"})).await;
    till.copy_when("current").await;
    assert!((1..50_000).contains(&(bytes(&copy) - before)));
    let renewal = till.renewal(&bought).await;
    till.pay(&renewal).await;
    till.post(&format!("{}/refund", renewal.admin_path), json!({})).await.ok();
    till.act(&early, "replace-key").await.ok();
    for name in ["One", "Two"] {
        till.post("settings/operator-name", json!({"name": name})).await.ok();
    }
    // Two rows trade a value that must be unique.
    let [a, b] = [till.product("a", json!({})).await, till.product("b", json!({})).await];
    till.copy_when("current").await;
    for (product, slug) in [(&a, "c"), (&b, "a"), (&a, "b")] {
        till.patch(text(&product["path"]), json!({"slug": slug})).await.ok();
    }
    till.delete(text(&b["path"])).await.ok();
    output(till.keysat().arg("rotate-secret-key").env("KEYSAT_ADMIN_API_KEY", MASTER_KEY));
    eventually("deliveries", async || {
        (till.total("webhook-deliveries?status=pending").await == 0).then_some(())
    })
    .await;
    till.copy_when("current").await;

    let restored = copy.restore(&[]);

    assert_same(till.folder.path(), restored.path());
    for name in ["secret.key", "secret.key.previous"] {
        let [live, back] =
            [&till.folder, &restored].map(|it| fs::read(it.path().join(name)).unwrap());
        assert_eq!(live, back, "{name}");
    }
    for piece in copy.pieces() {
        let file = String::from_utf8_lossy(&fs::read(piece).unwrap()).into_owned();
        assert!(file.starts_with("age-encryption.org/v1") && !file.contains("secret-buyer"));
    }
    let audit = till.get("audit?action=offsite.set").await.ok().to_string();
    assert!(audit.contains("file://") && !audit.contains("file:///") && !audit.contains(&copy.key));
    assert!(!till.get("settings/offsite").await.ok().to_string().contains(&copy.key));
    let restored = Server::start_in(restored).await;
    assert_eq!(restored.verdict("validate", &bought, "pc").await, "ok");
    assert_eq!(restored.verdict("validate", &early, "pc").await, "revoked");
    assert_eq!(restored.total("licenses").await, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_shop_that_is_busy_during_a_base_of_several_pieces_comes_back_whole() {
    let server = Server::start().await;
    let wish = json!({"count": 800, "license": {"product_slug": "app", "note": "n".repeat(4000)}});
    let mut licenses = Vec::new();
    for _ in 0..3 {
        licenses.push(server.post("licenses/bulk", wish.clone()).await.ok()["licenses"][0].take());
    }
    let busy = async || {
        for license in licenses.iter().cycle().take(20) {
            let edit = json!({"note": rand::random::<u32>().to_string()});
            server.patch(&format!("licenses/{}", text(&license["id"])), edit).await.ok();
            server.license(json!({})).await;
            tokio::time::sleep(std::time::Duration::from_millis(30)).await;
        }
    };
    let (copy, ()) = tokio::join!(OffsiteCopy::in_folder(&server), busy());
    server.clock.advance(31 * crate::support::DAY);
    busy().await;
    server.post("licenses/bulk", json!({"count": 1000, "license": wish["license"]})).await.ok();
    let count =
        |kind: &str| copy.pieces().iter().filter(|it| it.to_str().unwrap().ends_with(kind)).count();
    eventually("a second base", async || (count("_last.age") == 2).then_some(())).await;
    server.license(json!({})).await;
    server.copy_when("current").await;

    assert!(count("_part.age") >= 4 && count("_more.age") >= 1);
    assert_same(server.folder.path(), copy.restore(&[]).path());
}

#[tokio::test(flavor = "multi_thread")]
async fn an_idle_shop_sends_nothing_and_counters_follow_within_the_hour() {
    let till = Till::open().await;
    let license = till.license(json!({})).await;
    till.claim("validate", &license, "pc").await;
    till.order(json!({})).await;
    let copy = OffsiteCopy::in_folder(&till).await;
    let sent = copy.pieces();

    till.claim("validate", &license, "pc").await;
    for _ in 0..10 {
        till.clock.advance(61);
        tokio::time::sleep(std::time::Duration::from_millis(150)).await;
    }
    eventually("counters", async || {
        (till.license_field(&license, "validation_count").await == 2).then_some(())
    })
    .await;
    assert_eq!(copy.pieces(), sent);
    assert_eq!(metric(&till, "offsite_age_seconds").await, Some(0));

    till.clock.advance(45 * 60);
    till.copy_that("counters", |it| it["copied_at"] == json!(till.clock.now())).await;
    let restored = Server::start_in(copy.restore(&[])).await;
    assert_eq!(restored.license_field(&license, "validation_count").await, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_steps_in_the_manual_open_the_copy_without_keysat() {
    let server = Server::start().await;
    let copy = OffsiteCopy::in_folder(&server).await;
    server.license(json!({"note": "a\r\nb"})).await;
    server.copy_when("current").await;
    let work = tempfile::TempDir::new().unwrap();
    fs::write(work.path().join("recovery.key"), &copy.key).unwrap();
    let pieces = copy.pieces();
    let line = pieces[0].ancestors().nth(2).unwrap();

    let doc = fs::read_to_string("docs/reference/offsite-format.md").unwrap();
    let script = doc.split("```").find_map(|block| block.strip_prefix("python\n")).unwrap();
    let script = format!("import os; os.chdir({:?})\n{script}", work.path().to_str().unwrap());
    python(&["-c", &script, line.to_str().unwrap()]).await;

    assert_same(server.folder.path(), work.path());
    assert_eq!(Server::start_in(work).await.total("licenses").await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_owner_sets_it_up_on_the_settings_page() {
    const PAGE: &str = "/admin/settings/offsite";
    let (server, folder) = (Server::start().await, tempfile::TempDir::new().unwrap());
    let owner = server.owner().await;
    owner.get("/admin/").await.says(200, "Keep a copy off this machine");
    assert_eq!(doctor(&server)["status"], "warning");
    assert_eq!(metric(&server, "offsite_age_seconds").await, None);
    owner.post(PAGE, &[("url", "/mnt/usb")]).await.says(400, "file:///");

    let url = format!("file://{}/new", folder.path().display());
    let sheet = owner.post(PAGE, &[("url", &url)]).await;

    assert!(
        ["AGE-SECRET-KEY-1", "same disk", "keysat restore"]
            .iter()
            .all(|it| sheet.html.contains(it))
    );
    server.copy_when("current").await;
    owner.get("/admin/").await.says(200, "Up to date");
    assert!(!owner.get(PAGE).await.html.contains("AGE-SECRET-KEY"));
    assert_eq!(doctor(&server)["status"], "ok");
    owner.post(&format!("{PAGE}/prove"), &[]).await.leads_to();
    server.copy_that("a proof", |it| !it["proved_at"].is_null()).await;

    assert_eq!(server.delete("settings/offsite").await.ok()["state"], "off");
    server.license(json!({})).await;
    let noted =
        server.database().query_row("SELECT count(*) FROM offsite_changes", [], |row| row.get(0));
    assert_eq!(noted, Ok(0));
}
