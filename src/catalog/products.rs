//! Products, as the seller manages them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::pictures::{Pictures, pictures_where};
use super::profiles::Profile;
use super::{Catalog, Tier, price};
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Done, Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{ProductId, ProfileId};
use crate::platform::input::{Markdown, Metadata, Name, Paging, Slug, set};
use crate::platform::money::{Amount, Currency};
use crate::self_license::{self, Limit};

record! {
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    pub struct Product in "products" {
        pub id: ProductId,
        pub slug: Slug,
        pub name: Name,
        pub description: Markdown,
        /// What a buyer is told to do after paying. Empty is the usual advice.
        pub next_steps: Markdown,
        pub pictures: Pictures = pictures_where!("product_id = products.id"),
        pub price_currency: Currency,
        pub price_value: Amount,
        /// The older name of `price_value`.
        pub price_sats: Amount = "price_value",
        pub entitlements_catalog: Catalog,
        pub metadata: Metadata,
        pub merchant_profile_id: ProfileId,
        /// Whether it is on sale. Sold licenses validate either way.
        pub active: bool,
        pub created_at: Time,
        pub updated_at: Time,
    }
}

impl Product {
    /// For rows of other tables that have a `product_id`: the slug, and a condition on it.
    pub const SLUG_SQL: &str = "(SELECT slug FROM products WHERE products.id = product_id)";
    pub const HAS_SLUG_SQL: &str = "product_id = (SELECT id FROM products WHERE slug = ?)";

    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("id", actor.products())
    }

    pub fn find(db: &Db<'_>, actor: &Actor, id: ProductId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "product")
    }

    /// For a caller whose right to it is already established.
    pub fn load(db: &Db<'_>, id: ProductId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "product")
    }

    pub fn find_by_slug(db: &Db<'_>, actor: &Actor, slug: &Slug) -> Result<Self> {
        Self::visible(actor).with("slug = ?", slug).one(db, format_args!("product '{slug}'"))
    }

    /// Every tier, oldest first.
    pub fn tiers(&self) -> Select<'_, Tier> {
        Select::all().with("product_id = ?", self.id)
    }

    pub fn target(&self) -> Target {
        Target::new("product", self.id).of_product(self.id)
    }

    fn is_sold(&self, db: &Db<'_>) -> Result<bool> {
        db.value(
            "SELECT EXISTS (SELECT 1 FROM licenses WHERE product_id = ?1)
                 OR EXISTS (SELECT 1 FROM orders WHERE product_id = ?1)",
            [self.id],
        )
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "slug": "pixel-paint",
    "name": "Pixel Paint",
    "price_currency": "SAT",
    "price_value": 50000,
})))]
pub struct NewProduct {
    pub slug: Slug,
    pub name: Name,
    pub description: Option<Markdown>,
    /// What a buyer is told to do after paying.
    pub next_steps: Option<Markdown>,
    /// The default is `SAT`.
    pub price_currency: Option<Currency>,
    /// In the currency's smallest unit. Either this or `price_sats` is required.
    pub price_value: Option<Amount>,
    /// The older way to give a price in `SAT`.
    pub price_sats: Option<Amount>,
    pub entitlements_catalog: Option<Catalog>,
    pub metadata: Option<Metadata>,
    /// Any but the default profile needs the master key, as does moving a product.
    pub merchant_profile_id: Option<ProfileId>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"price_value": 60000})))]
pub struct ProductEdit {
    /// Can change only until the first sale, since apps send it when they validate.
    pub slug: Option<Slug>,
    pub name: Option<Name>,
    pub description: Option<Markdown>,
    pub next_steps: Option<Markdown>,
    pub price_currency: Option<Currency>,
    pub price_value: Option<Amount>,
    pub price_sats: Option<Amount>,
    pub entitlements_catalog: Option<Catalog>,
    pub metadata: Option<Metadata>,
    /// Any but the default profile needs the master key, as does moving a product.
    pub merchant_profile_id: Option<ProfileId>,
    pub active: Option<bool>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"active": false})))]
