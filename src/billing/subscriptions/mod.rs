//! Subscriptions: licenses whose buyers are asked to renew.

pub mod cards;
pub mod cycle;
pub mod manage;

use serde::Serialize;
use utoipa::ToSchema;

use crate::app::{Db, Tx};
use crate::catalog::{Plan, Policy, Product};
use crate::clock::Time;
use crate::db::{Execute, Select, columns, record};
use crate::error::Result;
use crate::id::{LicenseId, OrderRef, PolicyId, ProductId, SubscriptionId};
use crate::input::{Email, Slug, text_enum};
use crate::licensing::License;
use crate::money::{Amount, Currency};
use crate::outbox::{Event, emit};
use crate::secrets::Secret;

text_enum! {
    pub enum SubscriptionStatus {
        Active = "active",
        /// The cycle has ended, and the license is in its grace.
        PastDue = "past_due",
        Lapsed = "lapsed",
        Cancelled = "cancelled",
    }
}

record! {
    #[derive(Debug, Clone, Serialize, ToSchema)]
    #[schema(as = SubscriptionFacts)]
    pub struct Subscription in "subscriptions" {
        pub id: SubscriptionId,
        pub license_id: LicenseId,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        pub policy_id: Option<PolicyId> = "plan ->> 'policy_id'",
        pub policy_slug: Option<Slug> =
            "(SELECT slug FROM policies WHERE id = plan ->> 'policy_id')",
        pub buyer_email: Option<Email> = "(SELECT buyer_email FROM licenses WHERE id = license_id)",
        pub status: SubscriptionStatus,
        pub period_days: i64 = "(plan ->> '$.terms.duration_seconds') / 86400",
        pub listed_currency: Currency = "plan ->> 'currency'",
        /// The price of the next renewal.
        pub listed_value: Amount = "coalesce(next_plan, plan) ->> 'price'",
        /// When the cycle ends, which is when the license expires.
        pub next_renewal_at: Option<Time> =
            "(SELECT expires_at FROM licenses WHERE id = license_id)",
        /// A downgrade that takes effect at `switch_at`.
        pub next_policy_slug: Option<Slug> =
            "(SELECT slug FROM policies WHERE id = next_plan ->> 'policy_id')",
        pub switch_at: Option<Time>,
        /// Whether the buyer was offered to save a card, which would then be charged.
        pub may_have_card: bool = "card_order_ref IS NOT NULL",
        pub started_at: Time,
        pub cancelled_at: Option<Time>,
        #[serde(skip)]
        plan: Plan,
        #[serde(skip)]
        pub(super) next_plan: Option<Plan>,
        #[serde(skip)]
        link_token: String,
        #[serde(skip)]
        noticed_for: Option<Time>,
        #[serde(skip)]
        card_order_ref: Option<OrderRef>,
        #[serde(skip)]
        charge_at: Option<Time>,
        #[serde(skip)]
        fallback_at: Option<Time>,
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Subscription)]
pub struct Shown {
    #[serde(flatten)]
    pub subscription: Subscription,
    /// Makes a fresh invoice whenever it is opened. It never yields the key.
    pub renewal_url: String,
}

impl Subscription {
    /// `None` too once the license has moved to a tier that is paid once.
    pub fn of(db: &Db<'_>, license: &License) -> Result<Option<Self>> {
        Ok(Self::any_of(db, license.id)?.filter(|it| it.policy_id == license.policy_id))
    }

    fn any_of(db: &Db<'_>, license_id: LicenseId) -> Result<Option<Self>> {
        Select::all().with("license_id = ?", license_id).first(db)
    }

    fn load(db: &Db<'_>, id: SubscriptionId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "subscription")
    }

    pub fn shown(self, db: &Db<'_>) -> Shown {
        Shown {
            renewal_url: format!("{}/renew/{}", db.app.config.public_url(), self.link_token),
            subscription: self,
        }
    }

    fn announce(&self, tx: &Tx<'_>, event: Event) -> Result<()> {
        emit(tx, event, &Self::load(tx, self.id)?.shown(tx))
    }

