//! An edit form saves what the person changed, and nothing else.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Server, Till, text};

const NOT_SAVED: &str = "Nothing was saved";

fn path(area: &str, thing: &Value) -> String {
    format!("{area}/{}", text(&thing["id"]))
}

#[tokio::test]
async fn a_renewal_survives_a_note_and_a_new_expiry_asks_first() {
    let till = Till::open().await;
    till.yearly("basic", json!({})).await;
    let (owner, license) = (till.owner().await, till.buy(json!({})).await);
    let api = format!("licenses/{}", text(&license["license_id"]));
    let page = format!("/admin/{api}");
    let first = owner.form(&page, "Save license").await;
    let second = owner.form(&page, "Save license").await;
    till.pay(&till.renewal(&license).await).await;
    let saved = async || {
        let it = till.get(&api).await.ok();
        json!([it["expires_at"], it["note"], it["max_machines"]])
    };

    owner.submit(&first.with("note", "Called")).await.leads_to();
    assert_eq!(saved().await, json!(["2032-01-01T00:00:00Z", "Called", 1]));

    let typed = second.with("expires_at", "2031-06-01").with("max_machines", "3");
    let refused = owner.submit(&typed).await.says(409, "“2032-01-01 00:00:00 UTC”");
    assert_eq!(saved().await, json!(["2032-01-01T00:00:00Z", "Called", 1]));
    owner.submit(&refused.form("Save license")).await.leads_to();
    assert_eq!(saved().await, json!(["2031-06-01T23:59:59Z", "Called", 3]));

    let form = owner.form(&page, "Save license").await;
    till.patch(&api, json!({"expires_at": "2031-06-01T08:00:00Z"})).await.ok();
    owner.submit(&form.with("expires_at", "")).await.says(409, "08:00:00");
    let mistyped = owner.submit(&form.with("max_machines", "many")).await.says(400, "marked");
    till.patch(&api, json!({"note": "Wrote"})).await.ok();
    owner.submit(&mistyped.form("Save license").with("max_machines", "4")).await.leads_to();
    assert_eq!(saved().await, json!(["2031-06-01T08:00:00Z", "Wrote", 4]));
}

#[tokio::test]
async fn every_edit_form_keeps_what_changed_underneath() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let lines = json!({"description": "\nTwo \"lines\"\r\n<of> text\n"});
    let product = server.product("tool", lines.clone()).await;
    let tier = server.policy("pro", lines.clone()).await;
    let code = json!({"code": "A", "kind": "percent", "amount": 500});
    let code = server.create("discount-codes", code, lines).await;
    let key = server.post("api-keys", json!({"label": "A", "role": "support"})).await.ok();
    let hook = json!({"url": format!("{}/healthz", server.url)});
    let hook = server.post("webhook-endpoints", hook).await.ok();
    let profile = server.post("merchant-profiles", json!({"name": "B"})).await.ok();
    let reworded = json!({"description": "Theirs", "active": false});
    let limited = json!({"products": ["tool"], "scopes": ["webhooks:write"]});
    let muted = json!({"event_types": ["license.issued"], "active": false});
    let legal = json!({"legal_name": "B Ltd"});

    for (area, resource, thing, button, field, theirs) in [
        ("products", "products", &product, "Save product", "name", &reworded),
        ("tiers", "policies", &tier, "Save tier", "name", &reworded),
        ("codes", "discount-codes", &code, "Save code", "referrer_label", &reworded),
        ("keys", "api-keys", &key, "Save key", "label", &limited),
        ("webhooks", "webhook-endpoints", &hook, "Save endpoint", "description", &muted),
        ("providers", "merchant-profiles", &profile, "Save profile", "name", &legal),
    ] {
        let (page, api) = (format!("/admin/{}", path(area, thing)), path(resource, thing));
        let (first, second) = (owner.form(&page, button).await, owner.form(&page, button).await);
        let mut expected = server.patch(&api, theirs.clone()).await.ok();
        owner.submit(&first.with(field, "Mine")).await.leads_to();
        owner.submit(&second.with(field, "Late")).await.says(409, "It is now “Mine”.");
        owner.submit(&second.with(field, "Mine")).await.leads_to();
        expected[field] = json!("Mine");
        assert_eq!(server.get(&api).await.ok(), expected);
    }
}

