//! What a ledger holds. Entries are stored as JSON, so these shapes may only grow.

use serde::{Deserialize, Serialize};

use super::{Credit, KeyTerms};
use crate::catalog::{Entitlements, Plan};
use crate::platform::clock::Time;
use crate::platform::id::{OrderRef, TierId};
use crate::platform::input::{LeaseSeconds, Seats, Seconds, text_enum};
use crate::platform::money::{Amount, Currency};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Entry {
    pub at: Time,
    pub change: Change,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(clippy::large_enum_variant, reason = "most ledgers hold one or two entries")]
pub enum Change {
    Sale(Sale),
    Grant(Grant),
    Reversal(Reversal),
    Choice(Choice),
}

text_enum! {
    pub enum SaleKind {
        Purchase = "purchase",
        Renewal = "renewal",
        TierChange = "tier_change",
        Updates = "updates",
    }
}

/// A settled order. Its dates are fixed when it settles: a refund that would change what came
/// before it strikes it too.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sale {
    pub order_ref: OrderRef,
    pub kind: SaleKind,
    pub plan: Plan,
    /// The period that it paid for.
    pub starts_at: Time,
    pub ends_at: Option<Time>,
    /// In the plan's currency.
    pub paid: Amount,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub credit: Option<Credit>,
    /// Whether a cancelled subscription stays so, as after a card's charge that was under way.
    #[serde(default, skip_serializing_if = "is_default")]
    pub keeps_cancellation: bool,
}

/// What the seller gives, or takes. An edit is kept as a difference, so that it still means the
/// same once a sale before it has been struck.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Grant {
    Open(Opening),
    Edit(Edit),
    ChangeTier {
        plan: Plan,
        term: TierTerm,
        paid_value: Option<(Amount, Currency)>,
    },
    /// Whatever the orders did not explain, of a license that is older than its ledger.
    CarryOver {
        plan: Option<Plan>,
        edit: Edit,
        switch: Option<Switch>,
    },
    Recover(Recovery),
    /// From a later export of the shop that it came from.
    Reimport {
        plan: Option<Plan>,
        edit: Edit,
        /// The file's. It holds also once a sale before it has been struck.
        #[serde(default)]
        end: Option<Time>,
    },
}

/// What a buyer's key said after a restore.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recovery {
    /// What the license needed to have no less than the key.
    pub edit: Edit,
    pub key: KeyTerms,
    pub key_issued_at: Time,
    /// The end of the time that the restore lost.
    pub lost_until: Time,
}

/// A downgrade on a fixed date.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Switch {
    pub at: Time,
    pub plan: Plan,
}

text_enum! {
    pub enum Origin {
        Issue = "issue",
        Trial = "trial",
        Import = "import",
    }
}

/// The first entry of a license that was not bought here.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Opening {
    pub origin: Origin,
    pub plan: Plan,
    pub issued_at: Time,
    pub ends_at: Option<Time>,
    /// What the time from `valued_from` on is worth, in the plan's currency.
    #[serde(default, skip_serializing_if = "is_default")]
    pub value: Amount,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub valued_from: Option<Time>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub overrides: Edit,
    /// It was made from a key, after a restore.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_guessed: bool,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TierTerm {
    /// The license ends when it would have.
    Kept,
    Fresh(Option<Time>),
}

/// How the seller moved an end.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shift {
    Extend(i64),
    CutAt(Time),
    Endless,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Edit {
    /// The tier that the seller was looking at. On any other, only their additions count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub policy_id: Option<TierId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expiry: Option<Shift>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub updates: Option<Shift>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_machines: Option<Seats>,
    /// Whether `max_machines` was more than the tier has.
    #[serde(skip_serializing_if = "is_default")]
    pub adds_seats: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entitlements: Option<Entitlements>,
    /// Those of `entitlements` that the tier lacks.
    #[serde(skip_serializing_if = "is_default")]
    pub added_entitlements: Entitlements,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grace_seconds: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lease_seconds: Option<LeaseSeconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seat_timeout_seconds: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub is_trial: Option<bool>,
    /// Paid elsewhere: for the time that the edit adds, or else for the time that is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paid_value: Option<(Amount, Currency)>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Reversal {
    pub order_ref: OrderRef,
    /// In the sale's currency.
    pub value: Amount,
    pub effect: Effect,
}

text_enum! {
    #[schema(as = RefundEffect)]
    pub enum Effect {
        /// The terms stay, and are worth less.
        Gift = "gift",
        /// The sale, and those after it, count as never made.
        Strike = "strike",
        /// The unused time of an earlier period comes off, and later periods move up.
        Shorten = "shorten",
        /// Nothing is left of the license.
        Revoke = "revoke",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Choice {
    /// To `plan`, when the time that the license has ends. Void if `from` has been struck.
    Downgrade {
        from: Option<TierId>,
        plan: Plan,
    },
    KeepTier,
    Cancel,
    /// The price and period of `plan` apply to the next renewals on its tier.
    Reprice {
        plan: Plan,
    },
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Entry {
    pub fn sale(&self) -> Option<&Sale> {
        if let Change::Sale(sale) = &self.change { Some(sale) } else { None }
    }

    pub fn plan(&self) -> Option<&Plan> {
        match &self.change {
            Change::Sale(Sale { plan, .. })
            | Change::Grant(Grant::Open(Opening { plan, .. }) | Grant::ChangeTier { plan, .. })
            | Change::Choice(Choice::Downgrade { plan, .. } | Choice::Reprice { plan }) => {
                Some(plan)
            }
            Change::Grant(Grant::CarryOver { plan, .. } | Grant::Reimport { plan, .. }) => {
                plan.as_ref()
            }
            _ => None,
        }
    }

    pub(super) fn is_opening(&self) -> bool {
        matches!(
            self.change,
            Change::Sale(Sale { kind: SaleKind::Purchase, .. }) | Change::Grant(Grant::Open(_))
        )
    }
}

macro_rules! changes {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Change {
            fn from(change: $kind) -> Self {
                Self::$kind(change)
            }
        }
    )*};
}

changes!(Sale, Grant, Reversal, Choice);
