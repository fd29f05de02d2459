//! Values that the original takes and we do not.

use serde_json::json;

use super::{signed, sold, taken_over};
use crate::support::{Browser, Receiver, text};

const ODD: &str = r#"
    UPDATE products SET slug = 'Paint+ 2',
        entitlements_catalog_json = '[{"slug": "cloud sync"}, {"slug": "Pro"}, {"slug": "pro"}]';
    UPDATE policies SET slug = 'pro+', max_machines = 9999999, duration_seconds = 31504464000,
        is_recurring = 0, grace_seconds = -5, entitlements_json = '["cloud sync"]';
    CREATE TEMP TABLE twin AS SELECT * FROM policies;
    UPDATE twin SET slug = 'pro-plus', id = replace(id, 'b0', 'b1'), price_sats_override = -1;
    INSERT INTO policies SELECT * FROM twin;
    UPDATE licenses SET expires_at = '9999-12-31T23:59:59Z', max_machines = 9999999,
        buyer_email = 'ask at the desk',
        entitlements_json = json_array('cloud sync', 'größe', 'Pro', 'pro', printf('%.300c', 'x'))
        WHERE id LIKE '%1';
    UPDATE licenses SET expires_at = '2098-05-06' WHERE id LIKE '%2';
    UPDATE licenses SET expires_at = 'next year' WHERE id LIKE '%3';
    UPDATE licenses SET expires_at = '3025-12-17T22:43:29.123456789+00:00' WHERE id LIKE '%5';
    INSERT INTO discount_codes
        VALUES (lower(hex(randomblob(16))), 'half', 'percent', 1, 'SAT', 1, 0, 1, 0);
"#;

#[tokio::test]
async fn odd_values_come_along_or_are_reported_and_every_key_keeps_its_meaning() {
    let (till, report) = taken_over(ODD, &Receiver::answering(200).await.url).await;

    for change in [
        "products: slug 'Paint+ 2' became 'paint-plus-2'",
        "policies: slug 'pro+' became 'pro-plus-2'",
        "max_machines '9999999' became 1000000",
        "duration_seconds '31504464000' became 3155760000",
        "expires_at '2098-05-06' is the end of that day",
        "expires_at 'next year' is no time",
        "1 policies are off sale",
        "code 'HALF' was left out",
    ] {
        assert!(report.contains(change), "no '{change}' in {report}");
    }
    let with_terms = [&[0; 40][..], &[1, 7], "größe".as_bytes()].concat();
    let claim =
        json!({"key": signed(1, 2, &with_terms)["license_key"], "product_slug": "Paint+ 2"});
    let answer = till.public("validate", claim).await.ok();
    let entitlements = json!(["cloud sync", "größe", "Pro", "pro", "x".repeat(300)]);
    assert_eq!(json!([answer["ok"], answer["entitlements"]]), json!([true, entitlements]));
    assert_eq!(till.claim("validate", &answer, "d").await["entitlements"], entitlements);
    for (number, machine) in [(2, "bound"), (3, "new"), (5, "any")] {
        assert_eq!(till.verdict("validate", &sold(number), machine).await, "ok");
    }
    assert_eq!(till.license_field(&sold(1), "note").await, "ask at the desk");
    assert!(till.ledger_check().starts_with("ok"));

    Browser::new(&till.url).get("/buy/Paint+%202").await.says(200, "cloud sync");
    let bought = till.buy(json!({"product": "Paint+ 2", "policy_slug": "pro+"})).await;
    assert_eq!(till.license_field(&bought, "entitlements").await, json!(["cloud sync"]));
    let (owner, license) =
        (till.owner().await, format!("licenses/{}", text(&bought["license_id"])));
    let old_slugs = json!({"product_slug": "Paint+ 2", "policy_slug": "pro+"});
    assert_eq!(till.post("licenses", old_slugs).await.ok()["policy_slug"], "pro-plus-2");
    till.post(&format!("{license}/change-tier"), json!({"to_policy_slug": "pro+"})).await.ok();
    let form = owner.form(&format!("/admin/{license}"), "Save license").await;
    owner.submit(&form.with("entitlements", "cloud sync, Pro")).await.leads_to();
    assert_eq!(till.license_field(&bought, "entitlements").await, json!(["cloud sync", "Pro"]));
    till.patch(&license, json!({"entitlements": ["new one"]})).await.fails(400, "without spaces");
    let form = owner
        .form(&format!("/admin/products/{}", text(&bought["product_id"])), "Save product")
        .await;
    let longer = format!("{}\r\nextra Extra", form.value("entitlements_catalog"));
    owner.submit(&form.with("entitlements_catalog", &longer)).await.leads_to();
}
