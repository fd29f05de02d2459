//! Buying one more period of a license that has an end.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::access::Visitor;
use crate::app::Db;
use crate::billing::orders::checkout::{Draft, Started};
use crate::billing::orders::intent::Intent;
use crate::billing::subscriptions::{self, Subscription};
use crate::catalog::{Plan, Policy};
use crate::clock::{CENTURY, Time};
use crate::db::Select;
use crate::error::{Error, Result};
use crate::input::{HttpUrl, blank_as_none};
use crate::licensing::License;
use crate::providers::ProviderKind;
use crate::secrets::Secret;

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4..."})))]
pub struct Renewal {
    license_key: Secret,
    #[serde(default, deserialize_with = "blank_as_none")]
    redirect_url: Option<HttpUrl>,
    provider: Option<ProviderKind>,
}

/// What the next period is sold on: a downgrade that is waiting, or else the present plan.
pub(super) fn plan_for(db: &Db<'_>, license: &License) -> Result<Plan> {
    match Subscription::of(db, license)?.and_then(|subscription| subscription.next_plan) {
        Some(plan) => Ok(plan),
        None => subscriptions::current_plan(db, license),
    }
}

/// Paying early or within grace extends from the old expiry. After that, from the payment.
pub(super) fn starts_at(license: &License, now: Time) -> Time {
    license.expires_at.filter(|_| !license.is_expired(now)).unwrap_or(now)
}

/// A conflict, with the reason, if the license cannot be renewed.
pub(super) fn draft(db: &Db<'_>, license: &License, by_card: bool) -> Result<Draft> {
    license.check_active()?;
    let plan = plan_for(db, license)?;
    let policy = Policy::load(db, plan.policy_id)?;
    // A subscriber keeps their tier when it goes off sale. Anyone else is buying it anew.
    let is_subscribed = Subscription::of(db, license)?.is_some();
    let is_offered =
        policy.is_some_and(|it| !it.archived && (is_subscribed || (it.active && it.public)));
    let cycle_ends_at = match license.expires_at {
        None => Err("this license never expires"),
        Some(_) if plan.period() == 0 || plan.terms.is_trial => {
            Err("this license is not of a kind that renews")
        }
        Some(_) if !is_offered => Err("the seller no longer offers this tier; choose another"),
        Some(end) if end - db.now + plan.period() > CENTURY => {
            Err("a license cannot last over 100 years")
        }
        Some(end) => Ok(end),
    };
    let intent =
        Intent::Renewal { cycle_ends_at: cycle_ends_at.map_err(Error::conflict)?, by_card };
    Draft::for_license(db, license, plan, intent)
}

pub async fn by_key(visitor: Visitor, renewal: Renewal) -> Result<Started> {
    visitor.app.purchase_limit.take(&visitor.client())?;
    let Renewal { license_key, redirect_url, provider } = renewal;
    let drafted = visitor.app.read(move |db| {
        let (license, presented) = License::of_key(db, &license_key)?;
        Ok(Draft {
            yields_key: presented.bound_to().is_none(),
            redirect_url,
            provider,
            ..draft(db, &license, false)?
        })
    });
    drafted.await?.place(visitor).await
}

/// The link travels in events, so its order never yields the key.
pub async fn by_link(
    visitor: Visitor,
    token: String,
    provider: Option<ProviderKind>,
) -> Result<Started> {
    visitor.app.purchase_limit.take(&visitor.client())?;
    let drafted = visitor.app.read(move |db| {
        let subscription: Subscription =
            Select::all().with("link_token = ?", token).one(db, "renewal link")?;
        Ok(Draft { provider, ..draft(db, &License::load(db, subscription.license_id)?, false)? })
    });
    drafted.await?.place(visitor).await
}
