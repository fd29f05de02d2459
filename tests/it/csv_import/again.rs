//! Importing a later export, and undoing an import.

use serde_json::{Value, json};

use super::{command, import, key, path};
use crate::healing::{back_up, restored_till};
use crate::support::{DAY, Server, Till, eventually, text};

/// Each row is a status, an end, seats and a tier. Its key has its number.
fn file(rows: &[&str]) -> String {
    let lines =
        (1..).zip(rows).map(|(n, row)| format!("OLD-SHOP-KEY-{n},b{n}@example.com,{row}\n"));
    format!("key,email,status,expires,seats,tier\n{}", lines.collect::<String>())
}

async fn terms(server: &Server, number: usize) -> String {
    let it = server.get(&path(server, number).await).await.ok();
    let [status, end, tier] = ["status", "expires_at", "policy_slug"].map(|name| text(&it[name]));
    format!("{status},{},{},{tier}", &end[..10], it["max_machines"])
}

const FIRST: &str = "active,2030-06-01,1,basic";

async fn shop() -> Till {
    let till = Till::open().await;
    till.yearly("basic", json!({})).await;
    till.yearly("pro", json!({"max_machines": 5})).await;
    till
}

#[tokio::test]
async fn what_differs_is_named_by_its_line_and_applied_if_asked() {
    let till = shop().await;
    import(&till, &file(&[FIRST, FIRST, FIRST, "suspended,2030-06-01,1,basic"]), json!({}))
        .await
        .ok();
    let later = ["refunded,2030-06-01,1,basic", "active,2031-06-01,1,pro", FIRST, FIRST];
    let csv = file(&later).replace("b3@", "new@");
    assert_eq!(till.verdict("validate", &key(1), "pc").await, "ok");

    let report = import(&till, &csv, json!({})).await.ok();
    let named = |it: &Value| format!("{} {}", it["line"], text(&it["field"]));
    let lines: Vec<_> = report["differences"].as_array().unwrap().iter().map(named).collect();
    assert_eq!(lines, ["2 status", "3 tier", "3 expires_at", "4 email", "5 status"]);
    assert_eq!(terms(&till, 1).await, FIRST);

    command(&till, csv.as_bytes(), &["--apply-changes"]).unwrap();

    // Another process did it, and the server has the key in its cache.
    eventually("the revocation", async || {
        (till.verdict("validate", &key(1), "pc").await == "revoked").then_some(())
    })
    .await;
    assert_eq!([terms(&till, 2).await, terms(&till, 4).await], [later[1], FIRST]);
    assert_eq!(till.get(&path(&till, 3).await).await.ok()["buyer_email"], "new@example.com");
    assert_eq!(import(&till, &csv, json!({})).await.ok()["differences"], json!([]));
    let keys_only = import(&till, "key\nOLD-SHOP-KEY-1\nOLD-SHOP-KEY-2\n", json!({})).await.ok();
    assert_eq!(keys_only["differing"], 0);
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test]
async fn a_later_file_undoes_nothing_that_happened_here() {
    let till = shop().await;
    import(&till, &file(&[FIRST; 6]), json!({})).await.ok();
    till.post(&format!("{}/revoke", path(&till, 1).await), json!({})).await.ok();
    till.post(&format!("{}/suspend", path(&till, 2).await), json!({})).await.ok();
    till.pay(&till.renewal(&key(3)).await).await;
    till.patch(&path(&till, 4).await, json!({"max_machines": 9})).await.ok();
    let cut = json!({"expires_at": "2030-02-01T00:00:00Z", "buyer_email": "own@example.com"});
    till.patch(&path(&till, 5).await, cut).await.ok();
    let erase = path(&till, 6).await.replace("licenses", "customers") + "/erase";
    till.post(&erase, json!({})).await.ok();

    let mut rows = [FIRST; 6];
    (rows[2], rows[3]) = ("refunded,2030-06-01,1,basic", "active,2030-09-01,2,pro");
    let report = import(&till, &file(&rows), json!({"apply_changes": true})).await.ok();

    assert_eq!(json!([report["differing"], report["changeable"]]), json!([6, 1]));
    for (number, expected) in (1..).zip([
        "revoked,2030-06-01,1,basic",
        "suspended,2030-06-01,1,basic",
        "active,2031-06-01,1,basic",
        "active,2030-09-01,9,basic",
        "active,2030-02-01,1,basic",
    ]) {
        assert_eq!(terms(&till, number).await, expected);
    }
    for (number, address) in [(5, json!("own@example.com")), (6, Value::Null)] {
        assert_eq!(till.get(&path(&till, number).await).await.ok()["buyer_email"], address);
    }
}

