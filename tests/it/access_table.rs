//! Every admin route, with every kind of caller.

use data_encoding::BASE64;
use serde_json::{Value, json};

use crate::support::{Answer, PNG, Server, text};

/// What each route needs. `*` marks one that spans all products.
const NEEDS: &[(&str, &str)] = &[
    ("", "GET tier"),
    ("products:read", "GET products, GET products/{id}"),
    ("products:write*", "POST products"),
    ("products:write", "PATCH products/{id}, PATCH products/{id}/active, DELETE products/{id}"),
    ("products:read", "GET products/{id}/rate"),
    ("products:write", "POST products/{id}/pictures, PUT products/{id}/pictures"),
    ("products:write", "DELETE products/{id}/pictures/{picture_id}"),
    ("merchant_profiles:write*", "POST merchant-profiles/{id}/logo"),
    ("merchant_profiles:write*", "PUT merchant-profiles/{id}/logo"),
    ("merchant_profiles:write*", "DELETE merchant-profiles/{id}/logo"),
    ("master", "GET settings/preferences, POST settings/preferences, POST customers/{id}/erase"),
    ("codes:write", "POST discount-codes/bulk, GET discount-codes/export"),
    ("licenses:read", "POST customers/search, GET customers/{id}, GET customers/{id}/export"),
    ("licenses:write", "POST licenses/{id}/send-key"),
    ("invoices:read", "GET documents, GET documents/export, GET documents/{id}"),
    ("invoices:write", "POST invoices/{order_ref}/documents"),
    ("policies:read", "GET policies, GET policies/{id}"),
    ("policies:write", "POST policies, PATCH policies/{id}, DELETE policies/{id}"),
    (
        "policies:write",
        "PATCH policies/{id}/active, PATCH policies/{id}/public, PATCH policies/{id}/archived",
    ),
    ("licenses:read", "GET licenses, GET licenses/search, GET licenses/{id}"),
    ("licenses:read", "GET licenses/{id}/ledger"),
    ("licenses:write", "POST licenses, PATCH licenses/{id}, POST licenses/{id}/change-tier"),
    (
        "licenses:write",
        "POST licenses/{id}/revoke, POST licenses/{id}/suspend, POST licenses/{id}/unsuspend",
    ),
    ("releases:read", "GET releases, GET releases/{id}, GET products/{id}/update-keys"),
    ("releases:write", "POST releases, PATCH releases/{id}, DELETE releases/{id}"),
    ("releases:write", "PUT releases/{id}/files/{name}, DELETE releases/{id}/files/{name}"),
    ("releases:write", "POST releases/{id}/publish, POST releases/{id}/yank"),
    ("releases:write", "PATCH products/{id}/update-keys"),
    ("machines:read", "GET machines, GET machines/{id}"),
    ("machines:write", "POST machines/{id}/deactivate"),
    ("webhooks:read*", "GET webhook-endpoints, GET webhook-endpoints/{id}"),
    ("webhooks:read*", "GET webhook-deliveries, GET webhook-deliveries/{id}"),
    (
        "webhooks:write*",
        "POST webhook-endpoints, PATCH webhook-endpoints/{id}, DELETE webhook-endpoints/{id}",
    ),
    ("webhooks:write*", "POST webhook-deliveries/{id}/retry"),
    ("webhooks:read", "GET provider-events, GET provider-events/{id}"),
    ("webhooks:replay", "POST provider-events/{id}/replay"),
    ("invoices:read", "GET invoices, GET invoices/{order_ref}"),
    ("invoices:write", "POST invoices/{order_ref}/accept"),
    ("merchant_profiles:read", "GET merchant-profiles, GET merchant-profiles/{id}"),
    (
        "merchant_profiles:write*",
        "POST merchant-profiles, PATCH merchant-profiles/{id}, DELETE merchant-profiles/{id}",
    ),
    ("payment_providers:read", "GET btcpay/status, GET provider-health"),
    ("payment_providers:write", "POST btcpay/connect, POST btcpay/disconnect"),
    ("master", "POST btcpay/confirm"),
    ("metrics:read*", "GET metrics"),
    ("master", "GET backup"),
    ("webhooks:write*", "POST webhook-endpoints/{id}/rotate-secret"),
    ("codes:read", "GET discount-codes, GET discount-codes/{id}"),
    ("codes:write", "POST discount-codes, PATCH discount-codes/{id}, DELETE discount-codes/{id}"),
    ("subscriptions:read", "GET subscriptions, GET subscriptions/{id}"),
    ("subscriptions:write", "POST subscriptions/{id}/cancel, POST subscriptions/{id}/reprice"),
    ("subscriptions:write", "POST policies/{id}/reprice-subscriptions"),
    ("invoices:refund", "POST invoices/{order_ref}/refund"),
    ("payment_providers:read", "GET zaprite/status"),
    (
        "master",
        "POST zaprite/connect, POST zaprite/disconnect, GET self-license, POST self-license",
    ),
    (
        "master",
        "GET settings/mail, POST settings/mail, DELETE settings/mail, POST settings/mail/test",
    ),
    ("master", "GET mails, POST mails/{id}/retry, GET settings/rates, POST settings/rates"),
    ("master", "GET community-analytics, POST community-analytics, POST community-analytics/reset"),
    ("", "GET whoami"),
    ("licenses:read", "GET licenses/export"),
    ("invoices:read", "GET invoices/export, GET reports/sales"),
    ("licenses:write", "POST licenses/bulk, POST licenses/import, POST licenses/{id}/allow-trial"),
    ("licenses:read", "GET imports"),
    ("licenses:write", "POST imports/{id}/undo"),
    ("licenses:reissue", "POST licenses/{id}/replace-key"),
    ("master", "POST issuer/rotate, GET settings/original-names, POST settings/original-names"),
    ("audit:read", "GET audit, GET review-queue"),
    ("audit:review", "POST review-queue/{id}/acknowledge"),
    (
        "master",
        "GET api-keys, POST api-keys, GET api-keys/{id}, PATCH api-keys/{id}, DELETE api-keys/{id}",
    ),
    ("master", "GET settings/offsite, POST settings/offsite, DELETE settings/offsite"),
    ("master", "POST settings/offsite/recovery-key, POST settings/offsite/confirm"),
    ("master", "POST settings/offsite/prove, GET healing, POST healing/end"),
    ("master", "GET settings/operator-name, POST settings/operator-name"),
];

