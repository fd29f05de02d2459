//! The dashboard's figures, each within the caller's allow-lists.

use crate::access::{Permit, can};
use crate::billing::orders::Order;
use crate::billing::rates::daily;
use crate::billing::report::{self, Figures, Grouping, InCurrency, SalesQuery, SalesReport};
use crate::catalog::preferences::Preferences;
use crate::platform::clock::{DAY, Time};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::money::{Amount, Currency};

pub const DAYS: i64 = 30;
const LATEST_SALES: i64 = 5;

/// A value for each of the last [`DAYS`] days in UTC, oldest first.
pub type Series = Vec<(Time, i64)>;

fn first_day(now: Time) -> Time {
    now.start_of_day() - (DAYS - 1) * DAY
}

fn by_day(now: Time, value: impl Fn(Time) -> i64) -> Series {
    (0..DAYS).map(|n| first_day(now) + n * DAY).map(|day| (day, value(day))).collect()
}

pub struct Sales {
    pub own_currency: Currency,
    pub totals: Figures,
    pub count: Series,
    /// Less refunds: all of it in the seller's currency, or else what cards were charged in theirs,
    /// and what came in satoshis.
    pub revenue: Vec<(Currency, Series)>,
}

pub async fn sales(permit: Permit<can::ReadOrders>) -> Result<Sales> {
    let now = permit.app().clock.now();
    let (since, group_by) = (Some(first_day(now)), Some(Grouping::Day));
    let query = SalesQuery { since, group_by, ..SalesQuery::default() };
    let SalesReport { own_currency, totals, groups } = report::sales(permit, query).await?;
    let series = |value: &dyn Fn(&Figures) -> i64| {
        by_day(now, |day| {
            groups.iter().find(|it| it.key == day.date()).map_or(0, |it| value(&it.figures))
        })
    };
    let mut revenue = vec![(Currency::SAT, series(&|day| day.revenue_sats))];
    if own_currency != Currency::SAT {
        revenue.insert(0, (own_currency, series(&|day| day.own_revenue_value)));
    }
    let by_card = |it: &&InCurrency| it.card_value > 0 && own_currency == Currency::SAT;
    for currency in totals.currencies.iter().filter(by_card).map(|it| it.currency) {
        let charged = |day: &Figures| {
            let found = day.currencies.iter().find(|it| it.currency == currency);
            found.map_or(0, |it| it.card_value)
        };
        revenue.push((currency, series(&charged)));
    }
    Ok(Sales { count: series(&|day| day.paid_orders), revenue, own_currency, totals })
}

/// Each with its price in the seller's own currency, if that is not what was charged.
pub async fn latest_sales(
    permit: Permit<can::ReadOrders>,
    since: Time,
) -> Result<Vec<(Order, Option<(Amount, Currency)>)>> {
    let found = permit.read(move |db, actor| {
        let orders = (Order::visible(actor).with("settled_at >= ?", since))
            .only("provider IS NOT NULL AND revenue > 0")
            .searched("INDEXED BY orders_by_settlement")
            .order_by("settled_at DESC");
        let (own, rates) = (Preferences::own_currency(db)?, daily::between(db, since, db.now)?);
        let worth = |order: &Order| match own.filter(|own| *own != order.charged_currency)? {
            own if own == order.listed_currency => Some((order.listed_value, own)),
            own => {
                let rate = rates.get(&(order.settled_at?.start_of_day(), own))?;
                let sats = Some(order.amount_sats).filter(|it| *it > Amount::ZERO)?;
                Some((sats.sats_in(own, *rate)?, own))
            }
        };
        let latest = orders.slice(db, LATEST_SALES, 0)?.into_iter();
        Ok(latest.map(|order| (order.clone(), worth(&order))).collect())
    });
    found.await
}

pub async fn validations(permit: Permit<can::ReadLicenses>) -> Result<Series> {
    permit
        .read(|db, actor| {
            let sql = "SELECT day, sum(count) FROM daily_validations WHERE day >= ?1
                       AND (?2 IS NULL OR product_id IN (SELECT value FROM json_each(?2)))
                       GROUP BY day";
            let found: Vec<(Time, i64)> =
                db.rows(sql, (first_day(db.now), actor.products()), |row| row.try_into())?;
            Ok(by_day(db.now, |day| found.iter().find(|it| it.0 == day).map_or(0, |it| it.1)))
        })
        .await
}