#[tokio::test]
async fn only_a_file_that_says_as_much_brings_a_license_back() {
    let server = Server::start().await;
    let verdict = async |number| server.verdict("validate", &key(number), "pc").await;
    let apply = async |csv: &str, meanings: Value| {
        import(&server, csv, json!({"apply_changes": true, "meanings": meanings})).await.ok();
        [verdict(1).await, verdict(2).await]
    };
    let rows = |header, one, two| format!("{header}\nOLD-SHOP-KEY-1,{one}\nOLD-SHOP-KEY-2,{two}\n");
    apply(&rows("key,status", "disabled", "expired"), json!({})).await;

    let less = apply(&rows("key,Back", "no", "no"), json!({"Back": "refunded"})).await;
    assert_eq!(less, ["suspended", "expired"]);
    let as_much = apply(&rows("key,status", "active", "active"), json!({})).await;
    assert_eq!(as_much, ["ok", "ok"]);

    apply(&rows("key,expires", "2029-01-01", "2029-01-01"), json!({})).await;
    let endless = apply(&rows("key,status", "active", "active"), json!({})).await;
    assert_eq!(endless, ["expired", "expired"]);
}

#[tokio::test]
async fn a_sale_that_was_refunded_here_holds_back_no_later_file() {
    let till = shop().await;
    import(&till, &file(&[FIRST]), json!({})).await.ok();
    let renewal = till.renewal(&key(1)).await;
    till.pay(&renewal).await;
    till.post(&format!("{}/refund", renewal.admin_path), json!({})).await.ok();

    let later = "active,2030-12-01,3,basic";
    import(&till, &file(&[later]), json!({"apply_changes": true})).await.ok();

    assert_eq!(terms(&till, 1).await, later);
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test]
async fn signed_keys_fit_the_licenses_of_a_file_that_is_imported_anew_after_a_restore() {
    let till = shop().await;
    let archive = back_up(&till).await;
    let csv = "key,created,status\nOLD-SHOP-KEY-1,2029-06-01,active\nOLD-SHOP-KEY-2,,active\n";
    import(&till, csv, json!({})).await.ok();
    let old = till.claim("validate", &key(1), "pc").await;
    let undated = till.claim("validate", &key(2), "pc").await;

    let till = restored_till(till, &archive).await;
    assert_eq!(till.verdict("validate", &old, "pc").await, "not_found");
    assert_eq!(till.verdict("validate", &undated, "pc").await, "ok", "it was to heal");
    import(&till, &csv.replace(",,active", ",,revoked"), json!({})).await.ok();

    assert_eq!(till.total("licenses").await, 2);
    for (key, verdict) in [(old, "ok"), (key(1), "ok"), (undated, "revoked"), (key(2), "revoked")] {
        assert_eq!(till.verdict("validate", &key, "pc").await, verdict);
    }
}

/// So many are written in another order than the file's.
#[tokio::test]
async fn a_large_file_keeps_each_keys_rows_together() {
    let server = Server::start().await;
    let rows: Vec<_> = (1..=20_001).map(|n| format!("OLD-SHOP-KEY-{n},2029-01-01,{n}")).collect();
    let csv = format!("key,expires,seats\n{}\nOLD-SHOP-KEY-2,2031-01-01,2\n", rows.join("\n"));

    let report = import(&server, &csv, json!({})).await.ok();

    let counts = json!([report["valid"], report["expired"], report["sample"][0]["max_machines"]]);
    assert_eq!(counts, json!([1, 20_000, 1]));
    assert_eq!(server.verdict("validate", &key(2), "pc").await, "ok");
}

