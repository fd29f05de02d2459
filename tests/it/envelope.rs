//! The conventions that all routes share.

use reqwest::Method;
use serde_json::json;

use crate::support::{Answer, Server};

#[tokio::test]
async fn bad_input_is_named() {
    let server = Server::start().await;
    let deep = (0..20).fold(json!(1), |inner, _| json!({"a": inner}));
    for (field, value, mention) in [
        ("name", json!("x".repeat(201)), "200"),
        ("name", json!("a\nb"), "one line"),
        ("slug", json!("a b"), "a-z"),
        ("duration_seconds", json!(i64::MAX), "3155760000"),
        ("max_machines", json!(-1), "from 0"),
        ("price_sats_override", json!(1.5), "floating"),
        ("entitlements", json!(["é"]), "ASCII"),
        ("metadata", deep, "16 levels"),
        ("reason", json!(7), "string"),
        ("colour", json!("red"), "unknown field"),
    ] {
        let mut body = json!({"product_slug": "app", "slug": "pro", "name": "Pro"});
        body[field] = value;
        let error = server.post("policies", body).await.fails(400, mention);
        assert!(error["field"].as_str().unwrap().starts_with(field), "{error}");
    }
    server
        .post("policies", json!({"slug": "a", "name": "A"}))
        .await
        .fails(400, "product_slug: is required");
    for (query, mention) in
        [("limit=1001", "1000"), ("status=gone", "status"), ("colour=red", "colour")]
    {
        server.get(&format!("licenses?{query}")).await.fails(400, mention);
    }
    assert_eq!(server.total("policies").await, 0);
}

#[tokio::test]
async fn unknown_routes_and_unreadable_bodies_get_the_envelope() {
    let server = Server::start().await;
    server.get("/v1/nothing").await.fails(404, "route");
    server.get("products/not-a-uuid").await.fails(404, "id");
    server.get("/v1/validate").await.fails(405, "GET");
    server.delete("tier").await.fails(405, "DELETE");
    for (body, status, mention) in [
        ("{".to_owned(), 400, "JSON"),
        ("[]".to_owned(), 400, "object"),
        ("[".repeat(100_000), 400, "recursion"),
        (" ".repeat((1 << 20) + 1), 413, "1048576"),
    ] {
        Answer::to(server.request(Method::POST, "products").body(body))
            .await
            .fails(status, mention);
    }
}

#[tokio::test]
async fn a_body_is_json_whatever_its_type_and_optional_fields_may_be_null() {
    let server = Server::start().await;
    let request = (server.request(Method::POST, "licenses"))
        .header("content-type", "application/x-www-form-urlencoded")
        .body(
            "\u{feff}{\"product_slug\": \"app\", \"note\": null, \"max_machines\": null, \
             \"reason\": null}",
        );
    assert_eq!(Answer::to(request).await.ok()["max_machines"], 1);
}

#[tokio::test]
async fn lists_page_in_a_stable_order() {
    let server = Server::start().await;
    for slug in ["b", "c", "d"] {
        server.product(slug, json!({})).await;
    }
    let page = server.get("products?limit=2&offset=1").await.ok();
    let slugs: Vec<_> =
        page["products"].as_array().unwrap().iter().map(|product| &product["slug"]).collect();
    assert_eq!(json!([slugs, page["total"]]), json!([["b", "c"], 4]));
}

#[tokio::test]
async fn only_public_routes_allow_other_origins() {
    let server = Server::start().await;
    for (method, path) in keysat::api::route_list() {
        for method in [method, Method::OPTIONS] {
            let answer =
                Answer::to(server.request(method, path).header("origin", "https://example.com"))
                    .await;
            let allowed = answer
                .headers
                .get("access-control-allow-origin")
                .map(|value| value.to_str().unwrap());
            assert_eq!(allowed, (!path.starts_with("/v1/admin/")).then_some("*"), "{path}");
        }
    }
}
