use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{License, Status};
use crate::access::{Outcome, Permit, can};
use crate::app::{Db, Tx};
use crate::audit::Action;
use crate::catalog::{Entitlements, Plan, Policy, Product};
use crate::clock::Time;
use crate::db::{Execute, columns};
use crate::error::{Error, Result};
use crate::id::{LicenseId, OrderRef, ProductId};
use crate::input::{Email, Npub, Prose, Seats, Seconds, Slug, set, within_century};
use crate::outbox::{Event, emit};
use crate::sales::subscriptions;
use crate::secrets::Secret;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"product_slug": "pixel-paint", "policy_slug": "pro", "buyer_email": "buyer@example.com"})))]
pub struct NewLicense {
    product_slug: Slug,
    /// The default is the policy called `default`, else the oldest active one.
    policy_slug: Option<Slug>,
    buyer_email: Option<Email>,
    note: Option<Prose>,
    nostr_npub: Option<Npub>,
    /// This and the fields below override the policy.
    expires_at: Option<Time>,
    entitlements: Option<Entitlements>,
    max_machines: Option<Seats>,
    grace_seconds: Option<Seconds>,
    is_trial: Option<bool>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct IssuedLicense {
    #[serde(flatten)]
    pub license: License,
    /// No list, search or get returns it again.
    #[serde(serialize_with = "Secret::reveal")]
    pub license_key: Secret,
}

/// A license that has been decided on, whether given or paid for.
pub struct Grant {
    pub product_id: ProductId,
    pub order_ref: Option<OrderRef>,
    pub plan: Plan,
    /// Whether it starts with the free days of a subscription.
    pub on_trial: bool,
    /// Overrides the duration of the terms.
    pub expires_at: Option<Time>,
    pub buyer_email: Option<Email>,
    pub nostr_npub: Option<Npub>,
    pub note: Option<Prose>,
}

impl Grant {
    pub fn issue(self, tx: &Tx<'_>) -> Result<License> {
        let (id, terms) = (LicenseId::random(), &self.plan.terms);
        tx.insert(
            "licenses",
            columns![self =>
                id: id, product_id, policy_id: self.plan.policy_id, order_ref, buyer_email, nostr_npub, note,
                status: Status::Active,
                issued_at: tx.now,
                expires_at: self.expires_at.or(terms.expiry_from(tx.now)),
                grace_seconds: terms.grace_seconds,
                max_machines: terms.max_machines,
                entitlements: terms.entitlements,
                is_trial: terms.is_trial || self.on_trial,
            ],
        )?;
        let license = License::load(tx, id)?;
        subscriptions::follow(tx, &license, &self.plan)?;
        emit(tx, Event::LicenseIssued, &license)?;
        Ok(license)
    }
}

pub async fn issue(permit: Permit<can::WriteLicenses>, new: NewLicense) -> Result<IssuedLicense> {
    permit
        .write(Action::LicenseIssue, new, |tx, actor, new| {
            within_century("expires_at", new.expires_at, tx.now)?;
            let product = Product::find_by_slug(tx, actor, &new.product_slug)?;
            let policy = match &new.policy_slug {
                Some(slug) => Some(Policy::issuable(tx, product.id, slug)?),
                None => default_policy(tx, &product)?,
            };
            let mut plan = Plan::of(&product, policy.as_ref());
            let terms = &mut plan.terms;
            let entitlements =
                new.entitlements.map(|wanted| product.entitlements_catalog.admit(wanted));
            set(&mut terms.entitlements, entitlements.transpose()?);
            set(&mut terms.max_machines, new.max_machines);
            set(&mut terms.grace_seconds, new.grace_seconds);
            set(&mut terms.is_trial, new.is_trial);
            let grant = Grant {
                product_id: product.id,

                order_ref: None,
                plan,
                on_trial: false,
                expires_at: new.expires_at,
                buyer_email: new.buyer_email,
                nostr_npub: new.nostr_npub,
                note: new.note,
            };
            let license = grant.issue(tx)?;
            let license_key = license.key(tx);
            Ok(Outcome::Changed(license.target(), IssuedLicense { license, license_key }))
        })
        .await
}

/// A product whose policies are all switched off must not fall back to a perpetual license.
fn default_policy(db: &Db<'_>, product: &Product) -> Result<Option<Policy>> {
    let policy = product
        .policies()
        .only("active AND NOT archived")
        .order_by(Policy::DEFAULT_FIRST)
        .first(db)?;
    if policy.is_none() && product.policies().count(db)? > 0 {
        return Err(Error::invalid(
            "policy_slug",
            "is required, since this product has no active policy",
        ));
    }
    Ok(policy)
}
