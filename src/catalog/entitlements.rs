//! The features that a license unlocks, and a product's list of them.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::platform::db::json_column;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Name, Prose, schema, text_type, tidy};

const MAX_LENGTH: usize = 64;
const MAX_COUNT: usize = 128;

text_type! {
    /// Keeps its case, because apps compare it exactly.
    Entitlement, entitlement, {"type": "string", "pattern": "^[!-~]+$", "maxLength": MAX_LENGTH}
}

fn entitlement(text: &str) -> Result<String, String> {
    let text = tidy(text);
    if !(1..=MAX_LENGTH).contains(&text.len()) || !text.chars().all(|c| c.is_ascii_graphic()) {
        return Err(format!("must be 1 to {MAX_LENGTH} ASCII characters without spaces"));
    }
    Ok(text.to_owned())
}

/// In the order given, without repeats.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Entitlement>")]
pub struct Entitlements(Vec<Entitlement>);

json_column!(Entitlements);
schema!(
    Entitlements,
    json!({"type": "array", "items": Entitlement::schema(), "maxItems": MAX_COUNT})
);

impl Entitlements {
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|entitlement| &**entitlement)
    }

    pub fn has(&self, name: &str) -> bool {
        self.iter().any(|held| held.eq_ignore_ascii_case(name))
    }

    pub fn filtered(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self(self.0.iter().filter(|held| keep(held)).cloned().collect())
    }

    /// These, and then as many of the others as a key has room for.
    pub fn joined(&self, others: &Self) -> Self {
        let new = others.0.iter().filter(|other| !self.has(other));
        Self(self.0.iter().chain(new).take(MAX_COUNT).cloned().collect())
    }
}

impl TryFrom<Vec<Entitlement>> for Entitlements {
    type Error = String;

    fn try_from(mut list: Vec<Entitlement>) -> Result<Self, String> {
        within_count(list.len())?;
        let mut seen = std::collections::HashSet::new();
        list.retain(|entitlement| seen.insert(entitlement.to_ascii_lowercase()));
        Ok(Self(list))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "NewCatalogEntry")]
pub struct CatalogEntry {
    #[schema(inline)]
    pub slug: Entitlement,
    /// What buyers see. The default is the slug.
    #[schema(inline, required = false)]
    pub name: Name,
    #[schema(inline, required = false)]
    pub description: Prose,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewCatalogEntry {
    slug: Entitlement,
    name: Option<Name>,
    description: Option<Prose>,
}

impl TryFrom<NewCatalogEntry> for CatalogEntry {
    type Error = String;

    fn try_from(
        NewCatalogEntry { slug, name, description }: NewCatalogEntry,
    ) -> Result<Self, String> {
        Ok(Self {
            name: name.map_or_else(|| slug.parse(), Ok)?,
            slug,
            description: description.unwrap_or_default(),
        })
    }
}

/// The entitlements that a product knows. An empty catalog allows any.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<CatalogEntry>")]
pub struct Catalog(Vec<CatalogEntry>);

json_column!(Catalog);
schema!(Catalog, json!({"type": "array", "items": CatalogEntry::schema(), "maxItems": MAX_COUNT}));

impl Catalog {
    pub fn entries(&self) -> &[CatalogEntry] {
        &self.0
    }

    pub fn entry(&self, slug: &str) -> Option<&CatalogEntry> {
        self.0.iter().find(|entry| entry.slug.eq_ignore_ascii_case(slug))
    }

    /// Checks `wanted` against the catalog, and gives each the catalog's spelling.
    pub fn admit(&self, wanted: Entitlements) -> Result<Entitlements> {
        if self.0.is_empty() {
            return Ok(wanted);
        }
        let spelling = |slug: &str| {
            self.entry(slug).map(|entry| entry.slug.clone()).ok_or_else(|| {
                Error::invalid(
                    "entitlements",
                    format_args!("'{slug}' is not in the product's entitlements_catalog"),
                )
            })
        };
        wanted.iter().map(spelling).collect::<Result<_>>().map(Entitlements)
    }

    /// The first of `used` that this catalog lacks, or spells in another way.
    pub fn first_missing<'a>(&self, used: &'a Entitlements) -> Option<&'a str> {
        used.iter()
            .find(|slug| !self.0.is_empty() && self.0.iter().all(|entry| *entry.slug != **slug))
    }
}

impl TryFrom<Vec<CatalogEntry>> for Catalog {
    type Error = String;

    fn try_from(entries: Vec<CatalogEntry>) -> Result<Self, String> {
        within_count(entries.len())?;
        let mut seen = std::collections::HashSet::new();
        match entries.iter().find(|entry| !seen.insert(entry.slug.to_ascii_lowercase())) {
            Some(entry) => Err(format!("lists '{}' twice", entry.slug)),
            None => Ok(Self(entries)),
        }
    }
}

fn within_count(count: usize) -> Result<(), String> {
    if count > MAX_COUNT { Err(format!("must have at most {MAX_COUNT} entries")) } else { Ok(()) }
}
