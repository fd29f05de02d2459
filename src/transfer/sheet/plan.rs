//! Reading a whole file into the licenses that it would make, without writing anything.

use std::collections::hash_map::Entry as Slot;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::columns::{self, Field, plain};
use super::dates::{DateOrder, Reading};
use super::entries::Entry;
use super::{ImportOptions, Problem, table};
use crate::access::Actor;
use crate::billing::issue::default_tier;
use crate::catalog::{Plan, Product, Tier};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Slug, clip};

pub struct Placement {
    pub product: Product,
    pub tier: Option<Tier>,
    pub plan: Plan,
}

pub struct Planned {
    pub entry: Entry,
    pub place: Arc<Placement>,
    pub issued_at: Time,
    pub expires_at: Option<Time>,
}

pub struct Survey {
    pub header: Vec<String>,
    pub columns: BTreeMap<Field, usize>,
    pub new: Vec<Planned>,
    pub already_here: usize,
    pub problems: Vec<Problem>,
}

pub fn is_known(db: &Db<'_>, key_hash: [u8; 32]) -> Result<bool> {
    db.value("SELECT EXISTS (SELECT 1 FROM imported_keys WHERE key_hash = ?)", [key_hash])
}

pub fn survey(db: &Db<'_>, actor: &Actor, bytes: &[u8], options: &ImportOptions) -> Result<Survey> {
    let (text, mapping) = (
        table::text(bytes, options.encoding.as_deref())?,
        options.columns.clone().unwrap_or_default(),
    );
    let (header, rows) = table::split(&text, &mapping)?;
    let columns = columns::find(&header, &mapping)?;
    let (mut entries, mut problems) = (Vec::new(), Vec::new());
    for row in rows {
        match Entry::read(&row, header.len(), &columns) {
            Ok(entry) => entries.push(entry),
            Err(problem) => problems.push(Problem { line: row.line, problem }),
        }
    }
    let order = options.date_order.or_else(|| proven_order(&entries));
    let mut catalog = Catalog::for_entries(db, actor, options, &entries)?;
    let (mut new, mut already_here, mut lines) = (Vec::new(), 0, HashMap::new());
    for entry in entries {
        let line = entry.line;
        let planned = match lines.entry(entry.key_hash) {
            Slot::Occupied(first) => Err(format!("has the same key as line {}", first.get())),
            Slot::Vacant(slot) => {
                slot.insert(line);
                catalog.place(&entry)?.and_then(|place| {
                    date(entry, place, order, columns.contains_key(&Field::ExpiresAt), db.now)
                })
            }
        };
        match planned {
            Ok(planned) if is_known(db, planned.entry.key_hash)? => already_here += 1,
            Ok(planned) => new.push(planned),
            Err(problem) => problems.push(Problem { line, problem }),
        }
    }
    problems.sort_by_key(|problem| problem.line);
    Ok(Survey { header, columns, new, already_here, problems })
}

/// One date such as 25/03/2024 settles it for the file, unless another says the opposite.
fn proven_order(entries: &[Entry]) -> Option<DateOrder> {
    let readings = entries.iter().flat_map(|entry| [entry.issued_at, entry.expires_at]).flatten();
    let proven: HashSet<_> = readings.filter_map(Reading::proves).collect();
    proven.iter().next().copied().filter(|_| proven.len() == 1)
}

/// With a column for the expiry, a blank is never. Without one, the tier's duration applies.
fn date(
    entry: Entry,
    place: Arc<Placement>,
    order: Option<DateOrder>,
    has_expiry_column: bool,
    now: Time,
) -> Result<Planned, String> {
    let resolve = |reading: Option<Reading>| {
        let problem = match order {
            None => "does its date have the day or the month first? Give the date order: \
                     day-first or month-first"
                .into(),
            Some(order) => format!("its date is not {order}"),
        };
        reading.map(|reading| reading.under(order).ok_or(problem)).transpose()
    };
    let issued_at = resolve(entry.issued_at)?.unwrap_or(now);
    let expiry = if has_expiry_column {
        resolve(entry.expires_at)?
    } else {
        place.plan.terms.expiry_from(issued_at)
    };
    let expires_at = if entry.says_expired { Some(expiry.unwrap_or(now).min(now)) } else { expiry };
    Ok(Planned { entry, place, issued_at, expires_at })
}