#[tokio::test]
async fn a_file_gives_a_scoped_key_no_right_that_it_lacks() {
    let till = shop().await;
    let id = import(&till, &file(&[FIRST]), json!({})).await.ok()["import_id"].take();
    till.product("other", json!({"name": "Other"})).await;
    let options = json!({"apply_changes": true});

    let issuer = till.scoped("license-issuer", json!({})).await;
    let csv = "key,email,product\nOLD-SHOP-KEY-1,thief@example.com,app";
    let moved = json!({"csv": csv, "options": options});
    assert_eq!(issuer.post("licenses/import", moved).await.ok()["changeable"], 0);

    let limited = till.scoped("full-admin", json!({"products": ["other"]})).await;
    let csv = "key,status,product\nOLD-SHOP-KEY-1,revoked,other";
    let stop = json!({"csv": csv, "options": options});
    assert_eq!(limited.post("licenses/import", stop).await.ok()["differences"], json!([]));
    limited.post(&format!("imports/{}/undo", text(&id)), json!({})).await.fails(404, "import");
    assert_eq!((limited.total("imports").await, terms(&till, 1).await), (0, FIRST.into()));
}

#[tokio::test]
async fn undoing_removes_only_what_nothing_has_touched() {
    let till = shop().await;
    let mut rows = [FIRST; 7];
    rows[6] = "active,2029-06-01,1,basic";
    let id = import(&till, &file(&rows), json!({})).await.ok()["import_id"].take();
    till.verdict("validate", &key(1), "pc").await;
    till.public("validate", json!({"key": key(2)["license_key"]})).await.ok();
    till.renewal(&key(3)).await;
    till.patch(&path(&till, 4).await, json!({"note": "Called"})).await.ok();
    till.public("subscriptions/cancel", key(5)).await.ok();
    assert_eq!(till.verdict("validate", &key(7), "pc").await, "expired");

    let undo = format!("imports/{}/undo", text(&id));
    assert_eq!(till.post(&undo, json!({})).await.ok()["removed_licenses"], 2);

    assert_eq!((till.total("licenses").await, till.total("subscriptions").await), (5, 5));
    for number in [6, 7] {
        assert_eq!(till.verdict("validate", &key(number), "pc").await, "bad_format");
    }
    let again = import(&till, &file(&[FIRST; 7]), json!({})).await.ok();
    till.post(&undo, json!({})).await.ok();
    assert_eq!(till.verdict("validate", &key(7), "pc").await, "ok");
    let printed = till.command(&["import", "undo", text(&again["import_id"])], "").stdout;
    assert_eq!(printed, b"Removed: 1. Kept, since they have been touched: 1.\n");
}

/// Applies a file of one key, whose columns follow the key's, and gives that license.
async fn applied(till: &Till, number: usize, header: &str, rows: &[&str]) -> Value {
    let rows = rows.iter().map(|row| format!("\nOLD-SHOP-KEY-{number},{row}"));
    let csv = format!("key,{header}{}", rows.collect::<String>());
    import(till, &csv, json!({"apply_changes": true})).await.ok();
    till.get(&path(till, number).await).await.ok()
}

fn day(time: &Value) -> &str {
    time.as_str().map_or("never", |time| &time[..10])
}

