use serde::{Deserialize, Serialize};

use super::{Entitlements, Policy, Product};
use crate::clock::Time;
use crate::id::PolicyId;
use crate::input::{LeaseSeconds, Seats, Seconds};
use crate::money::{Amount, Currency};

/// What a license grants, as copied from a policy at the moment of sale.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Terms {
    /// 0 is for ever.
    pub duration_seconds: Seconds,
    pub grace_seconds: Seconds,
    pub max_machines: Seats,
    pub entitlements: Entitlements,
    pub is_trial: bool,
    /// Whether a subscription goes with the license.
    #[serde(default)]
    pub is_recurring: bool,
    #[serde(default = "LeaseSeconds::usual")]
    pub lease_seconds: LeaseSeconds,
    #[serde(default)]
    pub seat_timeout_seconds: Seconds,
    #[serde(default)]
    pub updates_seconds: Seconds,
}

crate::db::json_column!(Terms);

impl Terms {
    /// Without a policy, a license is for ever and for one machine.
    pub fn of(policy: Option<&Policy>) -> Self {
        let Some(policy) = policy else {
            return Self {
                duration_seconds: Seconds::default(),
                grace_seconds: Seconds::default(),
                max_machines: Seats::ONE,
                entitlements: Entitlements::default(),
                is_trial: false,
                is_recurring: false,
                lease_seconds: LeaseSeconds::usual(),
                seat_timeout_seconds: Seconds::default(),
                updates_seconds: Seconds::default(),
            };
        };
        // One payment for a recurring policy buys one period, never a perpetual license.
        let (duration_seconds, grace_seconds) = if policy.is_recurring {
            (
                policy.renewal_period_days.into(),
                policy.grace_seconds.max(policy.grace_period_days.into()),
            )
        } else {
            (policy.duration_seconds, policy.grace_seconds)
        };
        Self {
            duration_seconds,
            grace_seconds,
            max_machines: policy.max_machines,
            entitlements: policy.entitlements.clone(),
            is_trial: policy.is_trial,
            is_recurring: policy.is_recurring,
            lease_seconds: policy.lease_seconds,
            seat_timeout_seconds: policy.seat_timeout_seconds,
            updates_seconds: policy.updates_seconds,
        }
    }

    pub fn updates_from(&self, start: Time) -> Option<Time> {
        (!self.updates_seconds.is_zero()).then(|| start + i64::from(self.updates_seconds))
    }

    pub fn expiry_from(&self, start: Time) -> Option<Time> {
        (!self.duration_seconds.is_zero()).then(|| start + i64::from(self.duration_seconds))
    }
}

/// Terms at a price. A subscription keeps the plan that it was sold on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    pub policy_id: Option<PolicyId>,
    pub terms: Terms,
    pub currency: Currency,
    pub price: Amount,
}

crate::db::json_column!(Plan);

impl Plan {
    pub fn of(product: &Product, policy: Option<&Policy>) -> Self {
        Self {
            policy_id: policy.map(|policy| policy.id),
            terms: Terms::of(policy),
            currency: product.price_currency,
            price: product.price_of(policy),
        }
    }

    /// In seconds. 0 is for ever.
    pub fn period(&self) -> i64 {
        self.terms.duration_seconds.into()
    }
}