/// What each role holds beyond reading.
const ROLES: &[(&str, &str)] = &[
    ("read-only", ""),
    ("license-issuer", "licenses:write"),
    ("support", "licenses:write machines:write subscriptions:write"),
    ("merchant-onboard", "products:write policies:write licenses:write"),
    (
        "full-admin",
        "products:write policies:write licenses:write machines:write webhooks:write audit:review \
         webhooks:replay invoices:write merchant_profiles:write codes:write subscriptions:write \
         invoices:refund licenses:reissue",
    ),
];

const NOBODY: &str = "00000000-0000-4000-8000-000000000000";

fn admin_routes() -> impl Iterator<Item = (reqwest::Method, &'static str)> {
    let routes = keysat::api::route_list().into_iter();
    routes.filter_map(|(method, path)| Some((method, path.strip_prefix("/v1/admin/")?)))
}

#[tokio::test]
async fn every_admin_route_admits_exactly_whom_it_should() {
    let server = Server::start().await;
    let document = server.get("/v1/openapi.json").await.ok();
    let revoked =
        server.create("api-keys", json!({"label": "old", "role": "full-admin"}), json!({})).await;
    server.delete(text(&revoked["path"])).await.ok();
    let limited = server.scoped("full-admin", json!({"products": ["app"]})).await;
    let mut roles = Vec::new();
    for (role, writes) in ROLES {
        roles.push((server.scoped(role, json!({})).await, *role, *writes));
    }

    let expected: usize = NEEDS.iter().map(|(_, routes)| routes.split(", ").count()).sum();
    assert_eq!(admin_routes().count(), expected, "the table and the router list different routes");
    for (method, path) in admin_routes() {
        let route = format!("{method} {path}");
        let row = NEEDS.iter().find(|(_, routes)| routes.split(", ").any(|listed| listed == route));
        let need = row.unwrap_or_else(|| panic!("{route} has no expectation")).0;
        let scope = need.trim_end_matches('*');
        let call = async |token: Option<&str>| {
            Answer::to(
                server.with_token(token).request(
                    method.clone(),
                    &path
                        .replace("{id}", NOBODY)
                        .replace("{order_ref}", NOBODY)
                        .replace("{picture_id}", NOBODY),
                ),
            )
            .await
        };
        let expect = |answer: Answer, missing: Option<&str>, who: &str| match missing {
            None => {
                assert!(
                    matches!(answer.status, 200 | 400 | 404 | 503),
                    "{who} on {route}: {answer:?}"
                );
            }
            Some(missing) => {
                assert_eq!(
                    answer.fails(403, missing)["missing_scope"],
                    missing,
                    "{who} on {route}"
                );
            }
        };

        call(None).await.fails(401, "Bearer");
        call(Some("ks_wrong")).await.fails(403, "not a key");
        call(revoked["token"].as_str()).await.fails(403, "revoked");
        expect(call(server.token.as_deref()).await, None, "master");
        for (client, role, writes) in &roles {
            let held = scope.is_empty()
                || scope.ends_with(":read")
                || writes.split(' ').any(|held| held == scope);
            expect(call(client.token.as_deref()).await, (!held).then_some(scope), role);
        }
        let missing = if need.ends_with('*') {
            Some("all_products")
        } else {
            matches!(scope, "master" | "payment_providers:write" | "releases:write")
                .then_some(scope)
        };
        expect(call(limited.token.as_deref()).await, missing, "a limited key");

        let documented =
            &document["paths"][format!("/v1/admin/{path}")][method.as_str().to_lowercase()];
        assert_eq!(documented["security"][0]["bearer"][0].as_str().unwrap_or(""), scope, "{route}");
    }
}

