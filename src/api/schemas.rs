//! The JSON Schemas of the types in operations' signatures.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use utoipa::ToSchema;

/// Makes a type's schema when it is asked for, so that an idle server holds none.
#[derive(Clone, Copy)]
pub struct Shape(fn(&mut Schemas) -> (String, Value));

/// The document's named schemas.
#[derive(Default)]
pub struct Schemas(pub BTreeMap<String, Value>);

impl Shape {
    pub fn of<T: ToSchema>() -> Self {
        Self(|schemas| {
            let mut parts = Vec::new();
            T::schemas(&mut parts);
            // One that is filed already may have been adjusted.
            for (name, schema) in parts {
                schemas.0.entry(name).or_insert_with(|| json!(schema));
            }
            (T::name().into_owned(), json!(T::schema()))
        })
    }
}

impl Schemas {
    pub fn inline(&mut self, shape: Shape) -> Value {
        shape.0(self).1
    }

    /// Files the schema under its name, after `adjust`, and returns a reference to it.
    pub fn refer(&mut self, shape: Shape, adjust: impl FnOnce(&mut Value)) -> Value {
        let (name, mut schema) = shape.0(self);
        adjust(&mut schema);
        let reference = json!({"$ref": format!("#/components/schemas/{name}")});
        self.0.insert(name, schema);
        reference
    }
}
