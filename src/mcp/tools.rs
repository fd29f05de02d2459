//! From routes to tools, and from a tool's arguments back to a request.

use axum::body::Body;
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method};
use rmcp::model::{JsonObject, Tool, ToolAnnotations};
use serde_json::{Value, json};
use url::form_urlencoded;

use crate::access::{Actor, idempotency};
use crate::api::route::Route;
use crate::api::{openapi, routes};
use crate::platform::error::Error;
use crate::platform::input::query_pairs;

const IDEMPOTENCY_KEY: &str = "idempotency_key";
/// What an agent needs, beside the admin routes, to check its work and to act for a key's holder.
const PUBLIC_TOOLS: [&str; 7] = [
    "getPublicKey",
    "listPublicPolicies",
    "validate",
    "quoteRenewal",
    "renewLicense",
    "quoteUpgrade",
    "upgradeLicense",
];

/// Enough to set up and run a shop, for a client that has little room for tools.
const CORE_TOOLS: &str = "whoAmI listProducts createProduct updateProduct listPolicies \
    createPolicy updatePolicy listDiscountCodes createDiscountCode updateDiscountCode \
    connectBtcpay getBtcpayStatus issueLicense listLicenses searchLicenses getLicense \
    updateLicense revokeLicense suspendLicense unsuspendLicense allowAnotherTrial listMachines \
    deactivateMachine listInvoices acceptInvoice refundInvoice listSubscriptions \
    cancelSubscription getSalesReport validate";

#[derive(Clone, Copy, PartialEq)]
pub enum Toolset {
    All,
    Core,
}

impl Toolset {
    pub fn of(query: Option<&str>) -> Result<Self, Error> {
        let pairs = query_pairs(query.unwrap_or_default());
        match pairs.iter().find(|(name, _)| name == "tools").map(|(_, value)| value.as_str()) {
            None | Some("all") => Ok(Self::All),
            Some("core") => Ok(Self::Core),
            Some(_) => Err(Error::invalid("tools", "must be core or all")),
        }
    }

    fn has(self, tool: &str) -> bool {
        self == Self::All || CORE_TOOLS.split(' ').any(|core| core == tool)
    }
}

fn offered() -> impl Iterator<Item = Route> {
    let is_tool = |route: &Route| {
        route.file_type.is_none()
            && route.method != Method::PUT
            && (route.requirement.is_some() || PUBLIC_TOOLS.contains(&route.id))
    };
    routes::all().into_iter().filter(is_tool)
}

pub fn open_to(actor: &Actor, toolset: Toolset) -> Vec<Tool> {
    let document = openapi::build();
    let allowed = offered()
        .filter(|route| toolset.has(route.id))
        .filter(|route| route.requirement.is_none_or(|needed| needed.check(actor).is_ok()));
    allowed
        .map(|route| {
            let reads = route.method == Method::GET
                || ["quote", "search"].iter().any(|verb| route.id.starts_with(verb));
            let only_adds = ["create", "issue", "import", "validate"]
                .iter()
                .any(|verb| route.id.starts_with(verb));
            let hints = ToolAnnotations::new().read_only(reads).destructive(!reads && !only_adds);
            Tool::new(route.id, route.summary, input_schema(&document, &route)).annotate(hints)
        })
        .collect()
}

/// One flat object of the path's id, the query and the body.
fn input_schema(document: &Value, route: &Route) -> JsonObject {
    let operation = &document["paths"][route.path][route.method.as_str().to_lowercase()];
    let body =
        resolved(document, &operation["requestBody"]["content"]["application/json"]["schema"]);
    let mut properties = body["properties"].as_object().cloned().unwrap_or_default();
    let mut required = body["required"].as_array().cloned().unwrap_or_default();
    for parameter in operation["parameters"].as_array().into_iter().flatten() {
        let name = if parameter["in"] == "header" {
            IDEMPOTENCY_KEY
        } else {
            parameter["name"].as_str().unwrap_or_default()
        };
        properties.insert(name.into(), resolved(document, &parameter["schema"]));
        required.extend((parameter["required"] == true).then(|| json!(name)));
    }
    JsonObject::from_iter([
        ("type".into(), json!("object")),
        ("properties".into(), properties.into()),
        ("required".into(), required.into()),
    ])
}

/// With each `$ref` replaced by what it names, since many clients follow none.
fn resolved(document: &Value, schema: &Value) -> Value {
    match schema {
        Value::Array(items) => items.iter().map(|item| resolved(document, item)).collect(),
        Value::Object(fields) => {
            let named = fields
                .get("$ref")
                .and_then(|path| document.pointer(path.as_str()?.strip_prefix('#')?));
            let all = named.and_then(Value::as_object).into_iter().flatten().chain(fields);
            all.filter(|(name, _)| *name != "$ref")
                .map(|(name, value)| (name.clone(), resolved(document, value)))
                .collect()
        }
        other => other.clone(),
    }
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// It keeps the caller's own headers and address. A tool that the key may not use is refused by its
/// route.
pub fn request(tool: &str, mut arguments: JsonObject, caller: &Parts) -> Result<Request, String> {
    let route = offered().find(|route| route.id == tool).ok_or("there is no such tool")?;
    let mut parts = caller.clone();
    // What the outer router matched must not be taken for this route's own path.
    parts.extensions = crate::http::origin_of(caller);
    parts.headers.remove(idempotency::HEADER);
    if let Some(key) = arguments.remove(IDEMPOTENCY_KEY).filter(|key| !key.is_null()) {
        parts.headers.insert(
            "idempotency-key",
            HeaderValue::try_from(text(&key)).map_err(|_| "idempotency_key must be one line")?,
        );
    }
    let mut path = route.path.to_owned();
    for name in route.path.split(['{', '}']).skip(1).step_by(2) {
        let id = text(&arguments.remove(name).ok_or_else(|| format!("{name} is required"))?);
        // Escaping every byte keeps an id from naming another route, such as `export`.
        let escaped = id.bytes().map(|byte| format!("%{byte:02X}")).collect::<Vec<_>>().concat();
        path = path.replace(&format!("{{{name}}}"), &escaped);
    }
    let mut body = Body::empty();
    if route.method == Method::GET {
        let pairs = arguments
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| (name, text(value)));
        path = format!(
            "{path}?{}",
            form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
        );
    } else {
        body = Value::Object(arguments).to_string().into();
    }
    (parts.method, parts.uri) =
        (route.method, path.parse().map_err(|_| "the arguments are too long")?);
    Ok(Request::from_parts(parts, body))
}