type Placed = Result<Arc<Placement>, String>;

/// Finds products and tiers by slug or by name.
struct Catalog<'a> {
    db: &'a Db<'a>,
    products: Vec<Product>,
    /// What was chosen for the rows that name none, and whether the file names just one, which it
    /// then stands for.
    product: (Option<&'a Slug>, bool),
    tier_name: (Option<&'a Slug>, bool),
    placed: HashMap<(String, String), Placed>,
}

fn pick<T>(
    all: Vec<T>,
    names: fn(&T) -> [&str; 2],
    wanted: &str,
    (chosen, stands_for_any): (Option<&Slug>, bool),
) -> Option<T> {
    let by = |index: usize, text: &str| {
        let found: Vec<_> =
            (0..all.len()).filter(|&at| plain(names(&all[at])[index]) == plain(text)).collect();
        found.first().copied().filter(|_| found.len() == 1 && !text.is_empty())
    };
    let exact = |slug: &str| all.iter().position(|it| names(it)[0] == slug);
    let fallback =
        chosen.filter(|_| wanted.is_empty() || stands_for_any).and_then(|slug| exact(slug));
    let at = exact(wanted).or_else(|| by(0, wanted)).or_else(|| by(1, wanted)).or(fallback)?;
    all.into_iter().nth(at)
}

impl<'a> Catalog<'a> {
    fn for_entries(
        db: &'a Db<'a>,
        actor: &Actor,
        options: &'a ImportOptions,
        entries: &[Entry],
    ) -> Result<Self> {
        let products = Product::visible(actor).fetch(db)?;
        if options
            .product_slug
            .as_ref()
            .is_some_and(|slug| products.iter().all(|it| it.slug != *slug))
        {
            return Err(Error::invalid("product_slug", "there is no such product"));
        }
        let names_one = |name: fn(&Entry) -> &str| {
            entries.iter().map(name).filter(|it| !it.is_empty()).collect::<HashSet<_>>().len() <= 1
        };
        Ok(Self {
            db,
            products,
            product: (options.product_slug.as_ref(), names_one(|entry| &entry.product)),
            tier_name: (options.policy_slug.as_ref(), names_one(|entry| &entry.tier)),
            placed: HashMap::new(),
        })
    }

    fn place(&mut self, entry: &Entry) -> Result<Placed> {
        let names = (entry.product.clone(), entry.tier.clone());
        if !self.placed.contains_key(&names) {
            self.placed.insert(names.clone(), self.look_up(&names.0, &names.1)?);
        }
        Ok(self.placed[&names].clone())
    }

    fn look_up(&self, product: &str, tier_name: &str) -> Result<Placed> {
        let only_one = self
            .products
            .first()
            .filter(|_| self.products.len() == 1 && product.is_empty())
            .cloned();
        let Some(product) =
            pick(self.products.clone(), |it| [&it.slug, &it.name], product, self.product)
                .or(only_one)
        else {
            return Ok(Err(match product {
                "" => "names no product; choose one".into(),
                _ => {
                    format!("there is no product '{}'; create it, or choose one", clip(product, 60))
                }
            }));
        };
        let tier = match (tier_name, self.tier_name.0) {
            ("", None) => default_tier(self.db, &product)?,
            (_, chosen) => match pick(
                product.tiers().fetch(self.db)?,
                |it| [&it.slug, &it.name],
                tier_name,
                self.tier_name,
            ) {
                None => {
                    return Ok(Err(format!(
                        "{} has no tier '{}'",
                        product.slug,
                        clip(
                            chosen.filter(|_| tier_name.is_empty()).map_or(tier_name, |it| it),
                            60
                        )
                    )));
                }
                found => found,
            },
        };
        Ok(Ok(Arc::new(Placement { plan: Plan::of(&product, tier.as_ref()), product, tier })))
    }
}
