//! A quote as buyers see it: how the sum comes about, and what the license is afterwards.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::ledger::{Quote, State, Term};
use crate::catalog::Entitlements;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::id::OrderRef;
use crate::platform::input::{Email, Quantity, Seats, field};
use crate::platform::money::Amount;

/// Amounts are in the smallest unit of `listed_currency`.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = QuoteBreakdown)]
pub struct Breakdown {
    pub price_value: Amount,
    /// Whether that is for the time that a subscription has left, and not for one term.
    pub is_prorated: bool,
    pub discount_value: Amount,
    /// Money that was paid, not refunded and not yet used.
    pub credit_value: Amount,
    pub credit_sources: Vec<CreditSource>,
    /// The price, less the discount and the credit.
    pub due_value: Amount,
    /// The time that credit beyond the price buys. `expires_at` includes it.
    pub extra_seconds: i64,
    /// Credit beyond the price of a perpetual tier. It is lost.
    pub left_over_value: Amount,
    /// This and the rest are the license's terms if it is paid now. Null is never.
    pub expires_at: Option<Time>,
    pub updates_until: Option<Time>,
    pub quantity: Quantity,
    pub max_machines: Seats,
    pub entitlements: Entitlements,
    /// Among several offers: whether this one took the code that was typed.
    #[serde(skip)]
    pub takes_typed_code: bool,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CreditSource {
    /// Null for what was paid elsewhere.
    pub order_ref: Option<OrderRef>,
    pub paid_at: Time,
    /// What is unused of it.
    pub value: Amount,
}

impl Breakdown {
    pub(super) fn free(after: &State) -> Self {
        let rights = after.rights();
        Self {
            price_value: Amount::ZERO,
            is_prorated: false,
            takes_typed_code: false,
            discount_value: Amount::ZERO,
            credit_value: Amount::ZERO,
            credit_sources: Vec::new(),
            due_value: Amount::ZERO,
            extra_seconds: 0,
            left_over_value: Amount::ZERO,
            expires_at: rights.expires_at,
            updates_until: rights.updates_until,
            quantity: after.plan.terms.quantity,
            max_machines: rights.max_machines,
            entitlements: rights.entitlements,
        }
    }

    pub(super) fn of(quote: &Quote, after: &State) -> Self {
        let (carried, left_over_value) = (quote.credit.as_ref(), quote.left_over());
        Self {
            price_value: quote.price,
            is_prorated: matches!(quote.term, Term::Until(_)),
            discount_value: quote.discount,
            credit_value: carried.map_or(Amount::ZERO, |it| it.value.plus(left_over_value)),
            credit_sources: (carried.into_iter().flat_map(|credit| &credit.sources))
                .map(|it| CreditSource {
                    order_ref: it.order_ref,
                    paid_at: it.paid_at,
                    value: it.value,
                })
                .collect(),
            due_value: quote.due,
            extra_seconds: quote.extra_seconds,
            left_over_value,
            ..Self::free(after)
        }
    }
}

/// Read only where it counts, since apps have always been free to send anything under its name.
#[derive(Debug, Clone, Default, Deserialize)]
pub struct PayerAddress(pub Value);

impl PayerAddress {
    pub fn read(&self) -> Result<Option<Email>> {
        let is_blank = self.0.as_str().is_some_and(|text| text.trim().is_empty());
        if is_blank { Ok(None) } else { field("buyer_email", self.0.clone()) }
    }
}

/// The fields of a request that its route does not take. Apps may send any, except those whose
/// sender expects another sum.
#[derive(Debug, Clone, Default, Deserialize)]
pub struct OtherFields(BTreeMap<String, Value>);

impl OtherFields {
    pub fn check(&self) -> Result<()> {
        for (name, value) in self.0.iter().filter(|(_, value)| !value.is_null() && *value != "") {
            let problem = match name.as_str() {
                "periods" | "cycles" if *value == 1 => continue,
                "periods" | "cycles" | "years" | "months" | "days" | "seats" | "max_machines" => {
                    "cannot be chosen: an order is for one term of one license"
                }
                "discount_code" | "discount" | "coupon" | "coupon_code" | "promo_code" => {
                    "is not a field here; send a discount code as `code`"
                }
                "amount" | "amount_sats" | "price" | "price_sats" | "price_value" | "currency"
                | "paid_value" => "cannot be chosen: the shop works the price out",
                _ => continue,
            };
            return Err(Error::invalid(name, problem));
        }
        Ok(())
    }

    /// For a route that takes no `quantity`, but whose sender may name the one that applies.
    pub fn check_quantity(&self, held: Quantity) -> Result<()> {
        match self.0.get("quantity").filter(|value| !value.is_null() && *value != "") {
            Some(value) if *value != i64::from(held) => Err(Error::invalid(
                "quantity",
                format_args!("cannot be chosen: a renewal keeps the license's, which is {held}"),
            )),
            _ => Ok(()),
        }
    }

    /// Refuses a field that names another tier than the one which is being sold.
    pub fn check_tier(&self, slug: Option<&str>, advice: &str) -> Result<()> {
        for name in ["policy_slug", "target_policy_slug"] {
            let named = self.0.get(name).and_then(Value::as_str).map(str::trim).unwrap_or_default();
            if !named.is_empty() && !slug.is_some_and(|slug| slug.eq_ignore_ascii_case(named)) {
                return Err(Error::invalid(name, format_args!("names another tier; {advice}")));
            }
        }
        Ok(())
    }
}
