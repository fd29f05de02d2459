//! Finding a buyer, helping them, and forgetting them.

use serde_json::{Value, json};

use crate::support::{Client, DAY, Order, Smtp, Till, eventually, text};

const ADDRESS: &str = "ada.hushed@example.com";

/// With a year's license on one machine, an invoice and a refund. Another buyer is beside them.
async fn customer(till: &Till) -> (Order, Value) {
    till.record_events().await;
    till.yearly("pro", json!({})).await;
    till.buy(json!({"buyer_email": "adam@example.com"})).await;
    let business = json!({"company": "Ünal Engines"});
    let order = json!({"buyer_email": ADDRESS, "buyer_note": "hushed note", "business": business});
    let order = till.order(order).await;
    let paid = till.pay(&order).await;
    let seat =
        json!({"key": paid["license_key"], "fingerprint": "print-1", "hostname": "Hushed-PC"});
    till.public("validate", seat).await.ok();
    let refund = json!({"amount_value": 10_000, "reason": "a hushed matter"});
    till.post(&format!("{}/refund", order.admin_path), refund).await.ok();
    (order, paid)
}

async fn found(client: &Client, query: &str) -> Vec<String> {
    let matches = client.post("customers/search", json!({"query": query})).await.ok();
    let all = matches["customers"].as_array().unwrap();
    all.iter().map(|it| it["buyer_email"].as_str().unwrap_or("nobody").into()).collect()
}

#[tokio::test]
async fn one_search_takes_whatever_a_buyer_can_tell() {
    let till = Till::open().await;
    let (_, paid) = customer(&till).await;
    let named = ["license_key", "license_id", "order_ref", "order_url"].map(|it| text(&paid[it]));
    let short_id = &named[2][28..];

    let typed = [" ADA.Hushed@Example.com ", "ada.", "ÜNAL", "hushed-p", "print-1", short_id];
    for query in named.into_iter().chain(typed) {
        assert_eq!(found(&till, query).await, [ADDRESS], "{query}");
    }
    for pasted in [format!("Ada <{ADDRESS}>"), format!("{}?from=mail", named[3])] {
        assert_eq!(found(&till, &pasted).await, [ADDRESS], "{pasted}");
    }
    assert_eq!(found(&till, "ada").await.len(), 2);
    for query in ["%", "a%", "__", "' OR 1 --"] {
        assert_eq!(found(&till, query).await, [""; 0], "{query}");
    }
    till.product("other", json!({})).await;
    let limited = till.scoped("read-only", json!({"products": ["other"]})).await;
    for query in named.into_iter().chain(typed) {
        assert_eq!(found(&limited, query).await, [""; 0], "{query}");
    }
    let own = till.license(json!({"product_slug": "other", "buyer_email": ADDRESS})).await;
    let seen = limited.get(&format!("customers/{}", text(&own["id"]))).await.ok();
    assert_eq!(seen["licenses"].as_array().unwrap().len(), 1);
    assert_eq!(json!([seen["orders"], seen["business"], seen["mails"]]), json!([[], null, null]));
}

#[tokio::test]
async fn the_page_has_the_remedies_and_the_export_has_no_secret() {
    let (till, mut smtp) = (Till::open().await, Smtp::start().await);
    let (_, paid) = customer(&till).await;
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    let (owner, key) = (till.owner().await, text(&paid["license_key"]));
    let page = owner.post("/admin/search", &[("q", ADDRESS)]).await.leads_to();
    let end = async || text(&till.license_field(&paid, "expires_at").await).parse().unwrap();
    let before: keysat::Time = end().await;

    for button in ["Send key", "Free seat"] {
        owner.submit(&owner.form(&page, button).await).await.leads_to();
    }
    let mail = smtp.next().await;
    let asked = owner.submit(&owner.form(&page, "Extend").await).await;
    owner.submit(&asked.form("Extend by 30 days")).await.leads_to();

    assert!(mail["recipients"] == json!([ADDRESS]) && text(&mail["text"]).contains("LIC1-"));
    assert_eq!(end().await, before + 30 * DAY);
    assert_eq!(till.total("machines").await, 0);
    let shown = owner.get(&page).await.says(200, "Your key for App").says(200, "Refund");
    let export = owner.submit(&shown.form("Export data")).await.html;
    for held in [ADDRESS, "hushed note", "Ünal Engines", "Hushed-PC", "Your key for App"] {
        assert!(export.contains(held), "no {held}");
    }
    for secret in [&key[..5], text(&paid["invoice_id"]), &till.btcpay.pull_payments()[0].0, "adam"]
    {
        assert!(!export.contains(secret) && !shown.html.contains(secret), "{secret}");
    }
}

