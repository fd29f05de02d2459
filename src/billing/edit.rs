//! Changing one buyer's terms. Their key keeps validating, and the answer hands them a new one.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ledger::{Grant, Ledger};
use super::{mail, stored};
use crate::access::{Outcome, Permit, Scope, can};
use crate::audit::Action;
use crate::catalog::{Entitlements, Plan, Product, SentSlug, Tier};
use crate::licensing::License;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::id::LicenseId;
use crate::platform::input::{
    Email, LeaseSeconds, Npub, Patch, Prose, Quantity, Seats, Seconds, Slug, set, twins,
    within_century,
};
use crate::platform::money::Amount;

/// Null clears a field that can be empty.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"max_machines": 5})))]
pub struct LicenseEdit {
    /// Lowering it frees the seats that were seen least recently.
    pub max_machines: Option<Seats>,
    /// All that it is to have. Those beyond its tier's outlast the buyer's changes of tier.
    pub entitlements: Option<Entitlements>,
    pub grace_seconds: Option<Seconds>,
    /// What the buyer paid elsewhere, in the product's currency: for the time that a later
    /// `expires_at` adds, or else for the time that is left, in place of any earlier `paid_value`.
    pub paid_value: Option<Amount>,
    /// Null is never. An earlier one cuts off the time after it, with its credit.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    pub expires_at: Patch<Time>,
    /// Null is no limit.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    pub updates_until: Patch<Time>,
    pub lease_seconds: Option<LeaseSeconds>,
    pub seat_timeout_seconds: Option<Seconds>,
    /// Needs `licenses:reissue`, because the address can recover the key.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Email>)]
    pub buyer_email: Patch<Email>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Npub>)]
    pub nostr_npub: Patch<Npub>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Prose>)]
    pub note: Patch<Prose>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"target_policy_slug": "pro"})))]
pub struct TierChange {
    /// Required, under this name or the next.
    #[schema(value_type = Option<Slug>)]
    pub target_policy_slug: Option<SentSlug>,
    /// Its older name.
    #[schema(value_type = Option<Slug>)]
    pub to_policy_slug: Option<SentSlug>,
    /// It can only be true, since this route charges nothing.
    pub skip_payment: Option<bool>,
    /// The default is the license's own, as far as the tier allows it.
    pub quantity: Option<Quantity>,
    /// What the buyer paid for the move elsewhere, in the product's currency. It counts as credit.
    /// If the license is on that tier and quantity already, nothing changes.
    pub paid_value: Option<Amount>,
}

impl TierChange {
    fn target(&self) -> Result<&SentSlug> {
        if self.skip_payment == Some(false) {
            let problem = "this route charges nothing; for a move that is paid, use /v1/upgrade";
            return Err(Error::invalid("skip_payment", problem));
        }
        let slug = twins(
            (self.target_policy_slug.as_ref(), "target_policy_slug"),
            (self.to_policy_slug.as_ref(), "to_policy_slug"),
        )?;
        slug.ok_or_else(|| Error::invalid("target_policy_slug", "is required"))
    }
}

pub(super) fn check_has_time(paid: Option<Amount>, end: Option<Time>, now: Time) -> Result<()> {
    if paid > Some(Amount::ZERO) && end.is_some_and(|end| end <= now) {
        return Err(Error::invalid("paid_value", "the license has no time left to have been paid"));
    }
    Ok(())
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
            edit.buyer_email.apply(&mut license.buyer_email);
            edit.nostr_npub.apply(&mut license.nostr_npub);
            edit.note.apply(&mut license.note);
            if license.buyer_email != before.buyer_email {
                actor.require(Scope::LicensesReissue, "changing a buyer's e-mail address")?;
                mail::note_address_change(tx, &before, actor)?;
            }
            let (ledger, product) = (Ledger::load(tx, id)?, Product::load(tx, before.product_id)?);
            let state = ledger.at(tx.now);
            let mut wanted = state.rights();
            if let Some(list) = edit.entitlements.filter(|list| *list != wanted.entitlements) {
                wanted.entitlements =
                    product.entitlements_catalog.admit(&list, &wanted.entitlements)?;
            }
            set(&mut wanted.max_machines, edit.max_machines);
            set(&mut wanted.grace_seconds, edit.grace_seconds);
            set(&mut wanted.lease_seconds, edit.lease_seconds);
            set(&mut wanted.seat_timeout_seconds, edit.seat_timeout_seconds);
            edit.updates_until.apply(&mut wanted.updates_until);
            edit.expires_at.apply(&mut wanted.expires_at);
            check_has_time(edit.paid_value, wanted.expires_at, tx.now)?;
            let mut change = state.edit_to(&wanted);
            change.paid_value = edit.paid_value.map(|value| (value, product.price_currency));
            within_century("expires_at", change.expiry.and(wanted.expires_at), tx.now)?;
            within_century("updates_until", change.updates.and(wanted.updates_until), tx.now)?;
            if !change.is_empty() {
                let license = stored::record(tx, license, ledger, Grant::Edit(change))?;
                return Ok(Outcome::Changed(license.target(), license));
            }
            Ok(match stored::refresh(tx, license, &ledger)? {
                license if license == before => Outcome::Unchanged(license),
                license => Outcome::Changed(license.target(), license),
            })
        })
        .await
}

/// Free of charge. Time that was paid for is kept; otherwise the new tier's duration starts now.
pub async fn change_tier(
    permit: Permit<can::WriteLicenses>,
    id: LicenseId,
    change: TierChange,
) -> Result<License> {
    permit
        .write(Action::LicenseChangeTier, change, move |tx, actor, change| {
            let target = change.target()?;
            let license = License::find(tx, actor, id)?;
            license.check_not_revoked()?;
            let slug = target.of_tier(tx, &license.product_slug, "target_policy_slug")?;
            let tier = Tier::issuable(tx, license.product_id, &slug)?;
            let ledger = Ledger::load(tx, id)?;
            let state = ledger.at(tx.now);
            let (held, is_own) = (state.plan.terms.quantity, license.policy_id == Some(tier.id));
            let usual = if is_own { held } else { held.min(tier.most_quantity()) };
            let quantity = change.quantity.unwrap_or(usual);
            // A repeat must not state its `paid_value` twice.
            if is_own && quantity == held {
                return Ok(Outcome::Unchanged(license));
            }
            Tier::check_quantity(Some(&tier), quantity)?;
            let plan = Plan::of(&Product::load(tx, license.product_id)?, Some(&tier));
            let grant = state.tier_grant(tx.now, plan.times(quantity), change.paid_value);
            let changed = stored::record(tx, license, ledger, grant)?;
            Ok(Outcome::Changed(changed.target(), changed))
        })
        .await
}
