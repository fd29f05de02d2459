use serde_json::json;

use crate::support::{Server, Till, text};

pub fn table(csv: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).into_deserialize().map(Result::unwrap).collect()
}

#[tokio::test]
async fn bulk_issued_licenses_all_validate_and_all_export_without_their_keys() {
    let server = Server::start().await;
    server.product("other", json!({})).await;
    let bulk = async |count, product| {
        server
            .post("licenses/bulk", json!({"count": count, "license": {"product_slug": product}}))
            .await
    };
    bulk(1001, "app").await.fails(400, "count");
    let issued = bulk(1000, "other").await.ok();
    let (owner, product) =
        (server.owner().await, server.get("products").await.ok()["products"][0]["id"].take());
    let keys = table(
        &owner
            .post(&format!("/admin/products/{}/issue", text(&product)), &[("count", "3")])
            .await
            .html,
    );

    for license in [&issued["licenses"][999], &json!(keys[2])] {
        assert_eq!(server.verdict("validate", license, "pc").await, "ok");
    }
    let all = server.get("licenses/export").await.ok();
    assert!(table(text(&all)).len() == 1003 && !text(&all).contains("LIC1"));
    let limited = server.scoped("read-only", json!({"products": ["app"]})).await;
    assert_eq!(table(text(&limited.get("licenses/export").await.ok())).len(), 3);
    assert_eq!(table(&owner.post("/admin/licenses/export?product=app", &[]).await.html).len(), 3);
}

#[tokio::test]
async fn no_exported_cell_can_run_as_a_formula() {
    let till = Till::open().await;
    let notes = [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("a;-2,\t +3", "a;'-2,\t '+3"),
        ("\"Zoë\"\n=x", "\"Zoë\"\n'=x"),
        ("well-known", "well-known"),
    ];
    let mut receipts = Vec::new();
    for (note, _) in notes {
        let wish = json!({"buyer_note": note, "buyer_email": "=cmd@example.com"});
        receipts.push(till.buy(wish).await["receipt"].take());
    }
    till.order(json!({})).await;

    let export = till.get("invoices/export?settled_since=2030-01-01T00:00:00Z").await.ok();

    let rows = table(text(&export));
    assert_eq!(
        rows.iter().map(|row| &row["buyer_note"]).collect::<Vec<_>>(),
        notes.map(|(_, safe)| safe)
    );
    assert_eq!(
        [&rows[0]["buyer_email"], &rows[0]["amount_sats"], &rows[0]["receipt_id"]],
        ["'=cmd@example.com", "50000", text(&receipts[0]["receipt_id"])]
    );
    assert!(!text(&export).contains(&till.btcpay.invoices()[0].id));
    assert_eq!(
        table(&till.owner().await.post("/admin/orders/export?status=pending", &[]).await.html)
            .len(),
        1
    );
}
