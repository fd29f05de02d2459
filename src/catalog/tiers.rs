//! The tiers in which a product is sold. The API and the database call them policies.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::products::SetActive;
use super::{Catalog, Entitlements, Product};
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Done, Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{ProductId, TierId};
use crate::platform::input::{
    Days, LeaseSeconds, Metadata, Months, Name, Paging, Patch, Prose, Quantity, Rank, Seats,
    Seconds, Slug, set, twins,
};
use crate::platform::money::Amount;
use crate::self_license::{self, Limit};

const MAX_TIERS_A_PRODUCT: i64 = 1000;

record! {
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    #[schema(as = Policy)]
    pub struct Tier in "policies" {
        pub id: TierId,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        pub slug: Slug,
        pub name: Name,
        pub description: Prose,
        pub duration_seconds: Seconds,
        pub grace_seconds: Seconds,
        pub max_machines: Seats,
        /// The most that a buyer's `quantity` can be. Null is 1.
        pub max_quantity: Option<Quantity>,
        pub entitlements: Entitlements,
        pub is_trial: bool,
        /// In the smallest unit of the product's currency. Null is the product's price.
        pub price_value_override: Option<Amount> = "price_sats_override",
        /// The older name of `price_value_override`.
        price_sats_override: Option<Amount>,
        pub one_trial_each: bool,
        pub tier_rank: Option<Rank>,
        pub highlighted: bool,
        pub is_recurring: bool,
        pub renewal_period_days: Days,
        pub renewal_period_months: Months,
        pub grace_period_days: Days,
        pub trial_days: Days,
        pub lease_seconds: LeaseSeconds,
        pub seat_timeout_seconds: Seconds,
        pub updates_seconds: Seconds,
        pub updates_price: Option<Amount>,
        pub metadata: Metadata,
        /// An inactive policy is not sold, and is never the default.
        pub active: bool,
        /// Only the seller can issue a policy that is not public.
        pub public: bool,
        /// An archived policy is neither sold nor issued.
        pub archived: bool,
        pub created_at: Time,
        pub updated_at: Time,
    }
}

