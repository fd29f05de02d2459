use serde::{Deserialize, Serialize};

use super::{Entitlements, Period, Product, Tier};
use crate::platform::clock::Time;
use crate::platform::format;
use crate::platform::id::TierId;
use crate::platform::input::{LeaseSeconds, Months, Quantity, Seats, Seconds};
use crate::platform::money::{Amount, Currency};

/// What a license grants, as copied from a tier at the moment of sale.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// 0 is for ever.
    pub duration_seconds: Seconds,
    /// If not 0, these decide, and `duration_seconds` is only near them.
    #[serde(default, skip_serializing_if = "Months::is_zero")]
    pub months: Months,
    pub grace_seconds: Seconds,
    pub max_machines: Seats,
    /// `max_machines` and the plan's price are already multiplied by it.
    #[serde(default = "Quantity::one", skip_serializing_if = "Quantity::is_one")]
    pub quantity: Quantity,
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

crate::platform::db::json_column!(Terms);

impl Terms {
    /// Without a tier, a license is for ever and for one machine.
    pub fn of(tier: Option<&Tier>) -> Self {
        let Some(tier) = tier else {
            return Self {
                duration_seconds: Seconds::default(),
                months: Months::default(),
                grace_seconds: Seconds::default(),
                max_machines: Seats::ONE,
                quantity: Quantity::ONE,
                entitlements: Entitlements::default(),
                is_trial: false,
                is_recurring: false,
                lease_seconds: LeaseSeconds::usual(),
                seat_timeout_seconds: Seconds::default(),
                updates_seconds: Seconds::default(),
            };
        };
        // One payment for a recurring tier buys one period, never a perpetual license.
        let (duration_seconds, months, grace_seconds) = if tier.is_recurring {
            (
                tier.period_in_days().into(),
                tier.renewal_period_months,
                tier.grace_seconds.max(tier.grace_period_days.into()),
            )
        } else {
            (tier.duration_seconds, Months::default(), tier.grace_seconds)
        };
        Self {
            duration_seconds,
            months,
            grace_seconds,
            max_machines: tier.max_machines,
            quantity: Quantity::ONE,
            entitlements: tier.entitlements.clone(),
            is_trial: tier.is_trial,
            is_recurring: tier.is_recurring,
            lease_seconds: tier.lease_seconds,
            seat_timeout_seconds: tier.seat_timeout_seconds,
            updates_seconds: tier.updates_seconds,
        }
    }

    pub fn updates_from(&self, start: Time) -> Option<Time> {
        (!self.updates_seconds.is_zero()).then(|| start + i64::from(self.updates_seconds))
    }

    /// `None` is for ever.
    pub fn period(&self) -> Option<Period> {
        Period::of(self.months, self.duration_seconds)
    }

    pub fn expiry_from(&self, start: Time) -> Option<Time> {
        self.period().map(|period| period.step(None, start, 1))
    }
}

/// Terms at a price. A subscription keeps the plan that it was sold on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub policy_id: Option<TierId>,
    pub terms: Terms,
    pub currency: Currency,
    pub price: Amount,
}

crate::platform::db::json_column!(Plan);

impl Plan {
    pub fn of(product: &Product, tier: Option<&Tier>) -> Self {
        Self {
            policy_id: tier.map(|tier| tier.id),
            terms: Terms::of(tier),
            currency: product.price_currency,
            price: product.price_of(tier),
        }
    }

    /// A tier's plan, for a team. A tier may have grown since the team bought it, so the seats stop
    /// at their limit.
    pub fn times(&self, quantity: Quantity) -> Self {
        let max_machines = self.terms.max_machines.times(quantity).unwrap_or(Seats::MOST);
        let terms = Terms { max_machines, quantity, ..self.terms.clone() };
        Self { terms, price: self.price.share(quantity.into(), 1), ..*self }
    }

    /// Whether it is the same quantity of the same tier.
    pub fn sells_as(&self, other: &Self) -> bool {
        (self.policy_id, self.terms.quantity) == (other.policy_id, other.terms.quantity)
    }

    /// The same rights and quantity, with the other's price and the period that it is for.
    pub fn priced_as(&self, other: &Self) -> Self {
        let Terms { duration_seconds, months, .. } = other.terms;
        let terms = Terms { duration_seconds, months, ..self.terms.clone() };
        let price = other.price.share(terms.quantity.into(), other.terms.quantity.into());
        Self { policy_id: self.policy_id, terms, currency: other.currency, price }
    }

    /// Such as `10,000 sats for 1 month`.
    pub fn rate(&self) -> String {
        let price = format::price(self.price, self.currency);
        self.terms.period().map_or_else(|| price.clone(), |period| format!("{price} for {period}"))
    }

    /// Its price for the time between two moments, rounded down. Nothing, if it has no period.
    pub fn worth(&self, start: Time, end: Time) -> Amount {
        self.terms.period().map_or(Amount::ZERO, |period| {
            let (part, whole) = period.count(None, start, end);
            self.price.share(part, whole)
        })
    }
}
