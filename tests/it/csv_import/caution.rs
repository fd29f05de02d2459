//! No key is guessed into life.

use serde_json::json;

use super::{command, import, key, path};
use crate::support::{DAY, Server};

#[tokio::test]
async fn a_column_that_could_stop_a_license_must_be_mapped_or_set_aside() {
    let server = Server::start().await;
    for (number, (column, cell, field, verdict)) in (1..).zip([
        ("Refunded?", "yes", "refunded", "revoked"),
        ("revoked_at", "2029-05-01", "revoked", "revoked"),
        ("isDisabled", "TRUE", "suspended", "suspended"),
        ("Active", "✗", "enabled", "suspended"),
        ("Subscription ends", "2029-05-01", "expires_at", "expired"),
        ("Renewal note", "call them", "none", "ok"),
    ]) {
        let csv = format!("key,{column}\nOLD-SHOP-KEY-{number},{cell}\n");
        import(&server, &csv, json!({})).await.fails(400, &format!("the column '{column}'"));
        import(&server, &csv, json!({"meanings": {column: field}})).await.ok();
        assert_eq!(server.verdict("validate", &key(number), "pc").await, verdict, "{column}");
    }
    let known = "Order ID,License Code,Date Sent,Refunded\n1,OLD-SHOP-KEY-7,2029-01-01,1\n";
    assert!(command(&server, known.as_bytes(), &[]).unwrap_err().contains("--ignore"));
    command(&server, known.as_bytes(), &["--column", "refunded=Refunded"]).unwrap();
    assert_eq!(server.verdict("validate", &key(7), "pc").await, "revoked");
}

#[tokio::test]
async fn what_only_the_cells_give_away_stops_an_import_too() {
    let server = Server::start().await;
    for (csv, cause) in [
        ("key,Payment\nOLD-SHOP-KEY-1,Refunded", "the column 'Payment'"),
        ("key,,email\nOLD-SHOP-KEY-1,revoked,", "the column ''"),
        ("key,Notes\nOLD-SHOP-KEY-1,REFUNDED - do not honour", "the column 'Notes'"),
        ("key\nnot issued yet", "is a remark"),
        ("key\nREFUNDED", "is a remark"),
        ("key,name\n\"OLD-SHOP-KEY-1, OLD-SHOP-KEY-2\",Ann", "looks like several"),
        ("order_id,license_key,status\n,OLD-SHOP-KEY-1,ACTIVE", "can mean unsold"),
        ("license_key,times_activated\nOLD-SHOP-KEY-1,0", "unsold keys look sold"),
        ("key,name,expires\nOLD-SHOP-KEY-1,Ann,2029-01-01\nOLD-SHOP-KEY-2,B", "may be cut off"),
        ("key,note,seats\nOLD-SHOP-KEY-1,\"Big,1\nOLD-SHOP-KEY-2,27\",1", "may be stray"),
    ] {
        import(&server, csv, json!({})).await.fails(400, cause);
    }
    for (csv, meanings) in [
        ("key,status,Why,note\nOLD-SHOP-KEY-1,revoked,chargeback,Refunded", json!({})),
        ("key,Notes\nOLD-SHOP-KEY-2,Refunded in part", json!({"Notes": "note"})),
        ("key,,email\nOLD-SHOP-KEY-3,revoked,", json!({"": "none"})),
        ("key,name,expires\nOLD-SHOP-KEY-4,Ann,12/31/9999\nOLD-SHOP-KEY-5,Bo\n", json!({})),
        ("key,note,seats\nOLD-SHOP-KEY-6,\"Hi, all\nAnn, Oslo\",1", json!({})),
    ] {
        import(&server, csv, json!({"meanings": meanings})).await.ok();
    }
    assert_eq!(server.total("licenses").await, 6);
}