/// The tables in which some row holds the text.
fn tables_with(till: &Till, needle: &str) -> Vec<String> {
    let database = till.database();
    let mut names =
        database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").unwrap();
    let names = names.query_map([], |row| row.get::<_, String>(0)).unwrap().map(Result::unwrap);
    let holds = |name: &String| {
        let mut all = database.prepare(&format!("SELECT * FROM {name}")).unwrap();
        let rows = all.query_map([], |row| Ok(format!("{row:?}").to_lowercase())).unwrap();
        rows.map(Result::unwrap).any(|row| row.contains(needle))
    };
    names.filter(holds).collect()
}

#[tokio::test]
async fn an_erased_buyer_is_named_only_on_invoices_and_their_key_still_works() {
    let (till, smtp) = (Till::open().await, Smtp::start().await);
    till.post("settings/mail", smtp.settings.clone()).await.ok();
    let (order, paid) = customer(&till).await;
    let by_hand = till.license(json!({"buyer_email": ADDRESS, "note": "a hushed gift"})).await;
    till.post(&format!("{}/suspend", text(&by_hand["path"])), json!({"reason": "hushed"}))
        .await
        .ok();
    till.order(json!({"buyer_email": ADDRESS})).await;
    let typo = till.buy(json!({"buyer_email": "ada.hushed@exmaple.com"})).await;
    eventually("the mail", async || (till.total("mails?status=pending").await == 0).then_some(()))
        .await;
    let corrected = json!({"buyer_email": ADDRESS});
    till.patch(&format!("licenses/{}", text(&typo["license_id"])), corrected).await.ok();
    assert!(tables_with(&till, "hushed").len() > 4);

    let path = format!("customers/{}/erase", text(&paid["order_ref"]));
    let erased = till.post(&path, json!({"reason": "a hushed wish"})).await.ok();

    assert_eq!(
        json!([erased["licenses"], erased["orders"], erased["kept_documents"]]),
        json!([3, 3, 2])
    );
    assert_eq!(tables_with(&till, "hushed"), [""; 0]);
    assert_eq!(tables_with(&till, "engines"), ["documents"]);
    assert_eq!(found(&till, "ada").await, ["adam@example.com"]);
    assert_eq!(till.verdict("validate", &paid, "print-1").await, "ok");
    assert_eq!(till.view(&order).await["status"], "settled");
    assert!(till.command(&["audit", "verify"], "").status.success());
}

#[tokio::test]
async fn what_the_chain_leaves_out_cannot_be_altered_unnoticed() {
    let till = Till::open().await;
    till.license(json!({"buyer_email": ADDRESS})).await;
    let sql = "UPDATE audit_personal SET whole = replace(whole, 'ada', 'eve')";
    assert_eq!(till.database().execute(sql, []).unwrap(), 1);
    assert!(!till.command(&["audit", "verify"], "").status.success());
}

#[tokio::test]
async fn the_log_reads_as_sentences_that_link_to_what_they_name() {
    let till = Till::open().await;
    let agent = till.scoped("license-issuer", json!({"label": "Helpdesk"})).await;
    let license = agent.license(json!({"buyer_email": ADDRESS})).await;
    agent.act(&license, "revoke").await.ok();
    let summary = async || till.get("audit?action=license.revoke").await.ok()["entries"][0].take();
    let expected = format!("The API key “Helpdesk” revoked the App license of {ADDRESS}");
    assert_eq!(summary().await["summary"], expected);
    let owner = till.owner().await;
    let link = format!("href=\"/admin/{}\"><bdi>the App license of", text(&license["path"]));
    owner.get("/admin/audit").await.says(200, &link);
    owner.get("/admin/review-queue").await.says(200, "the API key “Helpdesk”</bdi></a>");

    let page = format!("/admin/customers/{}", text(&license["id"]));
    let asked = owner.submit(&owner.form(&page, "Erase").await).await;
    owner.submit(&asked.form("Erase this customer")).await.says(200, "Backups made before now");

    assert!(!summary().await.to_string().contains(ADDRESS));
}
