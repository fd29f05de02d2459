//! Reading the file. Since an absent list means "all", anything doubtful is an error, with its
//! line.

use std::collections::HashSet;
use std::fmt::Display;

use saphyr::{LoadableYamlNode, MarkedYaml, Scalar, YamlData};
use saphyr_parser::{Event, Parser};

use super::{Entry, SECTIONS};
use crate::access::{AllowList, ProductSlugs};
use crate::platform::app::Db;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Slug, clip, tidy};
use crate::platform::money::ProviderKind;

const MAX_DEPTH: i32 = 16;

type Node<'a> = MarkedYaml<'a>;

#[derive(Default)]
struct Problems(Vec<String>);

/// The loader recurses, so a deep file would overflow the stack.
fn check_depth(text: &str) -> Result<()> {
    let mut depth = 0;
    for (event, place) in Parser::new_from_str(text).map_while(Result::ok) {
        match event {
            Event::SequenceStart(..) | Event::MappingStart(..) => depth += 1,
            Event::SequenceEnd | Event::MappingEnd => depth -= 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            let line = place.start.line();
            return Err(Error::bad_request(format_args!("line {line}: is nested too deeply")));
        }
    }
    Ok(())
}

pub(super) fn entries(db: &Db<'_>, text: &str, current: &[Entry]) -> Result<Vec<Entry>> {
    check_depth(text)?;
    let documents = Node::load_from_parser(&mut Parser::new_from_str(text)).map_err(|error| {
        Error::bad_request(format_args!("line {}: {}", error.marker().line(), error.info()))
    })?;
    let [root] = &documents[..] else {
        return Err(Error::bad_request(
            "line 1: expected one YAML document, as `keysat acl get` prints it",
        ));
    };
    let products = ProductSlugs::allowed_by(db, &AllowList::ALL)?.0;
    let product = |text: &str| text.parse::<Slug>().ok().filter(|slug| products.contains(slug));
    let (mut problems, mut entries) = (Problems::default(), Vec::new());

    for (section, _, holders) in problems.fields(root, Some(&SECTIONS)) {
        for (name, at, lists) in problems.fields(holders, None) {
            let holder =
                current.iter().find(|entry| entry.section == section && entry.name == name);
            if holder.is_none() {
                problems.note(
                    at,
                    format_args!("'{name}' is not among the {section} that `keysat acl get` lists"),
                );
            }
            if is_null(lists) {
                // What a file that was cut short looks like, and it would lift both limits.
                problems.note(at, "give its products and providers; null is all");
            }
            let (mut products, mut providers) = (None, None);
            for (name, _, list) in problems.fields(lists, Some(&["products", "providers"])) {
                if name == "products" {
                    products = problems.list(list, "product", product);
                } else {
                    providers = problems.list(list, "provider", ProviderKind::named);
                }
            }
            entries.extend(holder.map(|holder| Entry {
                products: products.map(ProductSlugs),
                providers: AllowList(providers),
                ..holder.clone()
            }));
        }
    }
    if problems.0.is_empty() { Ok(entries) } else { Err(Error::bad_request(problems.0.join("\n"))) }
}

impl Problems {
    fn note(&mut self, at: &Node<'_>, problem: impl Display) {
        self.0.push(format!("line {}: {problem}", at.span.start.line()));
    }

    /// A mapping's names, each with its own node and its value.
    fn fields<'a, 'b>(
        &mut self,
        node: &'a Node<'b>,
        known: Option<&[&str]>,
    ) -> Vec<(String, &'a Node<'b>, &'a Node<'b>)> {
        let YamlData::Mapping(mapping) = &node.data else {
            if !is_null(node) {
                self.note(node, "expected `name: value` lines");
            }
            return Vec::new();
        };
        let (mut fields, mut seen) = (Vec::new(), HashSet::new());
        for (at, value) in mapping {
            let Some(name) = self.word(at) else { continue };
            match known {
                Some(known) if !known.contains(&name.as_str()) => {
                    self.note(
                        at,
                        format_args!("unknown field '{name}'; expected {}", known.join(" or ")),
                    );
                }
                _ if !seen.insert(name.clone()) => {
                    self.note(at, format_args!("'{name}' is given twice"));
                }
                _ => fields.push((name, at, value)),
            }
        }
        fields
    }

    /// `None` for null. Otherwise sorted and without repeats, as lists are shown.
    fn list<T: Display + PartialEq>(
        &mut self,
        node: &Node<'_>,
        thing: &str,
        find: impl Fn(&str) -> Option<T>,
    ) -> Option<Vec<T>> {
        let YamlData::Sequence(nodes) = &node.data else {
            if !is_null(node) {
                self.note(
                    node,
                    format_args!("expected a list of {thing}s in brackets, or null for all"),
                );
            }
            return None;
        };
        let mut items = Vec::new();
        for node in nodes {
            let Some(name) = self.word(node) else { continue };
            match find(&name) {
                Some(item) => items.push(item),
                None => self.note(node, format_args!("there is no {thing} '{name}'")),
            }
        }
        items.sort_by_key(T::to_string);
        items.dedup();
        Some(items)
    }

    fn word(&mut self, node: &Node<'_>) -> Option<String> {
        if let YamlData::Value(Scalar::String(text)) = &node.data {
            return Some(clip(tidy(text), 100).to_lowercase());
        }
        self.note(node, "expected text; put a name that looks like a number in quotes");
        None
    }
}

fn is_null(node: &Node<'_>) -> bool {
    matches!(node.data, YamlData::Value(Scalar::Null))
}
