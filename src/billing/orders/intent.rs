//! What an order is to do once it is paid, and what it then did. Both are stored with it.

use serde::{Deserialize, Serialize};

use crate::catalog::Plan;
use crate::clock::Time;
use crate::db::json_column;
use crate::id::PolicyId;
use crate::input::Days;

/// A renewal or an upgrade names the state of the license that its price was made for.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Intent {
    Purchase {
        trial_days: Days,
        /// Whether the first period is still to be paid.
        trial_only: bool,
    },
    Renewal {
        cycle_ends_at: Time,
        by_card: bool,
    },
    Upgrade {
        from_policy_id: Option<PolicyId>,
        from_expiry: Option<Time>,
        term: Term,
    },
}

json_column!(Intent);

/// How long an upgraded license lasts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Until(Time),
    /// The new tier's own, from the payment. What was left of the old one came off the price.
    Traded,
    /// The new tier's own at its full price, after whatever is left of a trial.
    Bought,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Effect {
    /// `None` on a purchase.
    pub before: Option<Before>,
    /// The time that was paid for.
    pub starts_at: Time,
    pub ends_at: Option<Time>,
}

json_column!(Effect);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Before {
    pub plan: Plan,
    pub expires_at: Option<Time>,
    pub is_trial: bool,
}
