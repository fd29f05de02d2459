//! Totals come from tallies, and must be what counting would give.

use serde_json::json;

use crate::support::Till;

const LISTS: [(&str, &str, i64); 7] = [
    ("licenses?status=active", "licenses", 2),
    ("licenses?status=revoked&product_slug=app", "licenses", 1),
    ("licenses?product_slug=other", "licenses", 1),
    ("machines?product_slug=app", "machines", 1),
    ("machines?include_inactive=true", "machines", 2),
    ("invoices?status=settled&needs_attention=false", "invoices", 1),
    ("audit?action=license.issue", "entries", 2),
];

async fn check(till: &Till) {
    for (list, items, total) in LISTS {
        let page = till.get(list).await.ok();
        assert_eq!(
            (&page["total"], json!(page[items].as_array().unwrap().len())),
            (&json!(total), json!(total)),
            "{list}"
        );
    }
}

#[tokio::test]
async fn totals_follow_every_change_and_are_made_again_when_missing() {
    let till = Till::open().await;
    till.product("other", json!({})).await;
    till.license(json!({"product_slug": "other"})).await;
    till.act(&till.license(json!({})).await, "revoke").await.ok();
    let bought = till.buy(json!({})).await;
    till.order(json!({})).await;
    for (route, machine) in [("activate", "old"), ("deactivate", "old"), ("activate", "new")] {
        till.claim(&format!("machines/{route}"), &bought, machine).await;
    }
    check(&till).await;
    assert_eq!(
        till.scoped("read-only", json!({"products": ["other"]})).await.total("licenses").await,
        1
    );

    let triggers =
        ["insert", "update", "delete"].map(|event| format!("DROP TRIGGER licenses_tally_{event};"));
    till.database().execute_batch(&(triggers.concat() + "DROP TABLE licenses_tally")).unwrap();

    check(&till.restart_with(&[]).await).await;
}
