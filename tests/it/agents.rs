//! What agents and their tools make of the API.

use std::path::{Path, PathBuf};

use reqwest::Method;
use serde_json::json;
use tempfile::TempDir;

use crate::support::{
    Answer, Browser, Client, MASTER_KEY, PASSWORD, Server, Till, output_meanwhile, python,
    python_tool, text,
};

#[tokio::test]
async fn the_official_mcp_client_sets_up_a_product_and_issues_a_license() {
    let server = Server::start_with(&[("KEYSAT_ADMIN_BIND", "127.0.0.1:0")]).await;
    let agent = server.scoped("merchant-onboard", json!({})).await;

    python(&["tests/python/mcp_agent.py", &server.url, agent.token.as_ref().unwrap()]).await;

    let audit = server.get("audit?actor_kind=api_key").await.ok();
    let rows: Vec<_> = audit["entries"]
        .as_array()
        .unwrap()
        .iter()
        .rev()
        .map(|it| format!("{} {}", text(&it["action"]), text(&it["result"])))
        .collect();
    assert_eq!(
        rows,
        [
            "product.create ok",
            "policy.create ok",
            "license.issue ok",
            "license.suspend ok",
            "POST /v1/admin/api-keys denied"
        ]
    );
    assert_eq!(audit["entries"][1]["client_address"], "127.0.0.1");
    server.with_token(None).post("/mcp", json!({})).await.fails(401, "Bearer");
    server.with_token(Some("ks_wrong")).post("/mcp", json!({})).await.fails(403, "not a key");
    assert_eq!(server.in_public().post("/mcp", json!({})).await.status, 404);
}

#[tokio::test]
async fn a_page_of_another_site_gets_no_tool() {
    let server = Server::start_with(&[("KEYSAT_PUBLIC_URL", "https://shop.example")]).await;
    let status = async |origin: &str, host: Option<&str>| {
        let ping = json!({"jsonrpc": "2.0", "id": 1, "method": "ping"});
        let mut request = server.request(Method::POST, "/mcp").json(&ping);
        request = request.header("accept", "application/json, text/event-stream");
        if let Some(host) = host {
            request = request.header("host", host);
        }
        Answer::to(request.header("origin", origin)).await.status
    };

    for own in [&server.url, "https://shop.example"] {
        assert_eq!(status(own, None).await, 200, "{own}");
    }
    for foreign in ["https://other.example", "http://shop.example", "http://127.0.0.1:1", "null"] {
        assert_eq!(status(foreign, None).await, 403, "{foreign}");
    }
    assert_eq!(status("http://rebound.example", Some("rebound.example")).await, 403);
}

#[tokio::test]
async fn an_agent_finds_its_own_rights() {
    let server = Server::start().await;
    let agent =
        server.scoped("license-issuer", json!({"products": ["app"], "providers": []})).await;

    let me = agent.get("whoami").await.ok();

    assert_eq!(
        [&me["products"], &me["providers"], &me["sandbox"], &me["is_master"]],
        [&json!(["app"]), &json!([]), &json!(false), &json!(false)]
    );
    let writes: Vec<_> = me["scopes"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|scope| !text(scope).ends_with(":read"))
        .collect();
    assert_eq!(writes, ["licenses:write"]);
}

fn links(page: &str) -> impl Iterator<Item = &str> {
    page.split("](").skip(1).filter_map(|link| link.split([')', '#']).next())
}

#[tokio::test]
async fn the_server_hands_out_its_docs_and_the_guides_links_lead_there() {
    let server = Server::start().await;
    let stranger = server.with_token(None);

    let guide = stranger.get("/llms.txt").await.ok();

    assert!(links(text(&guide)).any(|link| link == "docs/sandbox.md"));
    for link in links(text(&guide)).filter(|link| !link.is_empty()) {
        stranger.get(&format!("/{link}")).await.ok();
    }
    let inside =
        |folder: PathBuf| folder.read_dir().into_iter().flatten().map(|it| it.unwrap().path());
    for page in inside("docs".into()).flat_map(inside) {
        if page.extension().is_some_and(|extension| extension == "md") {
            let copy =
                stranger.get(&format!("/docs/{}", page.file_name().unwrap().display())).await;
            let (copy, original) = (copy.ok(), std::fs::read_to_string(&page).unwrap());
            assert_eq!(text(&copy).lines().next(), original.lines().next());
            for link in
                links(text(&copy)).filter(|link| Path::new(link).extension() == page.extension())
            {
                if !link.starts_with("../") && !link.contains("://") {
                    stranger.get(&format!("/docs/{link}")).await.ok();
                }
            }
        }
    }
    assert_eq!(stranger.get("/docs/openapi.json").await.ok()["openapi"], "3.1.0");
    stranger.get("/examples/leased_app.py").await.ok();
    stranger.get("/docs/..%2FCargo.toml").await.fails(404, "page");
}

