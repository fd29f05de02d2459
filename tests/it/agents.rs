//! What agents and their tools make of the API.

use std::path::{Path, PathBuf};

use reqwest::Method;
use serde_json::json;
use tempfile::TempDir;

use crate::support::{
    Answer, MASTER_KEY, Server, Till, output_meanwhile, python, python_tool, text,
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
    // The generator knows few media types, and would warn of the backup's and the metrics'.
    let overrides = json!({"application/gzip": "application/octet-stream",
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