impl Tier {
    /// Which tier applies when none is named: `default`, else the oldest.
    pub const DEFAULT_FIRST: &str = "slug <> 'default', rowid";

    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products())
    }

    pub fn find(db: &Db<'_>, actor: &Actor, id: TierId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "policy")
    }

    pub fn load(db: &Db<'_>, id: Option<TierId>) -> Result<Option<Self>> {
        Select::all().with("id = ?", id).first(db)
    }

    /// How long its buyers use it before the first payment.
    pub fn free_days(&self) -> Days {
        if self.is_recurring { self.trial_days } else { Days::default() }
    }

    /// Its renewal period. Calendar months are rounded.
    pub fn period_in_days(&self) -> Days {
        self.renewal_period_days.max(self.renewal_period_months.in_days())
    }

    pub fn is_on_sale(&self) -> bool {
        self.active && self.public && !self.archived
    }

    pub fn most_quantity(&self) -> Quantity {
        self.max_quantity.unwrap_or(Quantity::ONE)
    }

    /// `None` stands for a product that has no tiers.
    pub fn check_quantity(tier: Option<&Self>, quantity: Quantity) -> Result<()> {
        match tier.map_or(Quantity::ONE, Self::most_quantity) {
            most if quantity <= most => Ok(()),
            Quantity::ONE => {
                Err(Error::invalid("quantity", "cannot be chosen: this tier is sold one at a time"))
            }
            most => Err(Error::invalid("quantity", format_args!("must be from 1 to {most}"))),
        }
    }

    fn check(&self) -> Result<()> {
        check_period(self)?;
        let problem = match self.max_machines.times(self.most_quantity()) {
            None => "would give a license over 1,000,000 seats",
            Some(Seats::UNLIMITED) if self.most_quantity() > Quantity::ONE => {
                "has nothing to multiply on a policy with unlimited seats"
            }
            Some(_) => return Ok(()),
        };
        Err(Error::invalid("max_quantity", problem))
    }

    /// A tier that the seller may put a license on.
    pub fn issuable(db: &Db<'_>, product_id: ProductId, slug: &Slug) -> Result<Self> {
        let tier: Self = (Select::all().with("product_id = ?", product_id).with("slug = ?", slug))
            .one(db, format_args!("policy '{slug}' on this product"))?;
        if tier.archived {
            return Err(Error::conflict(format_args!("the policy '{slug}' is archived")));
        }
        Ok(tier)
    }

    pub fn target(&self) -> Target {
        Target::new("policy", self.id).of_product(self.product_id)
    }

    fn is_sold(&self, db: &Db<'_>) -> Result<bool> {
        db.value(
            "SELECT EXISTS (SELECT 1 FROM licenses WHERE policy_id = ?1)
                 OR EXISTS (SELECT 1 FROM orders WHERE policy_id = ?1)
                 OR EXISTS (SELECT 1 FROM subscriptions WHERE next_plan ->> 'policy_id' = ?1)
                 OR EXISTS (SELECT 1 FROM ledger_policies WHERE id = ?1)",
            [self.id],
        )
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "product_slug": "pixel-paint",
    "slug": "pro",
    "name": "Pro",
    "max_machines": 3,
})))]
#[schema(as = NewPolicy)]
pub struct NewTier {
    pub product_slug: Slug,
    pub slug: Slug,
    pub name: Name,
    pub description: Option<Prose>,
    /// 0, the default, is perpetual.
    pub duration_seconds: Option<Seconds>,
    /// How long a license still validates after it expires.
    pub grace_seconds: Option<Seconds>,
    /// The default is 1. 0 is unlimited.
    pub max_machines: Option<Seats>,
    /// Lets a buyer choose a `quantity` up to this, which multiplies the price and the seats.
    pub max_quantity: Option<Quantity>,
    /// Must be in the product's catalog, if it has one.
    pub entitlements: Option<Entitlements>,
    pub is_trial: Option<bool>,
    /// Replaces the product's price, in the smallest unit of its currency. A free trial needs 0.
    pub price_value_override: Option<Amount>,
    /// The older name of `price_value_override`.
    pub price_sats_override: Option<Amount>,
    /// A machine or an e-mail address that has had a trial of the product gets none of this policy.
    pub one_trial_each: Option<bool>,
    pub tier_rank: Option<Rank>,
    pub highlighted: Option<bool>,
    /// A license then lasts `renewal_period_days` or `renewal_period_months`.
    pub is_recurring: Option<bool>,
    pub renewal_period_days: Option<Days>,
    /// Calendar months, counted from the first day: 31 January, 28 February, 31 March.
    pub renewal_period_months: Option<Months>,
    pub grace_period_days: Option<Days>,
    pub trial_days: Option<Days>,
    /// How long a lease lasts. The default is 7 days.
    pub lease_seconds: Option<LeaseSeconds>,
    /// A seat that has been silent for this long goes to the next machine. 0 is never.
    pub seat_timeout_seconds: Option<Seconds>,
    /// Sets a license's `updates_until`. 0 is no limit.
    pub updates_seconds: Option<Seconds>,
    /// What a perpetual license pays for as many updates again. The default is the policy's price.
    pub updates_price: Option<Amount>,
    pub metadata: Option<Metadata>,
    /// The default is true.
    pub public: Option<bool>,
}

impl NewTier {
    /// The tier that it would make. Nothing is stored.
    pub fn into_tier(self, product: &Product, now: Time) -> Result<Tier> {
        let price = twins(
            (self.price_value_override, "price_value_override"),
            (self.price_sats_override, "price_sats_override"),
        )?;
        let entitlements = self.entitlements.unwrap_or_default();
        let tier = Tier {
            id: TierId::random(),
            product_id: product.id,
            product_slug: product.slug.clone(),
            slug: self.slug,
            name: self.name,
            entitlements: product
                .entitlements_catalog
                .admit(&entitlements, &Entitlements::default())?,
            price_value_override: price,
            price_sats_override: price,
            max_machines: self.max_machines.unwrap_or(Seats::ONE),
            max_quantity: self.max_quantity,
            tier_rank: self.tier_rank,
            updates_price: self.updates_price,
            lease_seconds: self.lease_seconds.unwrap_or(LeaseSeconds::usual()),
            description: self.description.unwrap_or_default(),
            duration_seconds: self.duration_seconds.unwrap_or_default(),
            grace_seconds: self.grace_seconds.unwrap_or_default(),
            is_trial: self.is_trial.unwrap_or_default(),
            one_trial_each: self.one_trial_each.unwrap_or_default(),
            highlighted: self.highlighted.unwrap_or_default(),
            is_recurring: self.is_recurring.unwrap_or_default(),
            renewal_period_days: self.renewal_period_days.unwrap_or_default(),
            renewal_period_months: self.renewal_period_months.unwrap_or_default(),
            grace_period_days: self.grace_period_days.unwrap_or_default(),
            trial_days: self.trial_days.unwrap_or_default(),
            seat_timeout_seconds: self.seat_timeout_seconds.unwrap_or_default(),
            updates_seconds: self.updates_seconds.unwrap_or_default(),
            metadata: self.metadata.unwrap_or_default(),
            public: self.public.unwrap_or(true),
            active: true,
            archived: false,
            created_at: now,
            updated_at: now,
        };
        tier.check().map(|()| tier)
    }
}