    /// Stops its notices and its charges. Returns whether it was running.
    fn end(&self, tx: &Tx<'_>) -> Result<bool> {
        let was_running = self.status != SubscriptionStatus::Cancelled;
        if was_running {
            tx.run(
                "UPDATE subscriptions SET status = 'cancelled', cancelled_at = ?,
                 card_order_ref = NULL, charge_at = NULL, fallback_at = NULL WHERE id = ?",
                (tx.now, self.id),
            )?;
            self.announce(tx, Event::SubscriptionCancelled)?;
        }
        Ok(was_running)
    }

    /// Grace is time to pay in, so a cancelled subscription has none.
    fn settle_grace(&self, tx: &Tx<'_>) -> Result<()> {
        let sql =
            "UPDATE licenses SET grace_seconds = iif(subscription.status = 'cancelled', 0, ?2)
                   FROM subscriptions AS subscription WHERE subscription.id = ?1
                   AND licenses.id = license_id";
        tx.run(sql, (self.id, self.plan.terms.grace_seconds)).map(drop)
    }
}

/// The plan that a license was subscribed on, or else its policy's as it is now.
pub(super) fn current_plan(db: &Db<'_>, license: &License) -> Result<Plan> {
    match Subscription::of(db, license)? {
        Some(subscription) => Ok(subscription.plan),
        None => Ok(Plan::of(
            &Product::load(db, license.product_id)?,
            Policy::load(db, license.policy_id)?.as_ref(),
        )),
    }
}

/// Starts, changes or ends the subscription of a license that has just been put on `plan`.
pub fn follow(tx: &Tx<'_>, license: &License, plan: &Plan) -> Result<()> {
    match (Subscription::any_of(tx, license.id)?, plan.terms.is_recurring) {
        (None, false) => Ok(()),
        (None, true) => tx.insert(
            "subscriptions",
            columns![
                plan,
                id: SubscriptionId::random(),
                license_id: license.id,
                product_id: license.product_id,
                status: SubscriptionStatus::Active,
                link_token: Secret::generate("").expose(),
                next_look_at: Time::EPOCH,
                started_at: tx.now,
            ],
        ),
        (Some(subscription), false) => subscription.end(tx).map(drop),
        (Some(subscription), true) => {
            tx.update(
                "subscriptions",
                subscription.id,
                columns![
                    plan,
                    next_plan: None::<Plan>,
                    switch_at: None::<Time>,
                ],
            )?;
            Subscription { plan: plan.clone(), ..subscription }.settle_grace(tx)
        }
    }
}

/// Has the license move to `plan` when its cycle ends. Its present plan calls that off.
pub(super) fn schedule(tx: &Tx<'_>, license: &License, plan: &Plan) -> Result<()> {
    let Some(subscription) = Subscription::of(tx, license)? else { return Ok(()) };
    let next_plan = (plan.policy_id != license.policy_id).then_some(plan);
    tx.update(
        "subscriptions",
        subscription.id,
        columns![
            next_plan,
            switch_at: next_plan.and(license.expires_at),
            next_look_at: Time::EPOCH,
        ],
    )?;
    subscription.announce(tx, Event::SubscriptionChangeScheduled)
}

/// After a period has been paid for. `resumes` takes back a cancellation.
pub(super) fn renewed(tx: &Tx<'_>, license: &License, resumes: bool) -> Result<()> {
    let Some(subscription) = Subscription::of(tx, license)? else { return Ok(()) };
    if subscription.status != SubscriptionStatus::Cancelled || resumes {
        tx.update(
            "subscriptions",
            subscription.id,
            columns![
                status: SubscriptionStatus::Active,
                cancelled_at: None::<Time>,
                charge_at: None::<Time>,
            ],
        )?;
    }
    if subscription.status == SubscriptionStatus::Cancelled {
        subscription.settle_grace(tx)?;
    }
    subscription.announce(tx, Event::SubscriptionRenewed)
}
