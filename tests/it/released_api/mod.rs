//! A client of the released API keeps working. The fixture is `docs/openapi.json` of 8c0fb78,
//! without its prose.

mod breaks;
mod shape;

use serde_json::{Value, json};

use crate::support::Server;

const LIST: &str = "/paths/~1v1~1admin~1webhook-endpoints/get";
const DELETE: &str = "/paths/~1v1~1admin~1webhook-endpoints~1{id}/delete";
const SCHEMAS: &str = "/components/schemas";

fn released() -> Value {
    serde_json::from_str(include_str!("../../fixtures/released-openapi.json")).unwrap()
}

/// The breaks once `path` under `base` is set to `value`. Null removes it.
fn breaks_after(base: &str, path: &str, value: Value) -> Vec<String> {
    let (mut changed, path) = (released(), format!("{base}{path}"));
    let (parent, name) = path.rsplit_once('/').unwrap();
    let parent = changed.pointer_mut(parent).expect(parent).as_object_mut().unwrap();
    match value {
        Value::Null => drop(parent.remove(name).expect(name)),
        value => drop(parent.insert(name.into(), value)),
    }
    breaks::between(&released(), &changed)
}

#[tokio::test]
async fn nothing_that_was_released_is_gone_or_stricter() {
    let served = Server::start().await.get("/v1/openapi.json").await.ok();
    let breaks = breaks::between(&released(), &served);
    assert!(breaks.is_empty(), "{}", breaks.join("\n"));
}

#[test]
fn each_kind_of_break_is_caught() {
    let (gone, text) = (|| Value::Null, || json!({"type": "string"}));
    let demanded = json!([{"in": "query", "name": "why", "required": true, "schema": text()}]);
    let nullable = json!({"oneOf": [{"type": "null"}, {"type": "boolean"}]});
    for (base, path, value, expected) in [
        (LIST, "", gone(), "get /v1/admin/webhook-endpoints: gone"),
        (LIST, "/operationId", json!("endpoints"), "another operation id"),
        (LIST, "/parameters", json!([]), "\"limit\": gone"),
        (LIST, "/parameters/0/required", json!(true), "\"limit\": newly required"),
        (LIST, "/parameters/0/schema", text(), "\"limit\": another type"),
        (LIST, "/parameters", demanded, "\"why\": newly required"),
        (LIST, "/responses/200", gone(), "200: gone"),
        (LIST, "/responses/200/content", json!({}), "application/json is gone"),
        (LIST, "/requestBody", json!({"required": true}), "body: newly required"),
        (DELETE, "/responses/200/content/application~1json/schema", text(), "200: another type"),
        (SCHEMAS, "/NewEndpoint/properties/description", gone(), "body.description: gone"),
        (SCHEMAS, "/NewEndpoint/required", json!(["secret"]), "body.secret: newly required"),
        (SCHEMAS, "/EndpointEdit/properties/active/type", json!("boolean"), "active: another type"),
        (SCHEMAS, "/Endpoint/properties/url", gone(), "200.endpoints.[].url: gone"),
        (SCHEMAS, "/Endpoint/properties/active", nullable, "200.active: another type"),
        (SCHEMAS, "/Endpoint/required", json!([]), "200.url: newly optional"),
        (SCHEMAS, "/LicenseValidity/properties/is_trial", gone(), "200.is_trial: gone"),
        (SCHEMAS, "/Error/properties/message", gone(), "404.message: gone"),
        (SCHEMAS, "/Refusal/enum", json!(["expired"]), "200.reason \"revoked\": gone"),
        (SCHEMAS, "/IssuerStage/enum", json!(["publish"]), "body.stage \"undo\": gone"),
        (SCHEMAS, "/Slug/enum", json!(["app"]), "body.slug: newly an enum"),
        (SCHEMAS, "/Time/format", json!("date"), "200.created_at: another type"),
    ] {
        let breaks = breaks_after(base, path, value);
        assert!(breaks.iter().any(|it| it.ends_with(expected)), "no {expected} in {breaks:?}");
    }
}

#[test]
fn adding_renaming_and_flattening_break_nothing() {
    let schemas = released().pointer(SCHEMAS).unwrap().clone();
    let mut flat = schemas["Endpoint"].clone();
    flat["properties"]["secret"] =
        schemas["CreatedEndpoint"]["allOf"][1]["properties"]["secret"].clone();
    flat["required"].as_array_mut().unwrap().push(json!("secret"));
    let split = json!({"oneOf": [
        {"type": "string", "enum": ["publish", "switch"]},
        {"type": "string", "enum": ["retire", "undo", "pause"]},
    ]});
    for (path, value) in [
        ("/CreatedEndpoint", flat),
        ("/IssuerStage", split),
        ("/NewEndpoint/properties/label", json!({"type": "string"})),
        ("/NewEndpoint/required", json!([])),
    ] {
        assert_eq!(breaks_after(SCHEMAS, path, value), [""; 0], "{path}");
    }
    let renamed = (released().to_string().replace("schemas/Endpoint\"", "schemas/Hook\""))
        .replace("\"Endpoint\":", "\"Hook\":");
    assert_eq!(breaks::between(&released(), &renamed.parse().unwrap()), [""; 0]);
}
