//! Listing and cancelling subscriptions, for the seller and for the buyer.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Shown, Subscription, SubscriptionStatus};
use crate::access::{Actor, Outcome, Permit, Visitor, can};
use crate::app::{Db, Tx};
use crate::audit::{self, Action, Deed};
use crate::billing::ledger::{Choice, Ledger};
use crate::billing::stored;
use crate::db::{Page, Select};
use crate::error::{Error, Result};
use crate::id::{LicenseId, SubscriptionId};
use crate::input::{Paging, Prose};
use crate::licensing::License;
use crate::secrets::Secret;

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SubscriptionFilter {
    status: Option<SubscriptionStatus>,
    license_id: Option<LicenseId>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4..."})))]
pub struct Cancellation {
    license_key: Secret,
    reason: Option<Prose>,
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
) -> Result<Page<Shown>> {
    permit
        .read(move |db, actor| {
            let found = visible(actor)
                .filter("status = ?", filter.status)
                .filter("license_id = ?", filter.license_id);
            Ok(found.newest_first().page(db, paging)?.map(|it| it.shown(db)))
        })
        .await
}

pub async fn get(permit: Permit<can::ReadSubscriptions>, id: SubscriptionId) -> Result<Shown> {
    permit.read(move |db, actor| Ok(find(db, actor, id)?.shown(db))).await
}

/// The license stays valid to the end of the paid cycle.
fn cancel_now(tx: &Tx<'_>, subscription: &Subscription) -> Result<Outcome<Shown>> {
    let shown = || Ok::<_, Error>(Subscription::load(tx, subscription.id)?.shown(tx));
    if subscription.status == SubscriptionStatus::Cancelled {
        return Ok(Outcome::Unchanged(shown()?));
    }
    let id = subscription.license_id;
    stored::record(tx, License::load(tx, id)?, Ledger::load(tx, id)?, Choice::Cancel)?;
    Ok(Outcome::Changed(subscription.target(), shown()?))
}

pub async fn cancel(permit: Permit<can::WriteSubscriptions>, id: SubscriptionId) -> Result<Shown> {
    permit
        .write(Action::SubscriptionCancel, (), move |tx, actor, ()| {
            cancel_now(tx, &find(tx, actor, id)?)
        })
        .await
}

pub async fn cancel_by_key(visitor: Visitor, cancellation: Cancellation) -> Result<Shown> {
    visitor.app.look_up_limit.take(&visitor.client())?;
    visitor
        .app
        .write(move |tx| {
            let (license, _) = License::of_key(tx, &cancellation.license_key)?;
            let subscription = Subscription::of(tx, license.id)?
                .filter(|it| it.policy_id == license.policy_id)
                .ok_or_else(|| Error::not_found("subscription on this license"))?;
            match cancel_now(tx, &subscription)? {
                Outcome::Unchanged(shown) => Ok(shown),
                Outcome::Changed(target, shown) => {
                    let deed = Deed::by_system(Action::SubscriptionCancelByBuyer)
                        .noting("reason", cancellation.reason);
                    audit::record(tx, deed.on(target)).map(|()| shown)
                }
            }
        })
        .await
}