/// Changes what is sold from now on, and no license that exists.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"max_machines": 5})))]
#[schema(as = PolicyEdit)]
pub struct TierEdit {
    pub slug: Option<Slug>,
    pub name: Option<Name>,
    pub description: Option<Prose>,
    pub duration_seconds: Option<Seconds>,
    pub grace_seconds: Option<Seconds>,
    pub max_machines: Option<Seats>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Quantity>)]
    pub max_quantity: Patch<Quantity>,
    pub entitlements: Option<Entitlements>,
    pub is_trial: Option<bool>,
    /// Null returns to the product's price.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Amount>)]
    pub price_value_override: Patch<Amount>,
    /// The older name of `price_value_override`.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Amount>)]
    pub price_sats_override: Patch<Amount>,
    pub one_trial_each: Option<bool>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Rank>)]
    pub tier_rank: Patch<Rank>,
    pub highlighted: Option<bool>,
    pub is_recurring: Option<bool>,
    /// Giving one kind of period clears the other.
    pub renewal_period_days: Option<Days>,
    pub renewal_period_months: Option<Months>,
    pub grace_period_days: Option<Days>,
    pub trial_days: Option<Days>,
    pub lease_seconds: Option<LeaseSeconds>,
    pub seat_timeout_seconds: Option<Seconds>,
    pub updates_seconds: Option<Seconds>,
    /// Null returns to the policy's price.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Amount>)]
    pub updates_price: Patch<Amount>,
    pub metadata: Option<Metadata>,
    pub active: Option<bool>,
    pub public: Option<bool>,
    pub archived: Option<bool>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"public": false})))]
pub struct SetPublic {
    pub public: bool,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"archived": true})))]
