//! Merchant profiles, products, tiers and discount codes.

use serde_json::Value;

use super::Import;
use super::row::{End, Row};
use crate::access::AllowList;
use crate::catalog::codes::{CodeKind, CodeText};
use crate::catalog::profiles::{Color, Profile};
use crate::catalog::{Catalog, CatalogEntry, Entitlements, Product, Tier};
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::{CodeId, ProductId, ProfileId, TierId};
use crate::platform::input::{
    Days, Email, HttpUrl, Markdown, Metadata, Name, Prose, Rank, Seats, Seconds, Slug, clip, parse,
};
use crate::platform::money::{Amount, Currency};

/// Exactly as they were, since apps compare them.
pub fn entitlements(row: &Row<'_>) -> Result<Entitlements> {
    let (text, list) = (row.text("entitlements_json"), row.json("entitlements_json"));
    if list.is_null() && !matches!(text.trim(), "" | "null") {
        row.adjusted("entitlements_json", text, "is no list, and grants nothing");
    }
    parse::<Option<_>>(list)
        .map(Option::unwrap_or_default)
        .map_err(|error| error.at("entitlements_json"))
}

fn name(row: &Row<'_>, slug: &Slug) -> String {
    row.line("name", 200).unwrap_or_else(|| slug.to_string())
}

fn metadata(row: &Row<'_>) -> Metadata {
    let stored = row.json("metadata_json");
    let left_out = |_| {
        row.adjusted("metadata", &stored, "was left out");
        None
    };
    parse(stored.clone()).unwrap_or_else(left_out).unwrap_or_default()
}

fn catalog(row: &Row<'_>) -> Catalog {
    let entry = |it: &Value| {
        let text = |name: &str| it[name].as_str().unwrap_or_default();
        let slug = it["slug"].as_str().or(it.as_str())?;
        Some(CatalogEntry {
            name: [text("name"), slug, "Unnamed"]
                .iter()
                .find_map(|it| clip(it, 200).parse().ok())?,
            slug: slug.into(),
            description: row.prose("description", text("description")),
        })
    };
    let entries = row.json("entitlements_catalog_json");
    Catalog(entries.as_array().into_iter().flatten().filter_map(entry).collect())
}

/// A price below zero must not become a gift.
fn is_negative(row: &Row<'_>, column: &str) -> bool {
    row.maybe::<i64>(column).is_ok_and(|value| value.is_some_and(i64::is_negative))
}

pub fn profile(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    let id = if row.flag("is_default") {
        Profile::default_one(tx)?.id
    } else {
        row.parsed("id").unwrap_or_else(ProfileId::random)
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
    let currency = row.currency("price_currency", Currency::SAT);
    let price_currency = currency.unwrap_or(Currency::SAT);
    let in_sats =
        price_currency == Currency::SAT && row.maybe("price_value")?.unwrap_or(0) == 0_i64;
    let column = if in_sats { "price_sats" } else { "price_value" };
    let (price_value, (slug, original_slug)) =
        (row.number::<Amount>(column)?, import.slugs.claim(row));
    let is_priceable = currency.is_some() && !is_negative(row, column);
    if !is_priceable {
        row.adjusted("slug", &slug, "is off sale, until you give it a price");
    }
    let created_at = row.time("created_at")?.unwrap_or(tx.now);
    let profile_id = import.profiles.get(&row.text("merchant_profile_id")).copied();
    tx.insert(
        "products",
        columns![
            price_currency, price_value, created_at, slug, original_slug,
            id: row.get::<ProductId>("id")?,
            name: name(row, &slug),
            description: row.prose::<Markdown>("description", &row.text("description")),
            metadata: metadata(row),
            active: row.flag("active") && is_priceable,
            entitlements_catalog: catalog(row),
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
    let currency = row.currency("price_currency_override", product.price_currency);
    let (older, newer) = ("price_sats_override", "price_value_override");
    let is_set = |column: &&str| row.maybe::<i64>(column).is_ok_and(|value| value.is_some());
    let by_trust = if currency == Some(Currency::SAT) { [older, newer] } else { [newer, older] };
    let column = by_trust.into_iter().find(is_set);
    let price_sats_override = column.map(|column| row.number::<Amount>(column)).transpose()?;
    let is_priceable = !column.is_some_and(|column| is_negative(row, column))
        && (currency == Some(product.price_currency)
            || price_sats_override.is_none_or(|price| price == Amount::ZERO));
    if !is_priceable {
        import.note("policies are off sale, since their price is negative or in another currency");
    }
    if row.maybe::<i64>("tip_pct_bps")? > Some(0) {
        import.note("policies no longer send a tip");
    }
    let renewal_period_days: Days = row.number("renewal_period_days")?;
    let ((slug, original_slug), description) = (import.slugs.claim(row), &extra["description"]);
    let rank = row.maybe::<i64>("tier_rank")?.map(|_| row.number::<Rank>("tier_rank"));
    let created_at = row.time("created_at")?.unwrap_or(tx.now);
    tx.insert(
        "policies",
        columns![
            renewal_period_days, created_at, slug, original_slug,
            id: row.get::<TierId>("id")?,
            product_id: product.id,
            name: name(row, &slug),
            description: row.prose::<Prose>("description", description.as_str().unwrap_or("")),
            highlighted: extra["highlight"] == true,
            duration_seconds: row.number::<Seconds>("duration_seconds")?,
            grace_seconds: row.number::<Seconds>("grace_seconds")?,
            max_machines: row.number::<Seats>("max_machines")?,
            entitlements: entitlements(row)?,
            is_trial: row.flag("is_trial"),
            price_sats_override: price_sats_override.filter(|_| is_priceable),
            metadata: metadata(row),
            tier_rank: rank.transpose()?,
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
    let (Some(code), Some(kind), Some(discount_currency)) = (
        row.if_valid::<CodeText>("code"),
        CodeKind::named(&row.text("kind")),
        row.currency("discount_currency", Currency::SAT),
    ) else {
        return Ok(false);
    };
    if tx.value("SELECT EXISTS (SELECT 1 FROM discount_codes WHERE code = ?)", [&code])? {
        row.adjusted("code", &code, "was left out, since another differs from it only by case");
        return Ok(false);
    }
    let (expires_at, is_sound) = match row.end("expires_at") {
        None => (None, true),
        Some(End::At(end) | End::Day(end)) => (Some(end), true),
        Some(End::Unreadable) => (None, false),
    };
    let is_sound = is_sound && !is_negative(row, "amount");
    if !is_sound {
        row.adjusted("code", &code, "is switched off, until you mend its amount or its expiry");
    }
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
            code, kind, product_id, amount, discount_currency, expires_at,
            id: row.get::<CodeId>("id")?,
            policy_ids: AllowList(Some(policy_ids).filter(|ids| !ids.is_empty())),
            max_uses: row.maybe::<i64>("max_uses")?,
            used_count: row.maybe::<i64>("used_count")?.unwrap_or(0),
            referrer_label: row.if_valid::<Name>("referrer_label"),
            description: row.prose::<Prose>("description", &row.text("description")),
            featured: row.flag("featured"),
            active: row.flag("active") && is_sound,
            created_at: row.time("created_at")?.unwrap_or(tx.now),
        ],
    )
    .map(|()| true)
}
