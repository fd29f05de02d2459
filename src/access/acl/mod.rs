//! All allow-lists as one YAML file, for `keysat acl`.

mod read;

use std::fmt::Write;

use serde_json::json;

use super::admins::Admin;
use super::api_keys::ApiKey;
use super::{AllowList, Outcome, Permit, ProductSlugs, can};
use crate::audit::{Action, Target};
use crate::platform::app::Db;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::money::ProviderKind;

const SECTIONS: [&str; 2] = ["keys", "admins"];

/// A key or an admin, with its lists.
#[derive(Clone, PartialEq)]
struct Entry {
    section: &'static str,
    table: &'static str,
    id: String,
    /// What the file calls it: a key's id, or an admin's name.
    name: String,
    label: String,
    products: Option<ProductSlugs>,
    providers: AllowList<ProviderKind>,
}

fn current(db: &Db<'_>) -> Result<Vec<Entry>> {
    let keys =
        Select::<ApiKey>::all().only("revoked_at IS NULL").fetch(db)?.into_iter().map(|key| {
            Entry {
                section: "keys",
                table: "api_keys",
                id: key.id.to_string(),
                name: key.id.to_string(),
                label: format!(" # {}", key.label),
                products: key.products,
                providers: key.providers,
            }
        });
    let admins = Admin::others(db)?.into_iter().map(|admin| Entry {
        section: "admins",
        table: "admins",
        id: admin.id.to_string(),
        name: admin.name.to_string(),
        label: String::new(),
        products: admin.products,
        providers: admin.providers,
    });
    Ok(keys.chain(admins).collect())
}

pub async fn get(permit: Permit<can::Govern>) -> Result<String> {
    let entries = permit.read(|db, _| current(db)).await?;
    let mut text =
        "# null is all, and [] is none. Whoever is left out keeps their lists.\n".to_owned();
    for section in SECTIONS {
        let _ = writeln!(text, "{section}:");
        for entry in entries.iter().filter(|entry| entry.section == section) {
            // JSON is YAML too, and its quotes keep a slug such as 1.10 from becoming a number.
            let (name, products, providers) =
                (json!(entry.name), json!(entry.products), json!(entry.providers));
            let _ = writeln!(
                text,
                "  {name}:{}\n    products: {products}\n    providers: {providers}",
                entry.label
            );
        }
    }
    Ok(text)
}

/// Returns how many entries the file would change.
pub async fn validate(permit: Permit<can::Govern>, text: String) -> Result<usize> {
    permit.read(move |db, _| Ok(changes(db, &text)?.len())).await
}

/// Applies the whole file or none of it, and returns how many entries changed.
pub async fn set(permit: Permit<can::Govern>, text: String) -> Result<usize> {
    permit
        .write(Action::AclSet, json!({"file": text}), move |tx, _, _| {
            let changes = changes(tx, &text)?;
            for Entry { table, id, products, providers, .. } in &changes {
                let product_ids = ProductSlugs::resolve(tx, products.as_ref())?;
                tx.update(table, id, columns![product_ids, providers])?;
            }
            Ok(match changes.len() {
                0 => Outcome::Unchanged(0),
                count => Outcome::Changed(Target::new("acl", "file"), count),
            })
        })
        .await
}

fn changes(db: &Db<'_>, text: &str) -> Result<Vec<Entry>> {
    let current = current(db)?;
    let mut entries = read::entries(db, text, &current)?;
    entries.retain(|entry| !current.contains(entry));
    Ok(entries)
}
