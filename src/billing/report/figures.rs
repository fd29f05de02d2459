//! Adding sales, trials and subscriptions up.

use serde::Serialize;
use utoipa::ToSchema;

use crate::billing::rates::daily::DailyRates;
use crate::catalog::Period;
use crate::platform::clock::Time;
use crate::platform::money::{Amount, Currency};

pub enum Fact {
    Orders(Orders),
    Trials { started: i64, converted: i64 },
    Subscriptions { count: i64, currency: Currency, price_sum: i64, period: Period },
}

/// Settled orders that have their currencies in common.
pub struct Orders {
    pub charged_currency: Currency,
    pub listed_currency: Currency,
    pub count: i64,
    /// Those that are not refunded in full.
    pub sales: i64,
    /// This and `returned` are in `charged_currency`.
    pub revenue: i64,
    pub returned: i64,
    pub listed_revenue: i64,
    pub listed_returned: i64,
    /// `revenue` in the seller's own currency, if their day has a rate.
    pub own_revenue: Option<i64>,
}

impl Orders {
    /// A price that was listed in it counts as listed, which is at its order's own rate.
    pub fn worth_in(&self, own: Currency, day: Time, rates: &DailyRates) -> Option<i64> {
        if self.listed_currency == own || self.revenue == 0 {
            return Some(self.listed_revenue);
        }
        let rate = |currency| rates.get(&(day, currency)).copied();
        let charged = Amount::try_from(self.revenue).ok()?;
        let sats = match self.charged_currency {
            Currency::SAT => charged,
            card => charged.in_sats(card, rate(card)?)?,
        };
        Some(if own == Currency::SAT { sats } else { sats.sats_in(own, rate(own)?)? }.into())
    }
}

/// A refund counts at the time of its order.
#[derive(Debug, Default, Serialize, ToSchema)]
#[schema(as = SalesFigures)]
pub struct Figures {
    /// Neither free nor refunded in full.
    pub paid_orders: i64,
    /// What was charged in satoshis, less refunds.
    pub revenue_sats: i64,
    /// All revenue in the report's `own_currency`, at the rate of each sale's day.
    pub own_revenue_value: i64,
    /// Paid orders that `own_revenue_value` leaves out, since their day has no rate.
    pub orders_without_rate: i64,
    /// Those refunded in full.
    pub refunded_orders: i64,
    pub refunded_sats: i64,
    pub currencies: Vec<InCurrency>,
    pub trials_started: i64,
    /// Those of them that have been paid for since.
    pub trials_converted: i64,
    /// From 0 to 1. Null without trials.
    pub trial_conversion: Option<f64>,
    /// Those that have been paid for and are due to renew, today and whatever the range of time.
    pub subscriptions: i64,
}

/// What was listed in one currency, in its smallest unit.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = SalesInCurrency)]
pub struct InCurrency {
    pub currency: Currency,
    /// Less refunds.
    pub revenue_value: i64,
    /// The part of it that was charged to cards, and so is not in `revenue_sats`.
    pub card_value: i64,
    pub refunded_value: i64,
    /// What the `subscriptions` bring in a month.
    pub monthly_recurring_value: i64,
}

fn add(sum: &mut i64, more: i64) {
    *sum = sum.saturating_add(more);
}

impl Figures {
    fn in_currency(&mut self, currency: Currency) -> &mut InCurrency {
        let found = self.currencies.binary_search_by_key(&currency, |it| it.currency);
        let index = found.unwrap_or_else(|index| {
            let [revenue_value, card_value, refunded_value, monthly_recurring_value] = [0; 4];
            self.currencies.insert(
                index,
                InCurrency {
                    currency,
                    revenue_value,
                    card_value,
                    refunded_value,
                    monthly_recurring_value,
                },
            );
            index
        });
        &mut self.currencies[index]
    }

    pub(super) fn add(&mut self, fact: &Fact) {
        match *fact {
            Fact::Orders(ref orders) => self.add_orders(orders),
            Fact::Trials { started, converted } => {
                self.trials_started += started;
                self.trials_converted += converted;
                let float = |count| u32::try_from(count).map_or(f64::MAX, f64::from);
                self.trial_conversion =
                    Some(float(self.trials_converted) / float(self.trials_started));
            }
            Fact::Subscriptions { count, currency, price_sum, period } => {
                self.subscriptions += count;
                let [month, period] =
                    [Period::Months(1), period].map(|it| i128::from(it.average_seconds()));
                let monthly = (i128::from(price_sum) * month + period / 2) / period;
                let sum = &mut self.in_currency(currency).monthly_recurring_value;
                add(sum, monthly.try_into().unwrap_or(i64::MAX));
            }
        }
    }

    fn add_orders(&mut self, orders: &Orders) {
        self.paid_orders += orders.sales;
        self.refunded_orders += orders.count - orders.sales;
        match orders.own_revenue {
            Some(value) => add(&mut self.own_revenue_value, value),
            None => self.orders_without_rate += orders.sales,
        }
        let listed = self.in_currency(orders.listed_currency);
        add(&mut listed.revenue_value, orders.listed_revenue);
        add(&mut listed.refunded_value, orders.listed_returned);
        if orders.charged_currency == Currency::SAT {
            add(&mut self.revenue_sats, orders.revenue);
            add(&mut self.refunded_sats, orders.returned);
        } else {
            add(&mut listed.card_value, orders.revenue);
        }
    }
}