#[tokio::test]
async fn another_products_row_is_a_404_on_every_route() {
    let server = Server::start().await;
    let product = server.product("other", json!({})).await;
    let policy = server
        .policy(
            "pro",
            json!({"product_slug": "other", "is_recurring": true, "renewal_period_days": 30}),
        )
        .await;
    let code = server
        .post(
            "discount-codes",
            json!({"code": "A", "kind": "free_license", "product_slug": "other"}),
        )
        .await
        .ok();
    let license = server.license(json!({"product_slug": "other"})).await;
    let machine = server.claim("validate", &license, "laptop").await;
    let limited = server
        .scoped("full-admin", json!({"products": ["app"], "scopes": ["releases:write"]}))
        .await;
    let rows = json!({
        "releases": server.draft("1.0.0", json!({"product_slug": "other"})).await["id"],
        "products": product["id"],
        "policies": policy["id"],
        "licenses": license["id"],
        "customers": license["id"],
        "machines": machine["machine_id"],
        "discount-codes": code["id"],
        "subscriptions": server.subscription_when(&license, "status", "active").await["id"],
    });

    for (method, path) in admin_routes() {
        let Some((resource, action)) = path.split_once("/{id}") else { continue };
        let Value::String(id) = &rows[resource] else { continue };
        let body = match action {
            "/active" | "/public" | "/archived" => json!({&action[1..]: true}),
            "/pictures" => json!({"role": "icon", "data": BASE64.encode(PNG)}),
            "/erase" => continue,
            "/change-tier" => json!({"target_policy_slug": "pro"}),
            _ => json!({}),
        };
        let query = if method == "PUT" && action == "/pictures" { "?role=icon" } else { "" };
        let path = path.replace("{id}", id).replace("{picture_id}", NOBODY) + query;
        Answer::to(limited.request(method, &path).json(&body)).await.fails(404, "no such");
        server.get(&format!("{resource}/{id}")).await.ok();
    }
}

#[tokio::test]
async fn with_an_admin_listener_the_public_one_has_no_admin_route() {
    let server = Server::start_with(&[("KEYSAT_ADMIN_BIND", "127.0.0.1:0")]).await;
    let public = server.in_public();
    for (method, path) in admin_routes() {
        Answer::to(public.request(method, path)).await.fails(404, "no such route");
    }
    let missing = public.get("/admin/sign-in").await;
    assert!(missing.status == 404 && text(&missing.body).contains("No such page"));
    server.get("/admin/sign-in").await.ok();
    let license = server.license(json!({})).await;
    for listener in [&public, &*server] {
        assert_eq!(listener.verdict("validate", &license, "laptop").await, "ok");
        listener.get("/buy/app").await.ok();
    }
}
