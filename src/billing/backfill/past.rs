//! What a database without ledgers knows of one license.

use std::collections::HashMap;

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use crate::billing::orders::{OrderStatus, value_of};
use crate::billing::subscriptions::SubscriptionStatus;
use crate::catalog::{Plan, Product, Terms, Tier};
use crate::licensing::License;
use crate::platform::clock::Time;
use crate::platform::db::{Select, json_column, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{OrderRef, ProductId, TierId};
use crate::platform::money::{Amount, Currency};

/// Every tier as it is sold today, and each product without one.
pub struct Tiers(HashMap<(ProductId, Option<TierId>), Plan>);

impl Tiers {
    pub fn load(db: &Connection) -> Result<Self> {
        let mut plans = HashMap::new();
        for product in Select::<Product>::all().fetch(db)? {
            let tiers: Vec<Tier> = product.tiers().fetch(db)?;
            for plan in tiers.iter().map(Some).chain([None]).map(|it| Plan::of(&product, it)) {
                plans.insert((product.id, plan.policy_id), plan);
            }
        }
        Ok(Self(plans))
    }
}

/// An order's `intent` and `effect`, as they were stored then.
#[derive(Serialize, Deserialize)]
pub struct Stored {
    pub intent: Intent,
    pub effect: Option<Effect>,
}

json_column!(Stored);

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Intent {
    Purchase { trial_only: bool },
    Renewal { cycle_ends_at: Time, by_card: bool },
    Upgrade { from_policy_id: Option<TierId>, from_expiry: Option<Time>, term: Term },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Until(Time),
    Traded,
    Bought,
}

#[derive(Serialize, Deserialize)]
pub struct Effect {
    pub before: Option<Before>,
    pub starts_at: Time,
    pub ends_at: Option<Time>,
}

/// Its plan has the license's own seats and entitlements.
#[derive(Serialize, Deserialize)]
pub struct Before {
    pub plan: Plan,
    pub expires_at: Option<Time>,
    pub is_trial: bool,
}

record! {
    pub struct Order in "orders" {
        pub id: OrderRef,
        pub stored: Stored = "json_object('intent', json(intent), 'effect', json(effect))",
        policy_id: Option<TierId>,
        terms: Terms,
        listed_currency: Currency,
        plan_price: Amount,
        pub listed_value: Amount,
        charged_value: Amount,
        /// Of the price: what came in, and what is left after refunds.
        pub money: i64 = "iif(paid_sats = 0, charged_value, min(paid_sats, charged_value))",
        pub money_left: i64 = "iif(detail IS 'refunded', 0,
            iif(paid_sats = 0, charged_value, paid_sats) - refunded_sats - overpaid_sats)",
        pub refunded_at: Option<Time> = "iif(refunded_sats = 0, NULL,
            (SELECT max(created_at) FROM refunds WHERE order_ref = orders.id))",
        pub status: OrderStatus,
        pub created_at: Time,
        /// When it settled, if it has.
        pub at: Time = "coalesce(settled_at, created_at)",
        /// The original daemon signed no receipts.
        pub is_original: bool = "effect IS NULL
            AND NOT EXISTS (SELECT 1 FROM receipts WHERE order_ref = orders.id)",
    }
}

impl Order {
    pub fn plan(&self) -> Plan {
        Plan {
            policy_id: self.policy_id,
            terms: self.terms.clone(),
            currency: self.listed_currency,
            price: self.plan_price,
        }
    }

    pub fn paid(&self) -> Amount {
        value_of(self.money, self.charged_value, self.listed_value)
    }

    pub fn before(&self) -> Option<&Before> {
        self.stored.effect.as_ref()?.before.as_ref()
    }
}

record! {
    pub struct Subscription in "subscriptions" {
        pub status: SubscriptionStatus,
        pub plan: Plan,
        pub next_plan: Option<Plan>,
        pub switch_at: Option<Time>,
    }
}

pub struct Past<'a> {
    pub license: &'a License,
    pub is_import: bool,
    pub purchase: Option<Order>,
    /// Renewals and upgrades. The settled ones are in the order of their settling.
    pub later: Vec<Order>,
    /// `None` too if it is left from another tier.
    pub subscription: Option<Subscription>,
    pub today: &'a Plan,
    tiers: &'a Tiers,
}

impl<'a> Past<'a> {
    pub fn load(
        db: &Connection,
        tiers: &'a Tiers,
        license: &'a License,
        is_import: bool,
    ) -> Result<Self> {
        let by_receipt = "(SELECT rowid FROM receipts WHERE order_ref = orders.id)";
        let subscription: Option<Subscription> =
            Select::all().with("license_id = ?", license.id).first(db)?;
        Ok(Self {
            license,
            is_import,
            purchase: Select::all().with("id = ?", license.order_ref).first(db)?,
            later: Select::all()
                .with("for_license_id = ?", license.id)
                .order_by(by_receipt)
                .fetch(db)?,
            subscription: subscription.filter(|it| it.plan.policy_id == license.policy_id),
            today: (tiers.0.get(&(license.product_id, license.policy_id)))
                .or(tiers.0.get(&(license.product_id, None)))
                .ok_or_else(|| Error::internal("a license has lost its product"))?,
            tiers,
        })
    }

    /// `plan` without what the seller overrode, as far as today's tier tells.
    pub fn without_overrides(&self, plan: &Plan) -> Plan {
        let Some(today) = self.tiers.0.get(&(self.license.product_id, plan.policy_id)) else {
            return Plan { policy_id: None, ..plan.clone() };
        };
        let Terms { max_machines, entitlements, is_trial, .. } = today.terms.clone();
        let terms = Terms { max_machines, entitlements, is_trial, ..plan.terms.clone() };
        Plan { terms, ..plan.clone() }
    }
}
