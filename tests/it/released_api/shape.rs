//! What a schema allows, however it is named, split or nested.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

/// `None` is no restriction.
type Choices = Option<BTreeSet<String>>;

#[derive(Default)]
pub struct Shape {
    pub types: Choices,
    pub format: Option<String>,
    /// Of an enum, as JSON. Null is a matter of `types`.
    pub values: Choices,
    /// The schemas of its fields, of an array's items (`[]`) and of a map's values (`{}`).
    pub parts: BTreeMap<String, Value>,
    pub required: BTreeSet<String>,
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn words(value: &Value) -> BTreeSet<String> {
    list(value).iter().chain([value]).filter_map(Value::as_str).map(Into::into).collect()
}

pub fn referred<'a>(document: &'a Value, thing: &Value) -> Option<&'a Value> {
    thing["$ref"].as_str().map(|path| document.pointer(&path[1..]).expect(path))
}

impl Shape {
    pub fn of(document: &Value, schema: &Value) -> Self {
        let of = |schema| Self::of(document, schema);
        let choices =
            ["oneOf", "anyOf"].map(|word| list(&schema[word]).iter().map(of).reduce(Self::or));
        (referred(document, schema).into_iter().chain(list(&schema["allOf"])).map(of))
            .chain(choices.into_iter().flatten())
            .fold(Self::stated_by(schema), Self::and)
    }

    fn stated_by(schema: &Value) -> Self {
        let inner = [("[]", &schema["items"]), ("{}", &schema["additionalProperties"])];
        let fields = entries(&schema["properties"]).map(|(name, field)| (name.as_str(), field));
        Self {
            types: schema.get("type").map(words),
            format: schema["format"].as_str().filter(|it| !it.starts_with("int")).map(Into::into),
            values: schema.get("enum").map(|values| {
                list(values).iter().filter(|it| !it.is_null()).map(Value::to_string).collect()
            }),
            parts: (fields.chain(inner).filter(|(_, part)| part.is_object()))
                .map(|(name, part)| (name.into(), part.clone()))
                .collect(),
            required: words(&schema["required"]),
        }
    }

    fn and(self, other: Self) -> Self {
        let common = |one: Choices, two| one.into_iter().chain(two).reduce(|a, b| &a & &b);
        Self {
            types: common(self.types, other.types),
            format: self.format.or(other.format),
            values: common(self.values, other.values),
            parts: joined(self.parts, other.parts, "allOf"),
            required: &self.required | &other.required,
        }
    }

    fn or(self, other: Self) -> Self {
        let either = |one: &Choices, two: &Choices| Some(one.as_ref()? | two.as_ref()?);
        let types = either(&self.types, &other.types);
        match (self.is_null(), other.is_null()) {
            (true, _) => Self { types, ..other },
            (_, true) => Self { types, ..self },
            _ => Self {
                types,
                format: self.format.or(other.format),
                values: either(&self.values, &other.values),
                parts: joined(self.parts, other.parts, "oneOf"),
                required: &self.required & &other.required,
            },
        }
    }

    fn is_null(&self) -> bool {
        self.types.as_ref().is_some_and(|types| types.iter().eq(["null"]))
    }
}

fn joined(
    mut parts: BTreeMap<String, Value>,
    others: BTreeMap<String, Value>,
    word: &str,
) -> BTreeMap<String, Value> {
    for (name, other) in others {
        parts.entry(name).and_modify(|part| *part = json!({word: [part, other]})).or_insert(other);
    }
    parts
}
