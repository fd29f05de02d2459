use serde_json::json;

use crate::support::{Server, text};

#[tokio::test]
async fn a_price_is_taken_in_either_spelling_and_never_guessed() {
    let server = Server::start().await;
    let base = json!({"slug": " Tool ", "name": "Tool"});
    let product = server
        .create("products", base, json!({"price_currency": "USD", "price_value": 1999}))
        .await;
    let path = text(&product["path"]);
    assert_eq!([&product["slug"], &product["description"]], ["tool", ""]);
    assert_eq!(product["price_sats"], 1999);

    server.post("products", json!({"slug": "x", "name": "X"})).await.fails(400, "price_value");
    server
        .post("products", json!({"slug": "TOOL", "name": "X", "price_sats": 1}))
        .await
        .fails(409, "taken");
    server.patch(path, json!({"price_sats": 5})).await.fails(400, "USD");
    server.patch(path, json!({"price_sats": 5, "price_value": 6})).await.fails(400, "differs");
    server.patch(path, json!({"price_currency": "SAT"})).await.fails(400, "price_value");
    server.policy("pro", json!({"product_slug": "tool", "price_sats_override": 4900})).await;
    server
        .patch(path, json!({"price_currency": "SAT", "price_value": 1}))
        .await
        .fails(409, "'pro'");
}

#[tokio::test]
async fn entitlements_stay_within_the_catalog() {
    let server = Server::start().await;
    let product = server
        .product("tool", json!({"entitlements_catalog": [{"slug": "Export"}, {"slug": "sync"}]}))
        .await;
    let policy = server
        .policy("pro", json!({"product_slug": "tool", "entitlements": ["export", "EXPORT"]}))
        .await;
    assert_eq!(policy["entitlements"], json!(["Export"]));

    server.patch(text(&policy["path"]), json!({"entitlements": ["ai"]})).await.fails(400, "'ai'");
    server
        .post("licenses", json!({"product_slug": "tool", "entitlements": ["ai"]}))
        .await
        .fails(400, "'ai'");
    server
        .patch(text(&product["path"]), json!({"entitlements_catalog": [{"slug": "sync"}]}))
        .await
        .fails(409, "Export");
}

#[tokio::test]
async fn buyers_see_only_what_is_on_sale_cheapest_first() {
    let server = Server::start().await;
    let buyer = server.with_token(None);
    let hidden = server.product("hidden", json!({})).await;
    server.patch(&format!("{}/active", text(&hidden["path"])), json!({"active": false})).await.ok();
    server.policy("pro", json!({"metadata": {"private": true}})).await;
    server.policy("basic", json!({"price_sats_override": 100})).await;
    for (switch, value) in [("active", false), ("public", false), ("archived", true)] {
        let policy = server.policy(switch, json!({})).await;
        server
            .patch(&format!("{}/{switch}", text(&policy["path"])), json!({switch: value}))
            .await
            .ok();
    }

    let offer = buyer.get("/v1/products/APP/policies").await.ok();
    let tiers: Vec<_> = offer["policies"]
        .as_array()
        .unwrap()
        .iter()
        .map(|p| json!([p["slug"], p["price_sats"]]))
        .collect();
    assert_eq!(tiers, [json!(["basic", 100]), json!(["pro", 50_000])]);
    assert!(!offer.to_string().contains("metadata"));
    assert_eq!(buyer.total("/v1/products").await, 1);
    buyer.get("/v1/products/hidden").await.fails(404, "hidden");
}

#[tokio::test]
async fn what_was_sold_cannot_be_deleted_or_renamed() {
    let server = Server::start().await;
    let product = server.product("tool", json!({})).await;
    let sold = server.policy("pro", json!({"product_slug": "tool"})).await;
    let unsold = server.policy("basic", json!({"product_slug": "tool"})).await;
    server.license(json!({"product_slug": "tool"})).await;

    server.delete(text(&product["path"])).await.fails(409, "deactivate");
    server.patch(text(&product["path"]), json!({"slug": "new"})).await.fails(409, "locked out");
    server.delete(text(&sold["path"])).await.fails(409, "archive");
    server.delete(text(&unsold["path"])).await.ok();
    assert_eq!(server.total("policies?product_slug=tool").await, 1);
}
