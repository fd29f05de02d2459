//! Merchant profiles, products, tiers and discount codes.

use serde_json::{Value, json};

use super::Import;
use super::source::Row;
use crate::access::AllowList;
use crate::catalog::codes::{CodeKind, CodeText};
use crate::catalog::profiles::{Color, Profile};
use crate::catalog::{Catalog, Entitlements, Product, Tier};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::{CodeId, ProductId, ProfileId, TierId};
use crate::platform::input::{
    Days, Email, HttpUrl, Metadata, Name, Prose, Rank, Seats, Seconds, Slug, clip, parse,
};
use crate::platform::money::{Amount, Currency};

pub fn prose(text: &str) -> Prose {
    text.parse().or_else(|_| clip(text, 4000).parse()).unwrap_or_default()
}

pub fn entitlements(row: &Row<'_>) -> Result<Entitlements> {
    parse::<Option<_>>(row.json("entitlements_json"))
        .map(Option::unwrap_or_default)
        .map_err(|error| error.at("entitlements_json"))
}

fn slug(row: &Row<'_>) -> Result<Slug> {
    row.text("slug").parse().map_err(|problem| Error::invalid("slug", problem))
}

fn name(row: &Row<'_>) -> String {
    row.line("name", 200).unwrap_or_else(|| row.text("slug"))
}

fn metadata(row: &Row<'_>) -> Metadata {
    parse(row.json("metadata_json")).unwrap_or_default()
}

pub fn profile(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    let id = if row.flag("is_default") {
        Profile::default_one(tx)?.id
    } else {
        row.if_valid("id").unwrap_or_else(ProfileId::random)
    };
    tx.run("INSERT OR IGNORE INTO merchant_profiles (id, created_at) VALUES (?, ?)", (id, tx.now))?;
    import.profiles.insert(row.text("id"), id);
    tx.update(
        "merchant_profiles",
        id,
        columns![
            name: row.if_valid::<Name>("name"),
            legal_name: row.if_valid::<Name>("legal_name"),
            support_url: row.if_valid::<HttpUrl>("support_url"),
            support_email: row.if_valid::<Email>("support_email"),
            brand_color: row.if_valid::<Color>("brand_color"),
            post_purchase_redirect_url: row.if_valid::<HttpUrl>("post_purchase_redirect_url"),
        ],
    )
    .map(|()| true)
}

pub fn product(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    let price_currency = row.maybe("price_currency")?.unwrap_or(Currency::SAT);
    let price_value = match row.number("price_value")? {
        Amount::ZERO if price_currency == Currency::SAT => row.number("price_sats")?,
        value => value,
    };
    let entry = |it: &Value| {
        json!({
            "slug": it["slug"],
            "name": it["name"].as_str().filter(|name| !name.trim().is_empty()),
            "description": it["description"],
        })
    };
    let entries: Value =
        row.json("entitlements_catalog_json").as_array().into_iter().flatten().map(entry).collect();
    let created_at = row.time("created_at")?.unwrap_or(tx.now);
    let catalog: Catalog = parse(entries).map_err(|error| error.at("entitlements_catalog_json"))?;
    let profile_id = import.profiles.get(&row.text("merchant_profile_id")).copied();
    tx.insert(
        "products",
        columns![
            price_currency, price_value, created_at,
            id: row.get::<ProductId>("id")?,
            slug: slug(row)?,
            name: name(row),
            description: prose(&row.text("description")),
            metadata: metadata(row),
            active: row.flag("active"),
            entitlements_catalog: catalog,
            merchant_profile_id: Profile::named_or_default(tx, profile_id)?.id,
            updated_at: row.time("updated_at")?.unwrap_or(created_at),
        ],
    )
    .map(|()| true)
}

