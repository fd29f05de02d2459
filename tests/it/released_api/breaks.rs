//! The changes between two OpenAPI documents that would break a client of the older one.

use serde_json::Value;

use super::shape::{Shape, entries, list, referred};

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Request,
    Answer,
}

struct Comparison<'a> {
    old: &'a Value,
    new: &'a Value,
    breaks: Vec<String>,
}

pub fn between(old: &Value, new: &Value) -> Vec<String> {
    let mut comparison = Comparison { old, new, breaks: Vec::new() };
    for (path, methods) in entries(&old["paths"]) {
        for (method, operation) in entries(methods) {
            comparison.route(&format!("{method} {path}"), operation, &new["paths"][path][method]);
        }
    }
    comparison.breaks
}

fn parameter<'a>(operation: &'a Value, like: &Value) -> &'a Value {
    let is_same = |it: &&Value| it["name"] == like["name"] && it["in"] == like["in"];
    list(&operation["parameters"]).iter().find(is_same).unwrap_or(&Value::Null)
}

impl Comparison<'_> {
    /// Returns `holds`.
    fn check(&mut self, holds: bool, place: &str, otherwise: &str) -> bool {
        if !holds {
            self.breaks.push(format!("{place}: {otherwise}"));
        }
        holds
    }

    fn route(&mut self, place: &str, old: &Value, new: &Value) {
        if !self.check(!new.is_null(), place, "gone") {
            return;
        }
        self.check(old["operationId"] == new["operationId"], place, "another operation id");
        for was in list(&old["parameters"]) {
            let (place, is) = (format!("{place} {}", was["name"]), parameter(new, was));
            if self.check(!is.is_null(), &place, "gone") {
                self.schema(&place, Way::Request, &was["schema"], &is["schema"]);
            }
        }
        for is in list(&new["parameters"]) {
            self.demand(&format!("{place} {}", is["name"]), parameter(old, is), is);
        }
        let (body, was, is) = (format!("{place} body"), &old["requestBody"], &new["requestBody"]);
        self.demand(&body, was, is);
        self.content(&body, Way::Request, was, is);
        for (status, was) in entries(&old["responses"]) {
            let (place, is) = (format!("{place} {status}"), &new["responses"][status]);
            if self.check(!is.is_null(), &place, "gone") {
                self.content(&place, Way::Answer, was, is);
            }
        }
    }

    fn demand(&mut self, place: &str, old: &Value, new: &Value) {
        self.check(new["required"] != true || old["required"] == true, place, "newly required");
    }

    fn content(&mut self, place: &str, way: Way, old: &Value, new: &Value) {
        let old = referred(self.old, old).unwrap_or(old);
        let new = referred(self.new, new).unwrap_or(new);
        for (media_type, was) in entries(&old["content"]) {
            let is = &new["content"][media_type];
            if self.check(!is.is_null(), place, &format!("{media_type} is gone")) {
                self.schema(place, way, &was["schema"], &is["schema"]);
            }
        }
    }

    fn schema(&mut self, place: &str, way: Way, old: &Value, new: &Value) {
        let (old, new) = (Shape::of(self.old, old), Shape::of(self.new, new));
        // The server may accept more than it did, and promise more.
        let (sender, reader) = if way == Way::Request { (&old, &new) } else { (&new, &old) };
        let types_fit = (reader.types.as_ref())
            .is_none_or(|read| sender.types.as_ref().is_some_and(|sent| sent.is_subset(read)));
        let format_fits = reader.format.is_none() || reader.format == sender.format;
        self.check(types_fit && format_fits, place, "another type");
        match (&old.values, &new.values) {
            (Some(had), Some(has)) => {
                self.breaks
                    .extend((had - has).iter().map(|value| format!("{place} {value}: gone")));
            }
            (None, Some(_)) => _ = self.check(way == Way::Answer, place, "newly an enum"),
            (_, None) => {}
        }
        for name in reader.required.difference(&sender.required) {
            let change = if way == Way::Request { "newly required" } else { "newly optional" };
            self.breaks.push(format!("{place}.{name}: {change}"));
        }
        for (name, was) in &old.parts {
            let place = format!("{place}.{name}");
            match new.parts.get(name) {
                Some(is) => self.schema(&place, way, was, is),
                None => self.breaks.push(format!("{place}: gone")),
            }
        }
    }
}