pub struct SetArchived {
    pub archived: bool,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TierFilter {
    pub product_id: Option<ProductId>,
    pub product_slug: Option<Slug>,
    pub archived: Option<bool>,
}

pub async fn list(
    permit: Permit<can::ReadTiers>,
    filter: TierFilter,
    paging: Paging,
) -> Result<Page<Tier>> {
    permit
        .read(move |db, actor| {
            Tier::visible(actor)
                .filter("product_id = ?", filter.product_id)
                .filter(Product::HAS_SLUG_SQL, filter.product_slug)
                .filter("archived = ?", filter.archived)
                .page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadTiers>, id: TierId) -> Result<Tier> {
    permit.read(move |db, actor| Tier::find(db, actor, id)).await
}

pub async fn create(permit: Permit<can::WriteTiers>, new: NewTier) -> Result<Tier> {
    permit
        .write(Action::PolicyCreate, new, |tx, actor, new| {
            let product = Product::find_by_slug(tx, actor, &new.product_slug)?;
            check_slug_is_free(tx, &product, &new.slug)?;
            if product.tiers().count(tx)? >= MAX_TIERS_A_PRODUCT {
                return Err(Error::conflict(format_args!(
                    "a product can have {MAX_TIERS_A_PRODUCT} policies at most"
                )));
            }
            self_license::check_room(tx, Limit::Tiers, || product.tiers().count(tx))?;
            if new.is_recurring == Some(true) {
                self_license::check_included(tx, Limit::Recurring)?;
            }
            let tier = new.into_tier(&product, tx.now)?;
            tx.insert(
                "policies",
                columns![tier =>
                    id, product_id, slug, name, description, duration_seconds, grace_seconds,
                    max_machines, max_quantity, entitlements, is_trial, price_sats_override,
                    one_trial_each, tier_rank, highlighted, is_recurring, renewal_period_days,
                    renewal_period_months, grace_period_days, trial_days, lease_seconds,
                    seat_timeout_seconds, updates_seconds, updates_price, metadata, public,
                    created_at, updated_at,
                ],
            )?;
            Ok(Outcome::Changed(tier.target(), tier))
        })
        .await
}

pub async fn edit(permit: Permit<can::WriteTiers>, id: TierId, edit: TierEdit) -> Result<Tier> {
    permit
        .write(Action::PolicyUpdate, edit, move |tx, actor, edit| {
            let before = Tier::find(tx, actor, id)?;
            let mut tier = before.clone();
            edit.apply(&mut tier)?;
            let product = Product::find(tx, actor, tier.product_id)?;
            let catalog =
                if tier.archived { &Catalog::default() } else { &product.entitlements_catalog };
            tier.entitlements = catalog.admit(&tier.entitlements, &before.entitlements)?;
            if tier == before {
                return Ok(Outcome::Unchanged(tier));
            }
            if tier.slug != before.slug {
                check_slug_is_free(tx, &product, &tier.slug)?;
            }
            tier.check()?;
            if tier.is_recurring && !before.is_recurring {
                self_license::check_included(tx, Limit::Recurring)?;
            }
            tier.updated_at = tx.now;
            tx.update(
                "policies",
                id,
                columns![tier =>
                    slug, name, description, duration_seconds, grace_seconds,
                    max_machines, entitlements, is_trial, price_sats_override,
                    tier_rank, highlighted, is_recurring, renewal_period_days,
                    grace_period_days, trial_days, metadata, active, public, archived,
                    updated_at, lease_seconds, seat_timeout_seconds, updates_seconds,
                    updates_price, renewal_period_months, one_trial_each, max_quantity,
                ],
            )?;
            Ok(Outcome::Changed(tier.target(), tier))
        })
        .await
}

impl TierEdit {
    fn apply(self, tier: &mut Tier) -> Result<()> {
        set(&mut tier.slug, self.slug);
        set(&mut tier.name, self.name);
        set(&mut tier.description, self.description);
        set(&mut tier.duration_seconds, self.duration_seconds);
        set(&mut tier.grace_seconds, self.grace_seconds);
        set(&mut tier.max_machines, self.max_machines);
        self.max_quantity.apply(&mut tier.max_quantity);
        set(&mut tier.entitlements, self.entitlements);
        set(&mut tier.is_trial, self.is_trial);
        let price = twins(
            (self.price_value_override.given(), "price_value_override"),
            (self.price_sats_override.given(), "price_sats_override"),
        )?;
        set(&mut tier.price_value_override, price);
        tier.price_sats_override = tier.price_value_override;
        set(&mut tier.one_trial_each, self.one_trial_each);
        self.tier_rank.apply(&mut tier.tier_rank);
        set(&mut tier.highlighted, self.highlighted);
        set(&mut tier.is_recurring, self.is_recurring);
        let (days, months) = (self.renewal_period_days, self.renewal_period_months);
        if days > Some(Days::default()) || months > Some(Months::default()) {
            (tier.renewal_period_days, tier.renewal_period_months) = Default::default();
        }
        set(&mut tier.renewal_period_days, days);
        set(&mut tier.renewal_period_months, months);
        set(&mut tier.grace_period_days, self.grace_period_days);
        set(&mut tier.trial_days, self.trial_days);
        set(&mut tier.lease_seconds, self.lease_seconds);
        set(&mut tier.seat_timeout_seconds, self.seat_timeout_seconds);
        set(&mut tier.updates_seconds, self.updates_seconds);
        self.updates_price.apply(&mut tier.updates_price);
        set(&mut tier.metadata, self.metadata);
        set(&mut tier.active, self.active);
        set(&mut tier.public, self.public);
        set(&mut tier.archived, self.archived);
        Ok(())
    }
}

pub async fn set_active(
    permit: Permit<can::WriteTiers>,
    id: TierId,
    input: SetActive,
) -> Result<Tier> {
    edit(permit, id, TierEdit { active: Some(input.active), ..TierEdit::default() }).await
}

pub async fn set_public(
    permit: Permit<can::WriteTiers>,
    id: TierId,
    input: SetPublic,
) -> Result<Tier> {
    edit(permit, id, TierEdit { public: Some(input.public), ..TierEdit::default() }).await
}

pub async fn set_archived(
    permit: Permit<can::WriteTiers>,
    id: TierId,
    input: SetArchived,
) -> Result<Tier> {
    edit(permit, id, TierEdit { archived: Some(input.archived), ..TierEdit::default() }).await
}

pub async fn delete(permit: Permit<can::WriteTiers>, id: TierId) -> Result<Done> {
    permit
        .write(Action::PolicyDelete, (), move |tx, actor, ()| {
            let tier = Tier::find(tx, actor, id)?;
            if tier.is_sold(tx)? {
                return Err(Error::conflict(
                    "licenses or orders refer to this policy; archive it instead",
                ));
            }
            Ok(Outcome::Changed(tier.target(), tx.delete("policies", id)?))
        })
        .await
}

fn check_slug_is_free(db: &Db<'_>, product: &Product, slug: &Slug) -> Result<()> {
    match product.tiers().with("slug = ?", slug).count(db)? {
        0 => Ok(()),
        _ => Err(Error::conflict(format_args!(
            "'{slug}' is taken by another policy of this product"
        ))
        .at("slug")),
    }
}

fn check_period(tier: &Tier) -> Result<()> {
    let problem = match (tier.renewal_period_days.into(), tier.renewal_period_months.into()) {
        (0, 0) if tier.is_recurring => {
            "must be at least 1 on a recurring policy, unless renewal_period_months is"
        }
        (1_i64.., 1_i64..) => "cannot be set together with renewal_period_months",
        _ => return Ok(()),
    };
    Err(Error::invalid("renewal_period_days", problem))
}
