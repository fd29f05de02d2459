use serde_json::json;

use crate::support::{DAY, MASTER_KEY, Server, text};

#[tokio::test]
async fn an_allow_list_narrows_lists_searches_counts_and_the_log() {
    let server = Server::start().await;
    server.product("other", json!({})).await;
    for slug in ["app", "other"] {
        server.policy("pro", json!({"product_slug": slug})).await;
        let license =
            server.license(json!({"product_slug": slug, "buyer_email": "ann@example.com"})).await;
        server.claim("validate", &license, "laptop").await;
    }
    let limited = server.scoped("full-admin", json!({"products": ["APP"]})).await;
    let none = server.scoped("full-admin", json!({"products": []})).await;

    for list in [
        "products",
        "policies",
        "licenses",
        "machines",
        "licenses/search?buyer_email=ann@example.com",
    ] {
        assert_eq!(
            [server.total(list).await, limited.total(list).await, none.total(list).await],
            [2, 1, 0],
            "{list}"
        );
    }
    assert_eq!([limited.total("audit").await, none.total("audit").await], [3, 0]);
    assert_eq!(limited.total("licenses?product_slug=other").await, 0);
    assert_eq!(
        limited.get("tier").await.ok()["usage"],
        json!({"products": 1, "active_codes": 0, "policies": 1, "licenses": 1})
    );
    limited.post("licenses", json!({"product_slug": "other"})).await.fails(404, "other");
    limited
        .post("policies", json!({"product_slug": "other", "slug": "x", "name": "X"}))
        .await
        .fails(404, "other");
}

#[tokio::test]
async fn a_reused_slug_does_not_widen_an_allow_list() {
    let server = Server::start().await;
    let first = server.product("tool", json!({})).await;
    let limited = server.scoped("full-admin", json!({"products": ["tool"]})).await;

    server.patch(text(&first["path"]), json!({"slug": "renamed"})).await.ok();
    let second = server.product("tool", json!({})).await;
    limited.get(text(&second["path"])).await.fails(404, "product");

    server.delete(text(&first["path"])).await.ok();
    server.product("renamed", json!({})).await;
    assert_eq!(limited.total("products").await, 0);
    let unknown = json!({"label": "x", "role": "support", "products": ["nope"]});
    server.post("api-keys", unknown).await.fails(400, "nope");
}

#[tokio::test]
async fn edits_expiry_and_revocation_of_a_key_bite_on_the_next_request() {
    let server = Server::start().await;
    let base = json!({"label": "agent", "role": "read-only", "expires_at": "2030-01-02T00:00:00Z"});
    let key = server.create("api-keys", base, json!({"scopes": ["licenses:write"]})).await;
    let (path, token) = (text(&key["path"]), text(&key["token"]));
    let agent = server.with_token(Some(token));
    assert!(token.starts_with("ks_") && token.len() == 46);
    assert!(!server.get("api-keys").await.ok().to_string().contains(token));
    agent.license(json!({})).await;

    server.patch(path, json!({"scopes": []})).await.ok();
    agent.post("licenses", json!({"product_slug": "app"})).await.fails(403, "licenses:write");
    server.clock.advance(DAY);
    agent.get("tier").await.fails(403, "expired");
    server.patch(path, json!({"expires_at": null})).await.ok();
    agent.get("tier").await.ok();
    server.delete(path).await.ok();
    agent.get("tier").await.fails(403, "revoked");
}

#[tokio::test]
async fn the_previous_master_key_works_while_it_is_configured() {
    let previous = MASTER_KEY.to_uppercase();
    let server = Server::start_with(&[
        ("KEYSAT_ADMIN_API_KEY_PREVIOUS", &previous),
        ("KEYSAT_SANDBOX_MODE", "Yes"),
    ])
    .await;
    let old = server.with_token(Some(&previous));
    old.post("settings/operator-name", json!({"name": " Example Software "})).await.ok();
    assert_eq!(old.get("tier").await.ok()["sandbox"], true);

    let server = server.restart().await;
    server.with_token(Some(&previous)).get("tier").await.fails(403, "not a key");
    assert_eq!(server.get("settings/operator-name").await.ok()["name"], "Example Software");
    assert_eq!(server.get("tier").await.ok()["sandbox"], false);
}
