//! Changing one buyer's terms. Their key keeps validating, and the answer hands them a new one.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::License;
use crate::access::{Outcome, Permit, Scope, can};
use crate::app::Tx;
use crate::audit::Action;
use crate::catalog::{Policy, Terms};
use crate::clock::Time;
use crate::db::{Execute, columns};
use crate::error::Result;
use crate::id::LicenseId;
use crate::input::{Email, Npub, Patch, Prose, Seats, Seconds, Slug, set, within_century};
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
            let license = save(tx, &license)?;
            emit(tx, Event::LicenseUpdated, &license)?;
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
            let mut license = License::find(tx, actor, id)?;
            license.check_not_revoked()?;
            let policy = Policy::issuable(tx, license.product_id, &change.target_policy_slug)?;
            if license.policy_id == Some(policy.id) {
                return Ok(Outcome::Unchanged(license));
            }
            let terms = Terms::of(Some(&policy));
            let paid_until =
                license.expires_at.filter(|expiry| !license.is_trial && *expiry > tx.now);
            license.expires_at = terms.expiry_from(tx.now).map(|fresh| paid_until.unwrap_or(fresh));
            license.policy_id = Some(policy.id);
            license.grace_seconds = terms.grace_seconds;
            license.max_machines = terms.max_machines;
            license.entitlements = terms.entitlements;
            license.is_trial = terms.is_trial;
            let changed = save(tx, &license)?;
            let previous_policy_slug = license.policy_slug;
            emit(
                tx,
                Event::LicenseTierChanged,
                &TierChanged { license: &changed, previous_policy_slug },
            )?;
            Ok(Outcome::Changed(changed.target(), changed))
        })
        .await
}

fn save(tx: &Tx<'_>, license: &License) -> Result<License> {
    tx.update("licenses", license.id, columns![license =>
        policy_id, expires_at, grace_seconds, max_machines, entitlements, is_trial, buyer_email, nostr_npub, note,
    ])?;
    seats::release_surplus(tx, license)?;
    License::load(tx, license.id)
}