#[tokio::test]
async fn a_client_generated_from_the_document_works() {
    let (server, folder) = (Server::start().await, TempDir::new().unwrap());
    let config = folder.path().join("config.json");
    // The generator knows few media types, and would warn of the others.
    let overrides = json!({"application/gzip": "application/octet-stream",
        "application/rss+xml; charset=utf-8": "text/plain",
        "application/openmetrics-text; version=1.0.0; charset=utf-8": "text/plain"});
    let settings = json!({"post_hooks": [], "content_type_overrides": overrides});
    std::fs::write(&config, settings.to_string()).unwrap();
    let mut generate = python_tool("openapi-python-client");
    generate.args([
        "generate",
        "--meta=none",
        "--fail-on-warning",
        "--url",
        &format!("{}/v1/openapi.json", server.url),
    ]);
    generate.arg("--config").arg(config).arg("--output-path").arg(folder.path().join("generated"));
    output_meanwhile(generate).await;

    python(&[
        "tests/python/generated_client.py",
        folder.path().to_str().unwrap(),
        &server.url,
        MASTER_KEY,
    ])
    .await;
}

/// These take an address, which the server would then call.
const NOT_FUZZED: &str = "createWebhookEndpoint|updateWebhookEndpoint|connectZaprite|\
                          setMailServer|setAnalytics|setOffsite";

#[tokio::test(flavor = "multi_thread")]
async fn schemathesis_finds_no_failure_and_no_answer_that_breaks_the_document() {
    let (till, folder) = (Till::open().await, TempDir::new().unwrap());
    till.product("pixel-paint", json!({})).await;
    till.policy(
        "pro",
        json!({"product_slug": "pixel-paint", "is_recurring": true, "renewal_period_days": 30}),
    )
    .await;
    till.record_events().await;
    till.claim("validate", &till.buy(json!({"product": "pixel-paint"})).await, "laptop").await;
    // A 502 or 503 is an answer of the document: there is no mail server, and BTCPay gets
    // disconnected.
    let config = "[checks.not_a_server_error]\nexpected-statuses = ['2xx', '3xx', '4xx', 502, 503]";
    std::fs::write(folder.path().join("schemathesis.toml"), config).unwrap();
    let mut command = std::process::Command::new(
        std::path::absolute(python_tool("schemathesis").get_program()).unwrap(),
    );
    command.current_dir(folder.path()).args([
        "run",
        &format!("{}/v1/openapi.json", till.url),
        "--seed=1",
        "--phases=examples,fuzzing",
    ]);
    command.args([
        "--max-examples",
        &std::env::var("EXAMPLES").unwrap_or("5".into()),
        "--suppress-health-check=all",
    ]);
    command.arg(
        "--checks=not_a_server_error,status_code_conformance,\
 content_type_conformance,response_schema_conformance",
    );
    command.args([
        "--exclude-operation-id-regex",
        NOT_FUZZED,
        "--header",
        &format!("Authorization: Bearer {MASTER_KEY}"),
    ]);

    let report = output_meanwhile(command).await;

    assert!(till.total("audit?result=ok").await > 20, "{report}");
}

async fn tools(client: &Client, path: &str) -> Answer {
    let list = json!({"jsonrpc": "2.0", "id": 1, "method": "tools/list"});
    let request = client.request(Method::POST, path).json(&list);
    Answer::to(request.header("accept", "application/json, text/event-stream")).await
}