#[tokio::test]
async fn forms_that_replace_a_whole_setting_keep_it_too() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let mail = json!({"host": "127.0.0.1", "from_address": "a@example.com"});
    server.post("settings/mail", mail).await.ok();
    server.policy("basic", json!({})).await;
    for tier in ["pro", "team"] {
        server.policy(tier, json!({})).await;
    }
    let license = format!("/admin/{}", path("licenses", &server.license(json!({})).await));
    let admin = owner.add_admin("ann", &[]).await;

    for (page, button, field, [theirs, mine]) in [
        ("/admin/mail", "Save server", "port", ["2525", "2526"]),
        ("/admin/settings", "Save name", "name", ["Theirs", "Mine"]),
        (
            "/admin/settings/analytics",
            "Save",
            "collector_url",
            ["http://a.test/", "http://b.test/"],
        ),
        (&admin, "Save scopes", "scopes", ["audit:read", "codes:read"]),
        (&admin, "Save allow-lists", "providers", ["btcpay", "zaprite"]),
        (&license, "Change tier", "target_policy_slug", ["pro", "team"]),
    ] {
        let stale = owner.form(page, button).await;
        owner.submit(&owner.form(page, button).await.with(field, theirs)).await.leads_to();
        owner.submit(&stale).await.leads_to();
        assert_eq!(owner.form(page, button).await.value(field), theirs);
        let refused = owner.submit(&stale.with(field, mine)).await.says(409, NOT_SAVED);
        owner.submit(&refused.form(button)).await.leads_to();
        assert_eq!(owner.form(page, button).await.value(field), mine);
    }
}

#[tokio::test]
async fn a_price_is_never_saved_in_a_currency_that_its_author_did_not_see() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let api = path("products", &server.product("tool", json!({})).await);
    let tier = path("tiers", &server.policy("pro", json!({"product_slug": "tool"})).await);
    let form = owner.form(&format!("/admin/{api}"), "Save product").await;
    let tier = owner.form(&format!("/admin/{tier}"), "Save tier").await;
    server.patch(&api, json!({"price_currency": "USD", "price_value": 1999})).await.ok();

    owner.submit(&tier.with("price_value_override", "80")).await.says(409, "in USD");
    let refused = owner.submit(&form.with("price_value", "60,000")).await.says(409, "USD, ");
    owner.submit(&refused.form("Save product")).await.leads_to();
    let saved = server.get(&api).await.ok();
    assert_eq!(json!([saved["price_value"], saved["price_currency"]]), json!([60_000, "SAT"]));
}

#[tokio::test]
async fn after_the_back_button_a_form_does_not_conflict_with_itself() {
    let server = Server::start().await;
    let (owner, license) = (server.owner().await, server.license(json!({})).await);
    let form = owner.form(&format!("/admin/{}", path("licenses", &license)), "Save license").await;
    for seats in [5, 7, 5, 1] {
        owner.submit(&form.with("max_machines", &seats.to_string())).await.leads_to();
        assert_eq!(server.license_field(&license, "max_machines").await, seats);
    }
    owner.submit(&form.with("baseline", "{")).await.says(400, "reload the page");
}

#[tokio::test]
async fn a_change_between_the_comparison_and_the_write_counts() {
    let server = Server::start().await;
    let (owner, license) = (server.owner().await, server.license(json!({})).await);
    let form = owner.form(&format!("/admin/{}", path("licenses", &license)), "Save license").await;
    let form = form.with("note", "Mine");
    // The request can read, but its write waits for this transaction.
    let other = server.database();
    other.execute_batch("BEGIN IMMEDIATE; UPDATE licenses SET note = 'Theirs'").unwrap();
    let (shown, ()) = tokio::join!(owner.submit(&form), async {
        tokio::time::sleep(Duration::from_millis(500)).await;
        other.execute_batch("COMMIT").unwrap();
    });
    shown.says(409, "It is now “Theirs”.");
}
