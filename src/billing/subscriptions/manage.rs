//! Listing and cancelling subscriptions, for the seller and for the buyer.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Subscription, SubscriptionStatus, SubscriptionView};
use crate::access::{Actor, Outcome, Permit, Visitor, can};
use crate::audit::{self, Action, NewEntry};
use crate::billing::ledger::{Choice, Ledger};
use crate::billing::{State, stored};
use crate::licensing::License;
use crate::platform::app::{Db, Tx};
use crate::platform::db::{Page, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::{LicenseId, SubscriptionId};
use crate::platform::input::{Paging, Prose};
use crate::platform::secrets::Secret;

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SubscriptionFilter {
    pub status: Option<SubscriptionStatus>,
    pub license_id: Option<LicenseId>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4..."})))]
pub struct Cancellation {
    pub license_key: Secret,
    pub reason: Option<Prose>,
}

fn visible(actor: &Actor) -> Select<'_, Subscription> {
    Select::all().within("product_id", actor.products())
}

pub(super) fn find(db: &Db<'_>, actor: &Actor, id: SubscriptionId) -> Result<Subscription> {
    visible(actor).with("id = ?", id).one(db, "subscription")
}

pub async fn list(
    permit: Permit<can::ReadSubscriptions>,
    filter: SubscriptionFilter,
    paging: Paging,
) -> Result<Page<SubscriptionView>> {
    permit
        .read(move |db, actor| {
            let found = visible(actor)
                .filter("status = ?", filter.status)
                .filter("license_id = ?", filter.license_id);
            Ok(found.newest_first().page(db, paging)?.map(|it| it.view(db)))
        })
        .await
}

pub async fn get(
    permit: Permit<can::ReadSubscriptions>,
    id: SubscriptionId,
) -> Result<SubscriptionView> {
    permit.read(move |db, actor| Ok(find(db, actor, id)?.view(db))).await
}

/// The license stays valid to the end of the paid cycle.
fn cancel_now(tx: &Tx<'_>, subscription: &Subscription) -> Result<Outcome<SubscriptionView>> {
    let view = || Ok::<_, Error>(Subscription::load(tx, subscription.id)?.view(tx));
    if subscription.status == SubscriptionStatus::Cancelled {
        return Ok(Outcome::Unchanged(view()?));
    }
    let id = subscription.license_id;
    stored::record(tx, License::load(tx, id)?, Ledger::load(tx, id)?, Choice::Cancel)?;
    Ok(Outcome::Changed(subscription.target(), view()?))
}

pub async fn cancel(
    permit: Permit<can::WriteSubscriptions>,
    id: SubscriptionId,
) -> Result<SubscriptionView> {
    permit
        .write(Action::SubscriptionCancel, (), move |tx, actor, ()| {
            cancel_now(tx, &find(tx, actor, id)?)
        })
        .await
}

pub async fn cancel_by_key(
    visitor: Visitor,
    cancellation: Cancellation,
) -> Result<SubscriptionView> {
    State::admit_holder(&visitor, |it| &it.look_up_limit, &cancellation.license_key).await?;
    visitor
        .app
        .write(move |tx| {
            let (license, _) = License::of_key(tx, &cancellation.license_key)?;
            let subscription = Subscription::of(tx, license.id)?
                .filter(|it| it.policy_id == license.policy_id)
                .ok_or_else(|| Error::not_found("subscription on this license"))?;
            match cancel_now(tx, &subscription)? {
                Outcome::Unchanged(view) => Ok(view),
                Outcome::Changed(target, view) => {
                    let entry = NewEntry::by_system(Action::SubscriptionCancelByBuyer)
                        .noting("reason", cancellation.reason);
                    audit::record(tx, entry.on(target)).map(|()| view)
                }
            }
        })
        .await
}
