//! All allow-lists as one YAML file, for `keysat acl`.

mod read;

use std::fmt::Write;

use serde_json::json;

use super::api_keys::ApiKey;
use super::{AllowList, Outcome, Permit, ProductSlugs, can};
use crate::app::Db;
use crate::audit::{Action, Target};
use crate::db::{Execute, Select, columns};
use crate::error::Result;
use crate::providers::ProviderKind;

/// What a file asks for one key.
struct Entry {
    key: ApiKey,
    products: Option<ProductSlugs>,
    providers: AllowList<ProviderKind>,
}

fn live_keys(db: &Db<'_>) -> Result<Vec<ApiKey>> {
    Select::all().only("revoked_at IS NULL").fetch(db)
}

pub async fn get(permit: Permit<can::Govern>) -> Result<String> {
    let keys = permit.read(|db, _| live_keys(db)).await?;
    let mut text =
        "# null is all, and [] is none. A key that is left out keeps its lists.\nkeys:\n"
            .to_owned();
    for ApiKey { id, label, products, providers, .. } in keys {
        // JSON is YAML too, and its quotes keep a slug such as 1.10 from becoming a number.
        let (products, providers) = (json!(products), json!(providers));
        let _ = writeln!(
            text,
            "  {id}: # {label}\n    products: {products}\n    providers: {providers}"
        );
    }
    Ok(text)
}

/// Returns how many keys the file would change.
pub async fn validate(permit: Permit<can::Govern>, text: String) -> Result<usize> {
    permit.read(move |db, _| Ok(changes(db, &text)?.len())).await
}

/// Applies the whole file or none of it, and returns how many keys changed.
pub async fn set(permit: Permit<can::Govern>, text: String) -> Result<usize> {
    permit
        .write(Action::AclSet, json!({"file": text}), move |tx, _, _| {
            let changes = changes(tx, &text)?;
            for Entry { key, products, providers } in &changes {
                let product_ids = ProductSlugs::resolve(tx, products.as_ref())?;
                tx.update("api_keys", key.id, columns![product_ids, providers])?;
            }
            Ok(match changes.len() {
                0 => Outcome::Unchanged(0),
                count => Outcome::Changed(Target::new("acl", "keys"), count),
            })
        })
        .await
}

fn changes(db: &Db<'_>, text: &str) -> Result<Vec<Entry>> {
    let mut entries = read::entries(db, text)?;
    entries.retain(|entry| {
        entry.products != entry.key.products || entry.providers != entry.key.providers
    });
    Ok(entries)
}
