//! The OpenAPI 3.1 document, made from the route list.

use axum::http::Method;
use serde::Serialize;
use serde_json::{Value, json};

use super::envelope::Envelope;
use super::incoming::{Reason, Source, is_repeatable};
use super::route::Route;
use super::routes;
use super::schemas::{Schemas, Shape};
use crate::access::{Requirement, idempotency};
use crate::http::{MAX_BODY_BYTES, delivery};
use crate::platform::error::Kind;
use crate::platform::input::schema;

#[derive(Serialize)]
pub struct Document(&'static serde_json::value::RawValue);

schema!(Document, json!({"type": "object", "description": "An OpenAPI 3.1 document."}));

/// Built on the first request, and kept as text.
pub fn document() -> Document {
    static TEXT: std::sync::OnceLock<Box<serde_json::value::RawValue>> = std::sync::OnceLock::new();
    Document(TEXT.get_or_init(|| {
        serde_json::value::to_raw_value(&build()).expect("a JSON value serialises")
    }))
}

pub fn build() -> Value {
    let mut schemas = Schemas::default();
    let mut paths = json!({});
    for route in routes::all() {
        paths[route.path][route.method.as_str().to_lowercase()] = operation(&route, &mut schemas);
    }
    let error = json_content(&schemas.refer(Shape::of::<Envelope>(), |_| ()));
    let description = format!(
        "Sell and validate software licenses. Bodies are JSON of at most {MAX_BODY_BYTES} bytes. \
         An operation's `security` names the scope that it needs; `master` is the master key \
         alone."
    );
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Keysat",
            "version": env!("CARGO_PKG_VERSION"),
            "description": description,
            "license": {"name": "MIT", "identifier": "MIT"},
        },
        "paths": paths,
        "components": {
            "schemas": schemas.0,
            "responses": {"Error": {
                "description": "`error` is a stable code, and `message` says what to fix.",
                "content": error,
            }},
            "securitySchemes": {"bearer": {
                "type": "http",
                "scheme": "bearer",
                "description": "The master key, or a scoped `ks_` key.",
            }, "license": {"type": "http", "scheme": "bearer", "description": "A license key."}},
        },
    })
}

fn operation(route: &Route, schemas: &mut Schemas) -> Value {
    let tag = route.path.strip_prefix("/v1/admin/").and_then(|rest| rest.split('/').next());
    let security = route.requirement.map(|needed| json!({"bearer": Vec::from_iter(needed.name())}));
    let mut operation = json!({
        "operationId": route.id,
        "summary": route.summary,
        "tags": [tag.unwrap_or("public")],
        "security": Vec::from_iter(security),
        "responses": responses(route, schemas),
    });
    if route.holds_license {
        operation["security"] = json!([{"license": []}, {}]);
    }
    if let Some(Requirement::HoldsForAllProducts(_)) = route.requirement {
        operation["description"] = json!("Refused to a key that is limited to some products.");
    }

    let takes_reason =
        route.requirement.is_some() && Source::of(&route.method, route.path, 1) == Source::Body;
    let mut body = takes_reason.then(Shape::of::<Reason>);
    let mut parameters = Vec::new();
    for (position, &shape) in route.arguments.iter().enumerate() {
        match Source::of(&route.method, route.path, position) {
            Source::Path => parameters.extend(path_parameters(route.path, &schemas.inline(shape))),
            Source::Query => parameters.extend(query_parameters(&schemas.inline(shape))),
            Source::Body if route.for_browsers && position == 0 => {
                parameters.extend(query_parameters(&schemas.inline(shape)));
            }
            Source::Body => body = Some(shape),
        }
    }
    if is_repeatable(&route.method, route.path) {
        let min = if route.requirement.is_some() { 1 } else { idempotency::MIN_ANONYMOUS_LENGTH };
        parameters.push(json!({
            "name": idempotency::HEADER, "in": "header", "required": false,
            "description": "A random text. A repeat with it only gets the first answer again.",
            "schema": {"type": "string", "minLength": min, "maxLength": idempotency::MAX_LENGTH},
        }));
    }
    if !parameters.is_empty() {
        operation["parameters"] = json!(parameters);
    }
    if let Some(shape) = body {
        operation["requestBody"] = request_body(shape, takes_reason, schemas);
    }
    if route.method == Method::PUT {
        operation["requestBody"] =
            json!({"required": true, "content": file_content(delivery::MEDIA_TYPE)});
    }
    if route.for_browsers {
        let form = operation["requestBody"]["content"]["application/json"].take();
        operation["requestBody"]["content"] = json!({"application/x-www-form-urlencoded": form});
        let page = json!({"description": "A page with the outcome.", "content": {"text/html": {}}});
        operation["responses"] = json!({"200": page, "403": page, "default": page});
    }
    operation
}

fn request_body(shape: Shape, takes_reason: bool, schemas: &mut Schemas) -> Value {
    let reason = schemas.inline(Shape::of::<Reason>())["properties"]["reason"].take();
    let mut required = false;
    let schema = schemas.refer(shape, |schema| {
        required = schema.get("required").is_some();
        if takes_reason {
            schema["properties"]["reason"] = reason;
        }
    });
    json!({"required": required, "content": json_content(&schema)})
}

fn path_parameters(path: &str, schema: &Value) -> Vec<Value> {
    let parameter = |name| {
        let schema = schema["properties"].get(name).unwrap_or(schema);
        json!({"name": name, "in": "path", "required": true, "schema": schema})
    };
    path.split(['{', '}']).skip(1).step_by(2).map(parameter).collect()
}

fn query_parameters(object: &Value) -> Vec<Value> {
    let fields = object["properties"].as_object().into_iter().flatten();
    let parameter = |(name, schema): (&String, &Value)| {
        let required =
            object["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
        // A query leaves a value out; it cannot send null.
        let choices = schema["oneOf"].as_array().into_iter().flatten();
        let mut schema =
            choices.into_iter().find(|choice| choice["type"] != "null").unwrap_or(schema).clone();
        if let Some(first) = schema["type"].get(0) {
            schema["type"] = first.clone();
        }
        json!({"name": name, "in": "query", "required": required, "schema": schema})
    };
    fields.map(parameter).collect()
}

fn responses(route: &Route, schemas: &mut Schemas) -> Value {
    let content = match (route.file_type, route.plural) {
        (Some(media_type @ "application/json"), _) => json!({media_type: {}}),
        (Some(media_type), _) => file_content(media_type),
        (None, Some(plural)) => json_content(&json!({
            "type": "object",
            "required": [plural, "total"],
            "properties": {
                plural: {"type": "array", "items": schemas.refer(route.answer, |_| ())},
                "total": {"type": "integer"},
            },
        })),
        (None, None) => json_content(&schemas.refer(route.answer, |_| ())),
    };
    let error = json!({"$ref": "#/components/responses/Error"});
    let mut responses =
        json!({"200": {"description": "Success.", "content": content}, "default": error});
    for (status, meaning) in route.other_successes {
        responses[status.to_string()] = json!({"description": meaning});
    }
    let mut expected =
        if route.always_200 { vec![] } else { vec![Kind::BadRequest, Kind::NotFound] };
    if route.requirement.is_some() || route.holds_license {
        expected.extend([Kind::Unauthorized, Kind::Forbidden { missing_scope: None }]);
    }
    for kind in expected {
        responses[kind.on_the_wire().0.as_str()] = error.clone();
    }
    responses
}

fn file_content(media_type: &str) -> Value {
    json!({media_type: {"schema": {"type": "string", "format": "binary"}}})
}

fn json_content(schema: &Value) -> Value {
    json!({"application/json": {"schema": schema}})
}
