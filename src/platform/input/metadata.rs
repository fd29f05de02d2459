use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::schema;
use crate::platform::db::json_column;

const MAX_BYTES: usize = 16 * 1024;
const MAX_DEPTH: usize = 16;

/// The seller's own data on a thing. Keysat reads only what the original daemon kept in a tier's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Map<String, Value>")]
pub struct Metadata(Map<String, Value>);

json_column!(Metadata);
schema!(
    Metadata,
    json!({
        "type": "object",
        "additionalProperties": true,
        "description": format!("Any object of at most {MAX_BYTES} bytes and {MAX_DEPTH} levels."),
    })
);

impl Metadata {
    /// Those in the list of that name which are not blank.
    pub fn texts(&self, name: &str) -> Vec<String> {
        let list = self.0.get(name).and_then(Value::as_array).into_iter().flatten();
        list.filter_map(Value::as_str).filter(|it| !it.trim().is_empty()).map(Into::into).collect()
    }
}

impl TryFrom<Map<String, Value>> for Metadata {
    type Error = String;

    fn try_from(object: Map<String, Value>) -> Result<Self, String> {
        if object.values().any(|value| depth(value) >= MAX_DEPTH) {
            return Err(format!("must be nested at most {MAX_DEPTH} levels deep"));
        }
        if json!(object).to_string().len() > MAX_BYTES {
            return Err(format!("must be at most {MAX_BYTES} bytes of JSON"));
        }
        Ok(Self(object))
    }
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
