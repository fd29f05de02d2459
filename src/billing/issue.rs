//! Licenses that the seller hands out.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::edit::check_has_time;
use super::ledger::{Opening, Origin};
use super::stored::Draft;
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::catalog::{Entitlements, Plan, Product, SentSlug, Tier};
use crate::licensing::licenses::IssuedLicense;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::input::{
    BatchSize, Email, Npub, Prose, Quantity, Seats, Seconds, Slug, set, twins, within_century,
};
use crate::platform::money::Amount;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "product_slug": "pixel-paint", "policy_slug": "pro", "buyer_email": "buyer@example.com",
})))]
pub struct NewLicense {
    #[schema(value_type = Slug)]
    pub product_slug: SentSlug,
    /// The default is the policy called `default`, else the oldest active one.
    #[schema(value_type = Option<Slug>)]
    pub policy_slug: Option<SentSlug>,
    /// Up to the policy's `max_quantity`. It multiplies the seats, and the price of renewals.
    pub quantity: Option<Quantity>,
    pub buyer_email: Option<Email>,
    pub note: Option<Prose>,
    /// The older name of `note`.
    pub buyer_note: Option<Prose>,
    pub nostr_npub: Option<Npub>,
    /// What the buyer paid for it elsewhere, in the product's currency. It counts as credit.
    pub paid_value: Option<Amount>,
    /// This and the fields below override the policy.
    pub expires_at: Option<Time>,
    pub entitlements: Option<Entitlements>,
    pub max_machines: Option<Seats>,
    pub grace_seconds: Option<Seconds>,
    pub is_trial: Option<bool>,
}

impl NewLicense {
    fn into_draft(self, db: &Db<'_>, actor: &Actor) -> Result<Draft> {
        within_century("expires_at", self.expires_at, db.now)?;
        let slug = self.product_slug.of_product(db, "product_slug")?;
        let product = Product::find_by_slug(db, actor, &slug)?;
        let tier = match &self.policy_slug {
            Some(sent) => {
                Some(Tier::issuable(db, product.id, &sent.of_tier(db, &slug, "policy_slug")?)?)
            }
            None => default_tier(db, &product)?,
        };
        let quantity = self.quantity.unwrap_or(Quantity::ONE);
        Tier::check_quantity(tier.as_ref(), quantity)?;
        let plan = Plan::of(&product, tier.as_ref()).times(quantity);
        let entitlements = self
            .entitlements
            .map(|wanted| product.entitlements_catalog.admit(&wanted, &plan.terms.entitlements))
            .transpose()?;
        let ends_at = self.expires_at.or(plan.terms.expiry_from(db.now));
        check_has_time(self.paid_value, ends_at, db.now)?;
        let opening = Opening::new(Origin::Issue, plan, db.now, ends_at).overriding(|rights| {
            set(&mut rights.entitlements, entitlements);
            set(&mut rights.max_machines, self.max_machines);
            set(&mut rights.grace_seconds, self.grace_seconds);
            set(&mut rights.is_trial, self.is_trial);
        });
        let value = self.paid_value.unwrap_or_default();
        Ok(Draft {
            product_id: product.id,
            order_ref: None,
            ledger: Opening { value, ..opening }.into_ledger(db.now),
            buyer_email: self.buyer_email,
            nostr_npub: self.nostr_npub,
            note: twins((self.note, "note"), (self.buyer_note, "buyer_note"))?,
        })
    }
}

pub async fn issue(permit: Permit<can::WriteLicenses>, new: NewLicense) -> Result<IssuedLicense> {
    permit
        .write(Action::LicenseIssue, new, |tx, actor, new| {
            let issued = new.into_draft(tx, actor)?.issue(tx)?;
            Ok(Outcome::Changed(issued.license.target(), issued))
        })
        .await
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "count": 50, "license": {"product_slug": "pixel-paint", "note": "For a bundle"},
})))]
pub struct NewLicenses {
    pub count: BatchSize,
    /// What each of them is to be.
    pub license: NewLicense,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct IssuedLicenses {
    pub licenses: Vec<IssuedLicense>,
}

/// All of them, or none.
pub async fn issue_many(
    permit: Permit<can::WriteLicenses>,
    new: NewLicenses,
) -> Result<IssuedLicenses> {
    permit
        .write(Action::LicenseIssueMany, new, |tx, actor, new| {
            let draft = new.license.into_draft(tx, actor)?;
            let licenses =
                (0..i64::from(new.count)).map(|_| draft.issue(tx)).collect::<Result<_>>()?;
            let target = Target::new("product", draft.product_id).of_product(draft.product_id);
            Ok(Outcome::Changed(target, IssuedLicenses { licenses }))
        })
        .await
}

/// A product whose tiers are all switched off must not fall back to a perpetual license.
pub fn default_tier(db: &Db<'_>, product: &Product) -> Result<Option<Tier>> {
    let tier =
        product.tiers().only("active AND NOT archived").order_by(Tier::DEFAULT_FIRST).first(db)?;
    if tier.is_none() && product.tiers().count(db)? > 0 {
        return Err(Error::invalid(
            "policy_slug",
            "is required, since this product has no active policy",
        ));
    }
    Ok(tier)
}
