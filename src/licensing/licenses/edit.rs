//! Changing one buyer's terms. Their key keeps validating, and the answer hands them a new one.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{License, Validity};
use crate::access::{Outcome, Permit, Scope, can};
use crate::app::Tx;
use crate::audit::Action;
use crate::billing::subscriptions;
use crate::catalog::{Plan, Policy, Product};
use crate::clock::Time;
use crate::db::{Execute, columns};
use crate::error::Result;
use crate::id::LicenseId;
use crate::input::{
    Email, LeaseSeconds, Npub, Patch, Prose, Seats, Seconds, Slug, set, within_century,
};
use crate::licensing::seats;
use crate::outbox::{Event, emit};

/// Null clears a field that can be empty.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"max_machines": 5})))]
pub struct LicenseEdit {
    /// Lowering it frees the seats that were seen least recently.
    max_machines: Option<Seats>,
    grace_seconds: Option<Seconds>,
    /// Null is never.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    expires_at: Patch<Time>,
    /// Null is no limit.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    updates_until: Patch<Time>,
    lease_seconds: Option<LeaseSeconds>,
    seat_timeout_seconds: Option<Seconds>,
    /// Needs `licenses:reissue`, because the address can recover the key.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Email>)]
    buyer_email: Patch<Email>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Npub>)]
    nostr_npub: Patch<Npub>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Prose>)]
    note: Patch<Prose>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"target_policy_slug": "pro"})))]
pub struct TierChange {
    target_policy_slug: Slug,
}

#[derive(Serialize)]
struct TierChanged<'a> {
    #[serde(flatten)]
    license: &'a License,
    previous_policy_slug: Option<Slug>,
}

pub async fn edit(
    permit: Permit<can::WriteLicenses>,
    id: LicenseId,
    edit: LicenseEdit,
) -> Result<License> {
    let action =
        if edit.buyer_email.is_keep() { Action::LicenseUpdate } else { Action::LicenseReassign };
    permit
        .write(action, edit, move |tx, actor, edit| {
            let before = License::find(tx, actor, id)?;
            let mut license = before.clone();
            set(&mut license.max_machines, edit.max_machines);
            set(&mut license.grace_seconds, edit.grace_seconds);
            set(&mut license.lease_seconds, edit.lease_seconds);
            set(&mut license.seat_timeout_seconds, edit.seat_timeout_seconds);
            edit.updates_until.apply(&mut license.updates_until);
            edit.expires_at.apply(&mut license.expires_at);
            edit.buyer_email.apply(&mut license.buyer_email);
            edit.nostr_npub.apply(&mut license.nostr_npub);
            edit.note.apply(&mut license.note);
            if license == before {
                return Ok(Outcome::Unchanged(license));
            }
            if license.buyer_email != before.buyer_email {
                actor.require(Scope::LicensesReissue, "changing a buyer's e-mail address")?;
            }
            within_century("expires_at", license.expires_at, tx.now)?;
            within_century("updates_until", license.updates_until, tx.now)?;
            let license = license.update(tx)?;
            Ok(Outcome::Changed(license.target(), license))
        })
        .await
}

/// Free of charge. Time that was paid for is kept; otherwise the new policy's duration starts now.
pub async fn change_tier(
    permit: Permit<can::WriteLicenses>,
    id: LicenseId,
    change: TierChange,
) -> Result<License> {
    permit
        .write(Action::LicenseChangeTier, change, move |tx, actor, change| {
            let license = License::find(tx, actor, id)?;
            license.check_not_revoked()?;
            let policy = Policy::issuable(tx, license.product_id, &change.target_policy_slug)?;
            if license.policy_id == Some(policy.id) {
                return Ok(Outcome::Unchanged(license));
            }
            let plan = Plan::of(&Product::load(tx, license.product_id)?, Some(&policy));
            let paid_until =
                license.expires_at.filter(|expiry| !license.is_trial && *expiry > tx.now);
            let expires_at =
                plan.terms.expiry_from(tx.now).map(|fresh| paid_until.unwrap_or(fresh));
            let changed = license.move_to(tx, &plan, expires_at)?;
            Ok(Outcome::Changed(changed.target(), changed))
        })
        .await
}

impl License {
    /// Stores what was changed in `self`, and announces it.
    pub fn update(&self, tx: &Tx<'_>) -> Result<Self> {
        let saved = self.save(tx)?;
        emit(tx, Event::LicenseUpdated, &saved).map(|()| saved)
    }

    /// Gives the license a plan's terms. Its subscription, if it has or now needs one, follows.
    pub fn move_to(self, tx: &Tx<'_>, plan: &Plan, expires_at: Option<Time>) -> Result<Self> {
        let (id, previous_policy_slug, terms) = (self.id, self.policy_slug.clone(), &plan.terms);
        let validity = Validity {
            expires_at,
            grace_seconds: terms.grace_seconds,
            max_machines: terms.max_machines,
            entitlements: terms.entitlements.clone(),
            is_trial: terms.is_trial,
            lease_seconds: terms.lease_seconds,
            seat_timeout_seconds: terms.seat_timeout_seconds,
            updates_until: terms
                .updates_from(if self.is_trial { tx.now } else { self.issued_at })
                .map(|end| self.updates_until.map_or(end, |had| had.max(end))),
            ..self.validity.clone()
        };
        let moved = Self { policy_id: plan.policy_id, validity, ..self };
        subscriptions::follow(tx, &moved.save(tx)?, plan)?;
        let license = Self::load(tx, id)?;
        emit(
            tx,
            Event::LicenseTierChanged,
            &TierChanged { license: &license, previous_policy_slug },
        )?;
        Ok(license)
    }

    /// An import can leave more machines than seats. They stay until the seats change.
    fn save(&self, tx: &Tx<'_>) -> Result<Self> {
        let seats_before = Self::load(tx, self.id)?.max_machines;
        tx.update(
            "licenses",
            self.id,
            columns![self =>
                policy_id, expires_at, grace_seconds, max_machines, entitlements,
                is_trial, buyer_email, nostr_npub, note, updates_until, lease_seconds,
                seat_timeout_seconds,
            ],
        )?;
        if self.max_machines != seats_before {
            seats::release_surplus(tx, self)?;
        }
        Ok(Self::load(tx, self.id)?.with_new_key(tx)?.license)
    }
}
