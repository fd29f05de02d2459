//! Which of our products and tiers a file's are. Two of its products become one only if asked.

use std::collections::{BTreeMap, BTreeSet};

use super::ImportOptions;
use super::cells::folded;
use super::columns::NONE;
use super::report::Match;
use crate::access::Actor;
use crate::billing::issue::default_tier;
use crate::catalog::{Plan, Product, Tier};
use crate::platform::app::Db;
use crate::platform::error::{Error, Result};

/// As the file has them. Each may be empty.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Named {
    pub product: String,
    pub product_id: String,
    pub tier: String,
    pub tier_id: String,
}

pub struct Placement {
    pub product: Product,
    pub tier: Option<Tier>,
    pub plan: Plan,
    /// Whether the file says which tier, so that it can differ from a license's.
    pub is_tier_named: bool,
}

pub enum Placed {
    At(Box<Placement>),
    LeftOut,
    Unknown(String),
}

/// By slug, or else by a name or slug that only one of them has.
fn pick<'a, T>(all: &'a [T], names: fn(&T) -> [&str; 2], wanted: &str) -> Option<&'a T> {
    let by = |index: usize| {
        let mut found = all.iter().filter(|it| folded(names(it)[index]) == folded(wanted));
        found.next().filter(|_| found.next().is_none())
    };
    all.iter().find(|it| names(it)[0] == wanted).or_else(|| by(0)).or_else(|| by(1))
}

fn chosen<'a>(choices: Option<&'a BTreeMap<String, String>>, labels: &[&str]) -> Option<&'a str> {
    let find = |label: &&str| choices?.iter().find(|(it, _)| folded(it) == folded(label));
    labels.iter().find_map(find).map(|(_, slug)| slug.as_str())
}

/// How many different ones there are, other than none.
fn count(texts: impl Iterator<Item: AsRef<str>>) -> usize {
    let distinct: BTreeSet<_> = texts.map(|text| folded(text.as_ref())).collect();
    distinct.iter().filter(|text| !text.is_empty()).count()
}

impl Named {
    fn tier_label(&self) -> &str {
        if self.tier.is_empty() { &self.tier_id } else { &self.tier }
    }
}

struct Catalog<'a> {
    db: &'a Db<'a>,
    options: &'a ImportOptions,
    products: Vec<Product>,
    named: Vec<&'a Named>,
    /// What each one's product is called in a report and in the options.
    labels: Vec<String>,
    /// Our product of that name, for each.
    namesakes: Vec<Option<usize>>,
}

impl<'a> Catalog<'a> {
    fn new(
        db: &'a Db<'a>,
        products: Vec<Product>,
        options: &'a ImportOptions,
        named: Vec<&'a Named>,
    ) -> Self {
        let mut ids = BTreeMap::<_, BTreeSet<_>>::new();
        for it in named.iter().filter(|it| !it.product_id.is_empty()) {
            ids.entry(folded(&it.product)).or_default().insert(&it.product_id);
        }
        let label = |Named { product, product_id, .. }: &&Named| match ids.get(&folded(product)) {
            _ if product.is_empty() => product_id.clone(),
            Some(ids) if ids.len() > 1 => format!("{product} ({product_id})"),
            _ => product.clone(),
        };
        let namesake = |it: &&Named| {
            let by_id = || products.iter().find(|own| own.id.to_string() == it.product_id);
            let name = if it.product.is_empty() { &it.product_id } else { &it.product };
            let found = pick(&products, |it| [&it.slug, &it.name], name).or_else(by_id)?;
            products.iter().position(|own| own.id == found.id)
        };
        let labels = named.iter().map(label).collect();
        let namesakes = named.iter().map(namesake).collect();
        Self { db, options, products, named, labels, namesakes }
    }

    fn by_slug(&self, field: &str, slug: &str) -> Result<&Product> {
        let found = self.products.iter().find(|it| it.slug.eq_ignore_ascii_case(slug));
        found.ok_or_else(|| Error::invalid(field, "there is no such product"))
    }