pub fn tier(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let (tx, extra) = (import.tx, row.json("metadata_json"));
    let product = Product::load(tx, row.get("product_id")?)?;
    // Either column may hold the price, in the product's currency unless another is named.
    let currency = row.maybe("price_currency_override")?.unwrap_or(product.price_currency);
    let (older, newer) = ("price_sats_override", "price_value_override");
    let is_set = |column: &&str| row.maybe::<i64>(column).is_ok_and(|value| value.is_some());
    let by_trust = if currency == Currency::SAT { [older, newer] } else { [newer, older] };
    let price_sats_override =
        by_trust.into_iter().find(is_set).map(|column| row.number::<Amount>(column)).transpose()?;
    let is_priceable = currency == product.price_currency
        || price_sats_override.is_none_or(|price| price == Amount::ZERO);
    if !is_priceable {
        import.note(
            "policies are off sale, since their price is in another currency than their product's",
        );
    }
    if row.maybe::<i64>("tip_pct_bps")? > Some(0) {
        import.note("policies no longer send a tip");
    }
    let renewal_period_days: Days = row.number("renewal_period_days")?;
    let created_at = row.time("created_at")?.unwrap_or(tx.now);
    tx.insert(
        "policies",
        columns![
            renewal_period_days, created_at,
            id: row.get::<TierId>("id")?,
            product_id: product.id,
            slug: slug(row)?,
            name: name(row),
            description: prose(extra["description"].as_str().unwrap_or_default()),
            highlighted: extra["highlight"] == true,
            duration_seconds: row.number::<Seconds>("duration_seconds")?,
            grace_seconds: row.number::<Seconds>("grace_seconds")?,
            max_machines: row.number::<Seats>("max_machines")?,
            entitlements: entitlements(row)?,
            is_trial: row.flag("is_trial"),
            price_sats_override: price_sats_override.filter(|_| is_priceable),
            metadata: metadata(row),
            tier_rank: row.maybe::<i64>("tier_rank")?.and_then(|rank| Rank::try_from(rank).ok()),
            is_recurring: row.flag("is_recurring") && renewal_period_days > Days::default(),
            grace_period_days: row.number::<Days>("grace_period_days")?,
            trial_days: row.number::<Days>("trial_days")?,
            active: row.flag("active") && is_priceable,
            public: row.maybe::<bool>("public")?.unwrap_or(true),
            archived: row.time("archived_at")?.is_some(),
            updated_at: row.time("updated_at")?.unwrap_or(created_at),
        ],
    )
    .map(|()| true)
}

pub fn code(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    let (Some(code), Some(kind)) =
        (row.if_valid::<CodeText>("code"), CodeKind::named(&row.text("kind")))
    else {
        return Ok(false);
    };
    let mut policy_ids: Vec<TierId> =
        parse::<Option<_>>(row.json("applies_to_policy_ids_json"))?.unwrap_or_default();
    if policy_ids.is_empty() {
        policy_ids.extend(row.maybe::<TierId>("applies_to_policy_id")?);
    }
    let of_tier = Tier::load(tx, policy_ids.first().copied())?.map(|tier| tier.product_id);
    let product_id = row.maybe("applies_to_product_id")?.or(of_tier);
    if product_id.is_some_and(|id| Product::load(tx, id).is_err()) {
        return Ok(false);
    }
    let amount = if kind == CodeKind::FreeLicense { Amount::ZERO } else { row.number("amount")? };
    tx.insert(
        "discount_codes",
        columns![
            code, kind, product_id, amount,
            id: row.get::<CodeId>("id")?,
            policy_ids: AllowList(Some(policy_ids).filter(|ids| !ids.is_empty())),
            discount_currency: row.maybe("discount_currency")?.unwrap_or(Currency::SAT),
            max_uses: row.maybe::<i64>("max_uses")?,
            used_count: row.number::<i64>("used_count")?,
            expires_at: row.time("expires_at")?,
            referrer_label: row.if_valid::<Name>("referrer_label"),
            description: prose(&row.text("description")),
            featured: row.flag("featured"),
            active: row.flag("active"),
            created_at: row.time("created_at")?.unwrap_or(tx.now),
        ],
    )
    .map(|()| true)
}