#[tokio::test]
async fn a_cell_is_understood_or_refused() {
    let server = Server::start().await;
    server.policy("default", json!({"grace_seconds": 7 * DAY})).await;
    let options = json!({"meanings": {"Gone": "refunded", "On": "enabled"}});
    let read = async |cells: &str| {
        let csv = format!("key,status,expires,seats,Gone,On\nOLD-SHOP-KEY-1,{cells}\n");
        import(&server, &csv, options.clone()).await
    };
    for (cells, cause) in [
        ("✗,,1,0,1", "status '✗'"),
        ("inactive,,1,0,1", "status 'inactive'"),
        ("active,?,1,0,1", "expires_at '?'"),
        ("active,#N/A,1,0,1", "expires_at '#N/A'"),
        ("active,,…,0,1", "seats '…'"),
        ("active,,1,✗,1", "refunded '✗'"),
        ("active,,1,2031-01-01,1", "a day that has passed"),
        ("active,,1,0,", "whether the key is enabled"),
    ] {
        read(cells).await.fails(400, cause);
    }

    let license = read("expired,∞,∞,,✓").await.ok()["sample"][0].take();
    assert_eq!(license["max_machines"], 0);
    assert_eq!(server.verdict("validate", &key(1), "pc").await, "expired", "the grace let it in");

    let shelf = "key,status\nOLD-SHOP-KEY-2,ACTIVE\nOLD-SHOP-KEY-3,SOLD\n";
    import(&server, shelf, json!({})).await.fails(400, "can mean unsold");
    let told = import(&server, shelf, json!({"statuses": {"active": "unsold"}})).await.ok();
    assert_eq!(json!([told["valid"], told["skipped_because"]]), json!([1, {"unsold": 1}]));
    let cut = "License Code,Date Sent,Customer Email\nOLD-SHOP-KEY-4,2029-01-01";
    import(&server, cut, json!({})).await.fails(400, "fewer cells");
}

#[tokio::test]
async fn two_products_become_one_only_if_asked() {
    let server = Server::start().await;
    let app = json!({"product_slug": "app"});
    for (columns, one, other) in [
        ("product_id", "77", "88"),
        ("Product", "App", "App+"),
        ("Product", "App", "App (Server)"),
        ("Product Name,Product ID", "App,1", "App,2"),
    ] {
        let csv = format!("key,{columns}\nOLD-SHOP-KEY-1,{one}\nOLD-SHOP-KEY-2,{other}\n");
        import(&server, &csv, app.clone()).await.fails(400, "line 3: ");
    }
    let unused = "key,Bought product\nOLD-SHOP-KEY-1,a\nOLD-SHOP-KEY-2,b\n";
    import(&server, unused, app).await.fails(400, "'Bought product'");
    server.product("other", json!({"name": "Other"})).await;
    for slug in ["small", "large"] {
        server.policy(slug, json!({})).await;
    }
    let csv = "key,product_id,price_id\nOLD-SHOP-KEY-1,77,1\nOLD-SHOP-KEY-2,77,2\n\
               OLD-SHOP-KEY-3,88,1\nOLD-SHOP-KEY-4,99,1\n";
    let products = ["--product=77=app", "--product=88=other", "--product=99=none"];
    assert!(command(&server, csv.as_bytes(), &products).unwrap_err().contains("no tier '2'"));

    let tiers = ["--tier=77/1=small", "--tier=2=large"];
    command(&server, csv.as_bytes(), &[&products[..], &tiers].concat()).unwrap();

    assert_eq!(server.get(&path(&server, 2).await).await.ok()["policy_slug"], "large");
    assert_eq!(server.get(&path(&server, 3).await).await.ok()["product_slug"], "other");
    assert_eq!(server.total("licenses").await, 3);
}

#[tokio::test]
async fn a_file_or_a_row_over_its_limit_is_refused_by_name() {
    let server = Server::start().await;
    std::fs::File::create(server.folder.path().join("big.csv")).unwrap().set_len(1 << 40).unwrap();
    let said = server.command(&["import", "csv", "big.csv"], "").stderr;
    assert!(String::from_utf8(said).unwrap().contains("64 MiB"));
    let open = format!("key,note\nOLD-SHOP-KEY-1,\"{}", "a\n".repeat(1 << 20));
    assert!(command(&server, open.as_bytes(), &[]).unwrap_err().contains("line 2: a row has over"));
}