pub struct SetActive {
    pub active: bool,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ProductFilter {
    pub slug: Option<Slug>,
    pub active: Option<bool>,
}

pub async fn list(
    permit: Permit<can::ReadProducts>,
    filter: ProductFilter,
    paging: Paging,
) -> Result<Page<Product>> {
    permit
        .read(move |db, actor| {
            Product::visible(actor)
                .filter("slug = ?", filter.slug)
                .filter("active = ?", filter.active)
                .page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadProducts>, id: ProductId) -> Result<Product> {
    permit.read(move |db, actor| Product::find(db, actor, id)).await
}

pub async fn create(permit: Permit<can::CreateProducts>, new: NewProduct) -> Result<Product> {
    permit
        .write(Action::ProductCreate, new, |tx, actor, new| {
            let catalog = new.entitlements_catalog.unwrap_or_default().after(&Catalog::default())?;
            let currency = new.price_currency.unwrap_or(Currency::SAT);
            let value = price::reconcile(currency, new.price_value, new.price_sats)?
                .ok_or_else(|| Error::invalid("price_value", "is required (or price_sats)"))?;
            check_slug_is_free(tx, &new.slug)?;
            self_license::check_room(tx, Limit::Products, || Select::<Product>::all().count(tx))?;
            let profile = Profile::named_or_default(tx, new.merchant_profile_id)?;
            if !profile.is_default {
                actor.require_master("choosing where a product's money goes")?;
            }
            check_slug_keeps_its_payee(tx, actor, &new.slug, profile.id)?;
            let id = ProductId::random();
            tx.insert(
                "products",
                columns![new =>
                    slug, name,
                    id: id,
                    price_currency: currency,
                    price_value: value,
                    merchant_profile_id: profile.id,
                    description: new.description.unwrap_or_default(),
                    next_steps: new.next_steps.unwrap_or_default(),
                    entitlements_catalog: catalog,
                    metadata: new.metadata.unwrap_or_default(),
                    created_at: tx.now,
                    updated_at: tx.now,
                ],
            )?;
            let product = Product::find(tx, actor, id)?;
            Ok(Outcome::Changed(product.target(), product))
        })
        .await
}

pub async fn edit(
    permit: Permit<can::WriteProducts>,
    id: ProductId,
    edit: ProductEdit,
) -> Result<Product> {
    permit
        .write(Action::ProductUpdate, edit, move |tx, actor, edit| {
            let before = Product::find(tx, actor, id)?;
            let mut product = before.clone();
            set(&mut product.price_currency, edit.price_currency);
            let value =
                price::reconcile(product.price_currency, edit.price_value, edit.price_sats)?;
            if product.price_currency != before.price_currency {
                check_currency_change(tx, &product, value)?;
            }
            set(&mut product.price_value, value);
            set(&mut product.slug, edit.slug);
            set(&mut product.name, edit.name);
            set(&mut product.description, edit.description);
            set(&mut product.next_steps, edit.next_steps);
            let catalog =
                edit.entitlements_catalog.map(|it| it.after(&before.entitlements_catalog));
            set(&mut product.entitlements_catalog, catalog.transpose()?);
            set(&mut product.metadata, edit.metadata);
            set(&mut product.active, edit.active);
            if let Some(id) =
                edit.merchant_profile_id.filter(|id| *id != before.merchant_profile_id)
            {
                actor.require_master("choosing where a product's money goes")?;
                product.merchant_profile_id = Profile::load(tx, id)?.id;
            }
            if product == before {
                return Ok(Outcome::Unchanged(product));
            }
            if product.slug != before.slug {
                check_rename(tx, &product)?;
                check_slug_keeps_its_payee(tx, actor, &product.slug, product.merchant_profile_id)?;
            }
            check_catalog_covers_tiers(tx, &product)?;
            tx.update(
                "products",
                id,
                columns![product =>
                    slug, name, description, next_steps, price_currency, price_value,
                    entitlements_catalog, metadata, active, merchant_profile_id,
                    updated_at: tx.now,
                ],
            )?;
            Ok(Outcome::Changed(product.target(), Product::find(tx, actor, id)?))
        })
        .await
}

pub async fn set_active(
    permit: Permit<can::WriteProducts>,
    id: ProductId,
    input: SetActive,
) -> Result<Product> {
    edit(permit, id, ProductEdit { active: Some(input.active), ..ProductEdit::default() }).await
}

/// Takes the product's tiers with it.
pub async fn delete(permit: Permit<can::WriteProducts>, id: ProductId) -> Result<Done> {
    permit
        .write(Action::ProductDelete, (), move |tx, actor, ()| {
            let product = Product::find(tx, actor, id)?;
            if product.is_sold(tx)? {
                return Err(Error::conflict(
                    "this product has licenses or orders, which are kept for ever; deactivate it \
                     instead",
                ));
            }
            if tx.value("SELECT EXISTS (SELECT 1 FROM releases WHERE product_id = ?)", [id])? {
                return Err(Error::conflict("this product has releases; delete them first"));
            }
            let sql = "SELECT EXISTS (SELECT 1 FROM discount_codes WHERE required_product_id = ?)";
            if tx.value(sql, [id])? {
                return Err(Error::conflict(
                    "a discount code is for its owners; delete that first",
                ));
            }
            Ok(Outcome::Changed(product.target(), tx.delete("products", id)?))
        })
        .await
}

fn check_slug_is_free(db: &Db<'_>, slug: &Slug) -> Result<()> {
    match Select::<Product>::all().with("slug = ?", slug).count(db)? {
        0 => Ok(()),
        _ => Err(Error::conflict(format_args!("'{slug}' is taken by another product")).at("slug")),
    }
}

/// Buy links outlive a rename or a delete, so whoever takes their slug gets their buyers' money.
fn check_slug_keeps_its_payee(
    db: &Db<'_>,
    actor: &Actor,
    slug: &Slug,
    payee: ProfileId,
) -> Result<()> {
    let sql =
        "SELECT EXISTS (SELECT 1 FROM former_slugs WHERE slug = ? AND merchant_profile_id <> ?)";
    if db.value(sql, (slug, payee))? {
        let what = format!("'{slug}' was the address of another merchant profile, so taking it");
        actor.require_master(&what)?;
    }
    Ok(())
}

fn check_rename(db: &Db<'_>, product: &Product) -> Result<()> {
    let is_shipped =
        "SELECT EXISTS (SELECT 1 FROM releases WHERE product_id = ? AND status <> 'draft')";
    if product.is_sold(db)? || db.value(is_shipped, [product.id])? {
        let message = "cannot change after a sale or a release: buyers' apps send it, and would \
                       be locked out";
        return Err(Error::conflict(message).at("slug"));
    }
    check_slug_is_free(db, &product.slug)
}

/// 50,000 sats must not turn into 500 dollars unnoticed.
fn check_currency_change(db: &Db<'_>, product: &Product, new_value: Option<Amount>) -> Result<()> {
    if new_value.is_none() {
        return Err(Error::invalid("price_value", "is required when price_currency changes"));
    }
    match product.tiers().only("price_sats_override > 0 OR updates_price > 0").first(db)? {
        None => Ok(()),
        Some(tier) => Err(Error::conflict(format_args!(
            "the policy '{}' has a price in the old currency; clear that price first",
            tier.slug
        ))
        .at("price_currency")),
    }
}

fn check_catalog_covers_tiers(db: &Db<'_>, product: &Product) -> Result<()> {
    for tier in product.tiers().only("NOT archived").fetch(db)? {
        if let Some(slug) = product.entitlements_catalog.first_missing(&tier.entitlements) {
            let message = format!("lacks '{slug}', which the policy '{}' grants", tier.slug);
            return Err(Error::conflict(message).at("entitlements_catalog"));
        }
    }
    Ok(())
}
