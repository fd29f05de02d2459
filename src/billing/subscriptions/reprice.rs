//! Moving subscribers from the price that they have kept to their tier's present one.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Subscription, SubscriptionStatus, SubscriptionView, manage};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::billing::ledger::{Choice, Ledger};
use crate::billing::mail::Topic;
use crate::billing::stored;
use crate::catalog::{Plan, Product, Tier};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::outbox::{Event, emit};
use crate::platform::app::Tx;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::id::{SubscriptionId, TierId};
use crate::platform::money::{Amount, Currency};

#[derive(Debug, Serialize, ToSchema)]
pub struct Repriced {
    /// How many subscriptions had another price.
    pub moved: i64,
    pub listed_currency: Currency,
    pub listed_value: Amount,
}

#[derive(Serialize)]
struct PriceChanged<'a> {
    #[serde(flatten)]
    subscription: &'a SubscriptionView,
    previous_listed_currency: Currency,
    previous_listed_value: Amount,
}

fn present_plan(tx: &Tx<'_>, tier: Option<&Tier>) -> Result<Plan> {
    let tier = tier.filter(|tier| tier.is_recurring).ok_or_else(|| {
        Error::conflict("this tier is not recurring now, so it has no price for a renewal")
    })?;
    Ok(Plan::of(&Product::load(tx, tier.product_id)?, Some(tier)))
}

/// Returns whether the next renewal was on `today`'s tier, at another price.
fn move_to(tx: &Tx<'_>, id: SubscriptionId, today: &Plan) -> Result<bool> {
    let license = License::load(tx, Subscription::load(tx, id)?.license_id)?;
    let ledger = Ledger::load(tx, license.id)?;
    let state = ledger.at(tx.now);
    let kept = state.next_plan();
    let is_on_tier = state.is_subscription() && kept.policy_id == today.policy_id;
    if !is_on_tier || license.status == Status::Revoked || kept.priced_as(today) == *kept {
        return Ok(false);
    }
    stored::record(tx, license, ledger, Choice::Reprice { plan: today.clone() })?;
    let view = Subscription::load(tx, id)?.view(tx);
    let changed = PriceChanged {
        subscription: &view,
        previous_listed_currency: kept.currency,
        previous_listed_value: kept.price,
    };
    emit(tx, Event::SubscriptionPriceChanged, &changed)?;
    // Those who have left see the price if they come back.
    if matches!(view.subscription.status, SubscriptionStatus::Active | SubscriptionStatus::PastDue)
    {
        let (before, after) = (kept.clone().into(), kept.priced_as(today).into());
        Topic::NewPrice { license_id: view.subscription.license_id, before, after }.send(tx)?;
    }
    Ok(true)
}

/// From the next cycle on. What is paid for already stays as it is.
pub async fn one(
    permit: Permit<can::WriteSubscriptions>,
    id: SubscriptionId,
) -> Result<SubscriptionView> {
    permit
        .write(Action::SubscriptionReprice, (), move |tx, actor, ()| {
            let subscription = manage::find(tx, actor, id)?;
            License::load(tx, subscription.license_id)?.check_not_revoked()?;
            let state = Ledger::load(tx, subscription.license_id)?.at(tx.now);
            let tier = Tier::load(tx, state.next_plan().policy_id)?;
            let has_moved = move_to(tx, id, &present_plan(tx, tier.as_ref())?)?;
            let view = Subscription::load(tx, id)?.view(tx);
            Ok(if has_moved {
                Outcome::Changed(subscription.target(), view)
            } else {
                Outcome::Unchanged(view)
            })
        })
        .await
}

/// Everyone whose next renewal is on this tier.
pub async fn all(permit: Permit<can::WriteSubscriptions>, id: TierId) -> Result<Repriced> {
    permit
        .write(Action::SubscriptionRepriceAll, (), move |tx, actor, ()| {
            let tier = Tier::find(tx, actor, id)?;
            let today = present_plan(tx, Some(&tier))?;
            let sql = "SELECT id FROM subscriptions
                       WHERE product_id = ? AND coalesce(next_plan, plan) ->> 'policy_id' = ?";
            let mut moved = 0;
            for subscription_id in tx.rows(sql, (tier.product_id, id), |row| row.get(0))? {
                moved += i64::from(move_to(tx, subscription_id, &today)?);
            }
            let answer =
                Repriced { moved, listed_currency: today.currency, listed_value: today.price };
            Ok(if moved > 0 {
                Outcome::Changed(tier.target(), answer)
            } else {
                Outcome::Unchanged(answer)
            })
        })
        .await
}
