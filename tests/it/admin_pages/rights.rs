use serde_json::json;

use crate::support::{PASSWORD, Server, text};

#[tokio::test]
async fn a_limited_admin_has_what_was_granted_until_it_is_taken_away() {
    let server = Server::start().await;
    server.product("other", json!({})).await;
    let own = server.license(json!({"buyer_email": "own@example.com"})).await;
    let foreign = server
        .license(json!({"product_slug": "other", "buyer_email": "foreign@example.com"}))
        .await;
    let owner = server.owner().await;
    let page = owner.add_admin("helper", &["licenses:read"]).await;
    owner
        .post(&format!("{page}/lists"), &[("all_products", "on"), ("products", "app")])
        .await
        .leads_to();
    let helper = server.signed_in("helper").await;

    assert!(
        !helper.get("/admin/licenses").await.says(200, "own@example.com").html.contains("foreign@")
    );
    helper.get(&format!("/admin/{}", text(&foreign["path"]))).await.says(404, "No such license");
    helper
        .post("/admin/search", &[("q", text(&foreign["license_key"]))])
        .await
        .says(200, "Nobody matches");
    helper
        .post(&format!("/admin/{}/revoke", text(&own["path"])), &[("confirmed", "on")])
        .await
        .says(403, "licenses:write");

    let file = String::from_utf8(server.command(&["acl", "get"], "").stdout)
        .unwrap()
        .replace("\"app\"", "other");
    std::fs::write(server.folder.path().join("acl.yaml"), file).unwrap();
    assert!(server.command(&["acl", "set", "acl.yaml"], "").status.success());
    helper.get("/admin/licenses").await.says(200, "foreign@example.com");

    owner.set_scopes(&page, &[]).await.leads_to();
    helper.get("/admin/licenses").await.says(403, "licenses:read");
    owner.post(&format!("{page}/password"), &[("password", PASSWORD)]).await.leads_to();
    assert!(!helper.is_signed_in().await);
    let helper = server.signed_in("helper").await;
    owner.post(&format!("{page}/delete"), &[("confirmed", "on")]).await.leads_to();
    assert!(!helper.is_signed_in().await);
}

#[tokio::test]
async fn granting_oneself_scopes_is_queued_and_never_reaches_the_masters_rights() {
    let server = Server::start().await;
    let owner = server.owner().await;
    let page = owner.add_admin("helper", &["scopes:grant"]).await;
    let helper = server.signed_in("helper").await;

    helper
        .set_scopes(&page, &["scopes:grant", "payment_providers:write"])
        .await
        .says(403, "master");
    helper.set_scopes(&page, &[]).await.says(403, "scopes:revoke");
    helper.set_scopes(&page, &["scopes:grant", "audit:review"]).await.leads_to();
    helper.get("/admin/keys").await.says(403, "master");
    owner
        .post("/admin/scopes", &[("name", "Admin"), ("password", PASSWORD)])
        .await
        .says(409, "is taken");
    server
        .post("api-keys", json!({"label": "x", "role": "support", "scopes": ["scopes:grant"]}))
        .await
        .fails(400, "for admins");

    let queue = server.get("review-queue").await.ok()["entries"].take();
    let [.., owners, helpers] = &queue.as_array().unwrap()[..] else { panic!("{queue}") };
    let acknowledge = |item: &serde_json::Value| {
        format!("/admin/review-queue/acknowledge?row={}", text(&item["id"]))
    };
    for (author, reviewer, item) in [(&helper, &owner, helpers), (&owner, &helper, owners)] {
        author.post(&acknowledge(item), &[]).await.says(403, "your own action");
        reviewer.post(&acknowledge(item), &[]).await.leads_to();
    }
}
