//! An audit row in the making.

use std::fmt::Display;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{ActorKind, Verdict};
use crate::platform::id::ProductId;
use crate::platform::money::ProviderKind;

/// What was acted on. Its product and provider decide which limited callers may see the row.
#[derive(Debug, Clone)]
pub struct Target {
    pub(super) kind: &'static str,
    pub(super) id: String,
    pub(super) product_id: Option<ProductId>,
    pub(super) provider: Option<ProviderKind>,
}

impl Target {
    pub fn new(kind: &'static str, id: impl Display) -> Self {
        Self { kind, id: id.to_string(), product_id: None, provider: None }
    }

    pub fn setting(name: &str) -> Self {
        Self::new("setting", name)
    }

    pub fn of_provider(self, provider: Option<ProviderKind>) -> Self {
        Self { provider, ..self }
    }

    pub fn of_act(self, act: &super::Act) -> Self {
        Self { product_id: act.product_id, provider: act.provider, ..self }
    }

    pub fn of_product(self, product_id: ProductId) -> Self {
        Self { product_id: Some(product_id), ..self }
    }
}

#[derive(Debug, Clone)]
pub struct NewEntry {
    pub(super) actor_kind: ActorKind,
    pub(super) actor_label: String,
    pub(super) actor_hash: String,
    pub(super) client_address: Option<String>,
    pub(super) scope: &'static str,
    pub(super) action: String,
    pub(super) target: Option<Target>,
    pub(super) details: Map<String, Value>,
    pub(super) result: Verdict,
}

impl NewEntry {
    pub fn new(actor_kind: ActorKind, label: &str, action: impl Display) -> Self {
        Self { actor_kind, actor_label: label.to_owned(), ..Self::by_system(action) }
    }

    /// Its fields become the row's details. A `Secret` serialises as a placeholder.
    pub fn with_input(self, input: Value) -> Self {
        let Value::Object(details) = input else { return self };
        Self { details, ..self }
    }

    pub fn by_system(action: impl Display) -> Self {
        Self {
            actor_kind: ActorKind::System,
            actor_label: "keysat".into(),
            actor_hash: String::new(),
            client_address: None,
            scope: "",
            action: action.to_string(),
            target: None,
            details: Map::new(),
            result: Verdict::Ok,
        }
    }

    pub fn for_credential(self, hash: &str) -> Self {
        Self { actor_hash: hash.to_owned(), ..self }
    }

    pub fn coming_from(self, address: Option<std::net::IpAddr>) -> Self {
        Self { client_address: address.map(|address| address.to_string()), ..self }
    }

    pub fn under(self, scope: Option<&'static str>) -> Self {
        Self { scope: scope.unwrap_or_default(), ..self }
    }

    pub fn on(self, target: Target) -> Self {
        Self { target: Some(target), ..self }
    }

    pub fn noting(mut self, name: &str, value: impl Serialize) -> Self {
        self.details.insert(name.to_owned(), json!(value));
        self
    }
}
