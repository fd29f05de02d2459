use std::fs;

use crate::support::{Server, output, python_tool};

const SNAPSHOT: &str = "docs/openapi.json";

#[tokio::test]
async fn the_served_document_is_the_committed_one_and_is_valid() {
    let server = Server::start().await;
    let text = format!("{:#}\n", server.get("/v1/openapi.json").await.ok());
    if std::env::var_os("UPDATE_SNAPSHOT").is_some() {
        fs::write(SNAPSHOT, &text).unwrap();
    }
    assert!(
        text == fs::read_to_string(SNAPSHOT).unwrap(),
        "the API changed; run `make openapi` and review the difference"
    );
    output(python_tool("python").args([
        "-m",
        "openapi_spec_validator",
        "--schema",
        "3.1",
        SNAPSHOT,
    ]));

    let document: serde_json::Value = serde_json::from_str(&text).unwrap();
    for reference in text.split("\"$ref\": \"#").skip(1).filter_map(|rest| rest.split('"').next()) {
        assert!(document.pointer(reference).is_some(), "{reference} leads nowhere");
    }
}