#[tokio::test]
async fn renewals_elsewhere_bring_their_time_and_their_updates() {
    let till = shop().await;
    till.edit_tier("basic", json!({"updates_seconds": 365 * DAY})).await;
    let ends = |it: Value| [day(&it["expires_at"]), day(&it["updates_until"])].map(str::to_owned);
    let (first, second) = ("basic,2028-06-01", "basic,2029-06-01");

    assert_eq!(ends(applied(&till, 1, "tier,created", &[first, second]).await), ["2030-06-01"; 2]);
    assert_eq!(ends(applied(&till, 2, "tier,created", &[first]).await), ["2029-06-01"; 2]);
    assert_eq!(ends(applied(&till, 2, "tier,created", &[second, first]).await), ["2030-06-01"; 2]);
    let dated = applied(&till, 3, "tier,created,expires", &["basic,2026-03-01,2030-03-01"]).await;
    assert_eq!(ends(dated), ["2030-03-01"; 2]);
}

#[tokio::test]
async fn the_old_shops_word_stands_once_no_money_is_kept_here() {
    let till = shop().await;
    applied(&till, 1, "tier,expires", &["basic,2030-06-01"]).await;
    let twice = till.renewal(&key(1)).await;
    till.pay(&twice).await;
    applied(&till, 1, "expires", &["2031-06-11"]).await;
    till.post(&format!("{}/refund", twice.admin_path), json!({})).await.ok();
    assert_eq!(terms(&till, 1).await, "active,2031-06-11,1,basic");

    till.edit_tier("pro", json!({"tier_rank": 2, "price_sats_override": 5000})).await;
    till.edit_tier("basic", json!({"tier_rank": 1})).await;
    assert_eq!(till.tier_wish("upgrade", &key(1), "pro").await.ok()["amount_sats"], 0);

    assert_eq!(applied(&till, 1, "status", &["refunded"]).await["status"], "revoked");
    assert!(till.ledger_check().starts_with("ok"));
}

#[tokio::test]
async fn another_tier_brings_its_duration_and_leaves_the_seats_that_a_file_gave() {
    let till = shop().await;
    till.policy("life", json!({})).await;
    applied(&till, 1, "tier,created,seats", &["basic,2028-01-01,9"]).await;

    let life = applied(&till, 1, "tier,email", &["life,new@example.com"]).await;

    assert_eq!((day(&life["expires_at"]), &life["max_machines"]), ("never", &json!(9)));
    assert_eq!(life["buyer_email"], "new@example.com");
    assert_eq!(day(&applied(&till, 1, "tier", &["basic"]).await["expires_at"]), "2028-12-31");
}

#[tokio::test]
async fn neither_a_bare_date_nor_a_file_lifts_what_was_stopped_on_purpose() {
    let till = shop().await;
    applied(&till, 1, "status,expires", &["expired,2035-01-01"]).await;
    applied(&till, 2, "status", &["suspended"]).await;
    till.post(&format!("{}/suspend", path(&till, 2).await), json!({})).await.ok();

    applied(&till, 1, "expires", &["2035-01-01"]).await;

    assert_eq!(till.verdict("validate", &key(1), "").await, "expired");
    assert_eq!(applied(&till, 2, "status", &["active"]).await["status"], "suspended");
    applied(&till, 1, "status,expires", &["active,2035-01-01"]).await;
    assert_eq!(till.verdict("validate", &key(1), "").await, "ok");
    for (column, cell) in [("Billing cycle", "monthly"), ("Tags", "\"vip, refunded\"")] {
        let csv = format!("key,{column}\nOLD-SHOP-KEY-3,{cell}\n");
        import(&till, &csv, json!({})).await.fails(400, column);
    }
}

#[tokio::test]
async fn an_imported_license_that_has_run_out_earns_an_owners_code() {
    let till = shop().await;
    applied(&till, 1, "tier,expires", &["basic,2029-01-01"]).await;
    till.product("next", json!({})).await;
    let code = json!({
        "code": "OWNERS", "kind": "percent", "amount": 5000, "required_product_slug": "app",
    });
    till.post("discount-codes", code).await.ok();

    let wish = json!({"product": "next", "code": "OWNERS", "holder_key": "OLD-SHOP-KEY-1"});

    assert_eq!(till.order(wish).await.started["amount_sats"], 25_000);
}