#[tokio::test]
async fn the_root_leads_to_the_docs_and_to_thirty_tools() {
    let server = Server::start().await;
    let root = server.with_token(None).request(Method::GET, "/");
    let links = Answer::to(root.header("accept", "application/json")).await.ok();
    let path = |name: &str| text(&links[name]).strip_prefix(&server.url).unwrap();

    for name in ["guide", "docs", "openapi"] {
        server.get(path(name)).await.ok();
    }
    let index = server.get("/docs").await.ok();
    assert!(text(&index).contains("## Sell") && text(&index).contains("[Trials](trials.md)"));
    assert!(text(&server.get("/").await.ok()).contains("href=\"docs/\""));
    let count =
        async |path| tools(&server, path).await.ok()["result"]["tools"].as_array().unwrap().len();
    assert_eq!(count(path("mcp")).await, 30);
    assert!(count("/mcp").await > 96);
    tools(&server, "/mcp?tools=few").await.fails(400, "core");
}

#[tokio::test]
async fn a_refusal_links_to_the_page_that_grants_just_that_scope() {
    let server = Server::start_with(&[("KEYSAT_ADMIN_BIND", "127.0.0.1:0")]).await;
    let (agent, owner) = (server.scoped("read-only", json!({})).await, server.owner().await);
    let make_code =
        async || agent.post("discount-codes", json!({"code": "A", "kind": "free_license"})).await;
    let before = agent.get("whoami").await.ok()["scopes"].as_array().unwrap().len();
    assert!(agent.get("api-keys").await.fails(403, "master")["grant_url"].is_null());
    let refusal = make_code().await.fails(403, "codes:write");
    let link = text(&refusal["grant_url"]).strip_prefix(&server.url).unwrap();

    let browser = Browser::new(&server.url);
    let sign_in = browser.form(&browser.get(link).await.leads_to(), "Sign in").await;
    let sign_in = sign_in.with("password", PASSWORD);
    assert_eq!(browser.submit(&sign_in.with("next", "//example.com")).await.leads_to(), "/admin/");
    assert_eq!(browser.submit(&sign_in).await.leads_to(), link);
    let page = browser.get(link).await.says(200, "make and edit discount codes");
    owner.add_admin("helper", &["scopes:grant", "codes:write"]).await;
    server.signed_in("helper").await.get(link).await.says(403, "master");
    make_code().await.fails(403, "codes:write");

    browser.submit(&page.form("Grant this scope")).await.leads_to();

    make_code().await.ok();
    assert_eq!(agent.get("whoami").await.ok()["scopes"].as_array().unwrap().len(), before + 1);
    browser.get(link).await.says(200, "has that scope already");
    browser.get(&link.replace("codes:write", "scopes:grant")).await.says(404, "scope");
}

#[tokio::test]
async fn a_sum_in_cents_has_an_honest_name_and_its_older_one() {
    let server = Server::start().await;
    server
        .product("usd", json!({"price_sats": null, "price_value": 999, "price_currency": "USD"}))
        .await;
    server
        .post("discount-codes", json!({"code": "HALF", "kind": "percent", "amount": 5000}))
        .await
        .ok();
    let tier =
        server.policy("pro", json!({"product_slug": "usd", "price_value_override": 1})).await;
    let edit = async |body| server.patch(text(&tier["path"]), body).await;

    for (name, value) in
        [("price_value_override", json!(null)), ("price_sats_override", json!(2000))]
    {
        let tier = edit(json!({name: value})).await.ok();
        assert_eq!([&tier["price_value_override"], &tier["price_sats_override"]], [&value; 2]);
    }
    edit(json!({"price_value_override": 5, "price_sats_override": null}))
        .await
        .fails(400, "differs");
    let offer = server.get("/v1/products/usd/policies").await.ok();
    assert_eq!(
        [&offer["policies"][0]["price_value"], &offer["policies"][0]["price_sats"]],
        [2000; 2]
    );
    let preview = server.get("/v1/discount-codes/preview?product=usd&code=HALF").await.ok();
    let names = ["base_price_value", "base_price_sats", "discount_value", "final_price_value"];
    assert_eq!(names.map(|name| &preview[name]), [2000, 2000, 1000, 1000]);
}
