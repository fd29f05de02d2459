use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{License, Status};
use crate::access::{Actor, Outcome, Permit, can};
use crate::app::{Db, Tx};
use crate::audit::{Action, Target};
use crate::billing::subscriptions;
use crate::catalog::{Entitlements, Plan, Policy, Product};
use crate::clock::Time;
use crate::db::{Execute, columns};
use crate::error::{Error, Result};
use crate::id::{LicenseId, OrderRef, ProductId};
use crate::input::{Email, Npub, Prose, Seats, Seconds, Slug, bounded, set, within_century};
use crate::outbox::{Event, emit};
use crate::secrets::Secret;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "product_slug": "pixel-paint", "policy_slug": "pro", "buyer_email": "buyer@example.com",
})))]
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
    pub expires_at: Option<Time>,
    pub buyer_email: Option<Email>,
    pub nostr_npub: Option<Npub>,
    pub note: Option<Prose>,
}

impl Grant {
    /// Only the row, as of `issued_at`. An import announces nothing.
    pub fn insert(
        &self,
        tx: &Tx<'_>,
        id: LicenseId,
        status: Status,
        issued_at: Time,
    ) -> Result<()> {
        let terms = &self.plan.terms;
        tx.insert(
            "licenses",
            columns![self =>
                product_id, order_ref, buyer_email, nostr_npub, note, expires_at,
                id: id,
                status: status,
                issued_at: issued_at,
                policy_id: self.plan.policy_id,
                is_trial: terms.is_trial || self.on_trial,
                grace_seconds: terms.grace_seconds,
                max_machines: terms.max_machines,
                entitlements: terms.entitlements,
                lease_seconds: terms.lease_seconds,
                seat_timeout_seconds: terms.seat_timeout_seconds,
                updates_until: terms.updates_from(issued_at),
            ],
        )
    }

    pub fn issue(&self, tx: &Tx<'_>) -> Result<IssuedLicense> {
        let id = LicenseId::at(tx.now);
        self.insert(tx, id, Status::Active, tx.now)?;
        let license = License::load(tx, id)?;
        // A new license has no subscription to end, so most issues are spared the look-up.
        if self.plan.terms.is_recurring {
            subscriptions::follow(tx, &license, &self.plan)?;
        }
        emit(tx, Event::LicenseIssued, &license)?;
        license.with_new_key(tx)
    }
}

impl NewLicense {
    fn into_grant(self, db: &Db<'_>, actor: &Actor) -> Result<Grant> {
        within_century("expires_at", self.expires_at, db.now)?;
        let product = Product::find_by_slug(db, actor, &self.product_slug)?;
        let policy = match &self.policy_slug {
            Some(slug) => Some(Policy::issuable(db, product.id, slug)?),
            None => default_policy(db, &product)?,
        };
        let mut plan = Plan::of(&product, policy.as_ref());
        let entitlements =
            self.entitlements.map(|wanted| product.entitlements_catalog.admit(wanted));
        set(&mut plan.terms.entitlements, entitlements.transpose()?);
        set(&mut plan.terms.max_machines, self.max_machines);
        set(&mut plan.terms.grace_seconds, self.grace_seconds);
        set(&mut plan.terms.is_trial, self.is_trial);
        Ok(Grant {
            product_id: product.id,
            order_ref: None,
            expires_at: self.expires_at.or(plan.terms.expiry_from(db.now)),
            plan,
            on_trial: false,
            buyer_email: self.buyer_email,
            nostr_npub: self.nostr_npub,
            note: self.note,
        })
    }
}

pub async fn issue(permit: Permit<can::WriteLicenses>, new: NewLicense) -> Result<IssuedLicense> {
    permit
        .write(Action::LicenseIssue, new, |tx, actor, new| {
            let issued = new.into_grant(tx, actor)?.issue(tx)?;
            Ok(Outcome::Changed(issued.license.target(), issued))
        })
        .await
}

bounded!(BatchSize, 1, 1000);

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "count": 50, "license": {"product_slug": "pixel-paint", "note": "For a bundle"},
})))]
pub struct NewLicenses {
    count: BatchSize,
    /// What each of them is to be.
    license: NewLicense,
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
            let grant = new.license.into_grant(tx, actor)?;
            let licenses =
                (0..i64::from(new.count)).map(|_| grant.issue(tx)).collect::<Result<_>>()?;
            let target = Target::new("product", grant.product_id).of_product(grant.product_id);
            Ok(Outcome::Changed(target, IssuedLicenses { licenses }))
        })
        .await
}

/// A product whose policies are all switched off must not fall back to a perpetual license.
pub fn default_policy(db: &Db<'_>, product: &Product) -> Result<Option<Policy>> {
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