    fn product(&self, at: usize, names_one: bool) -> Result<Result<&Product, Placed>> {
        let (named, label) = (self.named[at], &self.labels[at]);
        let choices = self.options.products.as_ref();
        if let Some(slug) = chosen(choices, &[label, &named.product_id, &named.product]) {
            let product = self.by_slug("products", slug);
            return if slug == NONE && product.is_err() {
                Ok(Err(Placed::LeftOut))
            } else {
                product.map(Ok)
            };
        }
        if let Some(own) = self.namesakes[at] {
            let alike = self.named.iter().zip(&self.namesakes).filter(|(_, it)| **it == Some(own));
            if count(alike.map(|(it, _)| &it.product_id)) > 1 {
                let problem =
                    format!("'{label}' is one of several products of that name; match it");
                return Ok(Err(Placed::Unknown(problem)));
            }
            return Ok(Ok(&self.products[own]));
        }
        let given = self.options.product_slug.as_ref().map(|it| self.by_slug("product_slug", it));
        // A number tells us nothing, but another name may be another product.
        let only =
            self.products.first().filter(|_| self.products.len() == 1 && named.product.is_empty());
        let fallback = given.transpose()?.or(only).filter(|_| names_one || label.is_empty());
        Ok(fallback.ok_or_else(|| {
            Placed::Unknown(match label.as_str() {
                "" => "names no product; choose one".into(),
                _ => format!("there is no product '{label}'; create it, or match it to one"),
            })
        }))
    }

    fn tier(&self, at: usize, product: &Product) -> Result<Placed> {
        let (named, label) = (self.named[at], self.named[at].tier_label());
        let tiers = product.tiers().fetch(self.db)?;
        let both = format!("{}/{label}", self.labels[at]);
        let told = chosen(self.options.tiers.as_ref(), &[&both, label]);
        let find = |name: &str| pick(&tiers, |it| [&it.slug, &it.name], name);
        let siblings = self.named.iter().zip(&self.labels).filter(|it| *it.1 == self.labels[at]);
        let names_one = label.is_empty() || count(siblings.map(|(it, _)| it.tier_label())) == 1;
        let given = self.options.policy_slug.as_deref().filter(|_| names_one);
        let own = find(told.unwrap_or(label));
        let tier = match (own, told.or(given)) {
            (Some(tier), _) => Ok(Some(tier.clone())),
            (None, Some(slug)) => find(slug).cloned().map(Some).ok_or(slug),
            // An id tells us nothing, and matters only if there is a choice on both sides.
            _ if named.tier.is_empty() && (names_one || tiers.len() <= 1) => {
                Ok(default_tier(self.db, product)?)
            }
            _ => Err(label),
        };
        Ok(match tier {
            Err(name) => Placed::Unknown(format!(
                "{} has no tier '{name}'; create it, or match it to one",
                product.slug
            )),
            Ok(tier) => Placed::At(Box::new(Placement {
                plan: Plan::of(product, tier.as_ref()),
                product: product.clone(),
                is_tier_named: own.is_some() && !label.is_empty(),
                tier,
            })),
        })
    }
}

/// In the order of `places`, which have their numbers of rows.
pub fn place(
    db: &Db<'_>,
    actor: &Actor,
    options: &ImportOptions,
    places: &[(Named, usize)],
) -> Result<(Vec<Placed>, Vec<Match>)> {
    let named = places.iter().map(|(named, _)| named).collect();
    let catalog = Catalog::new(db, Product::visible(actor).fetch(db)?, options, named);
    options.product_slug.as_ref().map(|slug| catalog.by_slug("product_slug", slug)).transpose()?;
    let names_one = count(catalog.labels.iter()) <= 1;
    let find = |(at, (named, rows)): (usize, &(Named, usize))| {
        let product = catalog.product(at, names_one)?;
        let product_slug = product.as_ref().ok().map(|it| it.slug.clone());
        let found = product.map_or_else(Ok, |product| catalog.tier(at, product))?;
        let tier = if let Placed::At(it) = &found { it.tier.as_ref() } else { None };
        let shown = Match {
            product: catalog.labels[at].clone(),
            tier: named.tier_label().into(),
            rows: *rows,
            product_slug,
            policy_slug: tier.map(|it| it.slug.clone()),
        };
        Ok((found, shown))
    };
    places.iter().enumerate().map(find).collect()
}
