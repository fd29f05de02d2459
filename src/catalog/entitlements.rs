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

/// In the order given. The original daemon took any text, so only [`Catalog::admit`] is strict.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Entitlements(Vec<String>);

json_column!(Entitlements);
schema!(
    Entitlements,
    json!({"type": "array", "items": Entitlement::schema(), "maxItems": MAX_COUNT})
);

impl Entitlements {
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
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
        Self(self.0.iter().chain(new).take(MAX_COUNT.max(self.0.len())).cloned().collect())
    }
}

impl FromIterator<String> for Entitlements {
    fn from_iter<I: IntoIterator<Item = String>>(names: I) -> Self {
        Self(Vec::from_iter(names))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "NewCatalogEntry")]
pub struct CatalogEntry {
    #[schema(inline, value_type = Entitlement)]
    pub slug: String,
    /// What buyers see. The default is the slug.
    #[schema(inline, required = false)]
    pub name: Name,
    #[schema(inline, required = false)]
    pub description: Prose,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewCatalogEntry {
    slug: String,
    name: Option<Name>,
    description: Option<Prose>,
}

impl CatalogEntry {
    fn is(&self, slug: &str) -> bool {
        self.slug.eq_ignore_ascii_case(slug)
    }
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
pub struct Catalog(pub Vec<CatalogEntry>);

json_column!(Catalog);
schema!(Catalog, json!({"type": "array", "items": CatalogEntry::schema(), "maxItems": MAX_COUNT}));

impl Catalog {
    pub fn entries(&self) -> &[CatalogEntry] {
        &self.0
    }

    pub fn entry(&self, slug: &str) -> Option<&CatalogEntry> {
        let exact = self.0.iter().find(|entry| entry.slug == slug);
        exact.or_else(|| self.0.iter().find(|entry| entry.is(slug)))
    }

    /// Checks `wanted`, drops repeats, and gives each the catalog's spelling. What is `held` or
    /// listed already may have any form.
    pub fn admit(&self, wanted: &Entitlements, held: &Entitlements) -> Result<Entitlements> {
        within_count("entitlements", wanted.0.len(), held.0.len())?;
        let mut admitted = Entitlements::default();
        for (index, name) in wanted.0.iter().enumerate() {
            let is_old = held.0.contains(name) || self.0.iter().any(|it| it.slug == *name);
            let name = well_formed(&format!("entitlements[{index}]"), name, is_old)?;
            let name = match self.entry(&name) {
                Some(entry) => entry.slug.clone(),
                None if self.0.is_empty() => name,
                None => {
                    let problem = format!("'{name}' is not in the product's entitlements_catalog");
                    return Err(Error::invalid("entitlements", problem));
                }
            };
            if !(if is_old { admitted.0.contains(&name) } else { admitted.has(&name) }) {
                admitted.0.push(name);
            }
        }
        Ok(admitted)
    }

    /// Checks it as the catalog that is to follow `before`.
    pub fn after(mut self, before: &Self) -> Result<Self> {
        const FIELD: &str = "entitlements_catalog";
        within_count(FIELD, self.0.len(), before.0.len())?;
        let mut seen = std::collections::HashSet::new();
        for (index, CatalogEntry { slug, .. }) in self.0.iter_mut().enumerate() {
            let is_old = before.0.iter().any(|it| it.slug == *slug);
            *slug = well_formed(&format!("{FIELD}[{index}].slug"), slug, is_old)?;
            let are_old_twins = is_old && before.0.iter().filter(|it| it.is(slug)).count() > 1;
            if !seen.insert(slug.to_ascii_lowercase()) && !are_old_twins {
                return Err(Error::invalid(FIELD, format_args!("lists '{slug}' twice")));
            }
        }
        Ok(self)
    }

    /// The first of `used` that this catalog lacks, or spells in another way.
    pub fn first_missing<'a>(&self, used: &'a Entitlements) -> Option<&'a str> {
        used.iter()
            .find(|slug| !self.0.is_empty() && self.0.iter().all(|entry| entry.slug != *slug))
    }
}

fn well_formed(field: &str, name: &str, is_old: bool) -> Result<String> {
    if is_old { Ok(name.into()) } else { entitlement(name).map_err(|it| Error::invalid(field, it)) }
}

fn within_count(field: &str, count: usize, before: usize) -> Result<()> {
    if count > MAX_COUNT.max(before) {
        return Err(Error::invalid(field, format_args!("must have at most {MAX_COUNT} entries")));
    }
    Ok(())
}
