//! `keysat acl`, beside a running daemon.

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::support::{Client, Server, output, refuses, text, utf16};

fn acl(server: &Server, action: &str, file: Option<&[u8]>) -> Command {
    let mut command = server.keysat();
    command.args(["acl", action]);
    if let Some(bytes) = file {
        fs::write(server.folder.path().join("acl.yaml"), bytes).unwrap();
        command.arg("acl.yaml");
    }
    command
}

async fn key(server: &Server) -> (String, Client) {
    let key = server
        .create("api-keys", json!({"label": "a: [b] # c", "role": "read-only"}), json!({}))
        .await;
    (text(&key["id"]).into(), server.with_token(key["token"].as_str()))
}

#[tokio::test]
async fn what_is_printed_can_be_edited_on_windows_and_applied_without_a_restart() {
    let server = Server::start().await;
    assert!(
        output(&mut acl(&server, "set", Some(output(&mut acl(&server, "get", None)).as_bytes())))
            .ends_with("0\n")
    );
    server.product("1.10", json!({})).await;
    let (_, agent) = key(&server).await;
    let printed = output(&mut acl(&server, "get", None));
    let edited = printed.replace("products: null", "products: ['1.10']").replace('\n', "\r\n");
    let utf8 = format!("\u{feff}{edited}");
    assert!(output(&mut acl(&server, "validate", Some(utf8.as_bytes()))).ends_with("change: 1\n"));
    assert_eq!(agent.total("products").await, 2);
    output(&mut acl(&server, "set", Some(&utf16(&edited))));

    assert_eq!(agent.get("products").await.ok()["products"][0]["slug"], "1.10");
    let again = output(&mut acl(&server, "get", None));
    assert_eq!(output(&mut acl(&server, "set", Some(again.as_bytes()))), "Entries changed: 0\n");
    assert_eq!(server.total("audit?action=acl.set&actor_kind=command_line").await, 1);
}

#[tokio::test]
async fn a_bad_file_is_reported_by_line_and_changes_nothing() {
    let server = Server::start().await;
    let ((first, agent), (second, _)) = (key(&server).await, key(&server).await);
    for (rest, mention) in [
        (format!("  {second}:\n    products: [nope]"), "line 5: there is no product 'nope'"),
        (format!("  {second}:\n    providers: [cash]"), "line 5: there is no provider 'cash'"),
        (format!("  {second}:\n    product: [app]"), "line 5: unknown field 'product'"),
        (format!("  {second}:\n    products: app"), "line 5: expected a list"),
        (format!("  {second}:\n    products: [1.10]"), "line 5: expected text"),
        (format!("  {second}:"), "line 4: give its"),
        (format!("  {first}:\n    products: null"), "line 4: "),
        ("    products: null".into(), "line 4: "),
        ("  someone:\n    products: []".into(), "line 4: 'someone' is not"),
        ("admins:\n  nobody:\n    products: []".into(), "line 5: 'nobody' is not"),
        ("\tproducts: [".into(), "line 4: "),
    ] {
        let file = format!("keys:\n  {first}:\n    products: []\n{rest}\n");
        for action in ["validate", "set"] {
            refuses(&mut acl(&server, action, Some(file.as_bytes())), mention);
        }
    }
    refuses(&mut acl(&server, "set", Some(b"")), "expected one YAML document");
    assert_eq!(agent.total("products").await, 1);
}

#[tokio::test]
async fn a_file_of_endless_depth_is_refused() {
    let server = Server::start().await;
    for level in ["- ", "? ", "- ? "] {
        refuses(
            &mut acl(&server, "validate", Some(level.repeat(100_000).as_bytes())),
            "line 1: is nested",
        );
    }
}
