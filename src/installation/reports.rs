//! The dashboard's figures, each within the caller's allow-lists.

use crate::access::{Permit, can};
use crate::billing::report::{self, Figures, Grouping, SalesQuery, SalesReport};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::money::Currency;

pub const DAYS: i64 = 30;

/// A value for each of the last [`DAYS`] days in UTC, oldest first.
pub type Series = Vec<(Time, i64)>;

fn first_day(now: Time) -> Time {
    now.start_of_day() - (DAYS - 1) * DAY
}

fn by_day(now: Time, value: impl Fn(Time) -> i64) -> Series {
    (0..DAYS).map(|n| first_day(now) + n * DAY).map(|day| (day, value(day))).collect()
}

pub struct Sales {
    pub totals: Figures,
    pub count: Series,
    /// Less refunds: in satoshis, and in whole dollars or euros for what cards were charged.
    pub revenue: Vec<(Currency, Series)>,
}

pub async fn sales(permit: Permit<can::ReadOrders>) -> Result<Sales> {
    let now = permit.app().clock.now();
    let (since, group_by) = (Some(first_day(now)), Some(Grouping::Day));
    let query = SalesQuery { since, group_by, ..SalesQuery::default() };
    let SalesReport { totals, groups } = report::sales(permit, query).await?;
    let series = |value: &dyn Fn(&Figures) -> i64| {
        by_day(now, |day| {
            groups.iter().find(|it| it.key == day.date()).map_or(0, |it| value(&it.figures))
        })
    };
    let mut revenue = vec![(Currency::Sat, series(&|day| day.revenue_sats))];
    for currency in totals.currencies.iter().filter(|it| it.card_value > 0).map(|it| it.currency) {
        let charged = |day: &Figures| {
            let found = day.currencies.iter().find(|it| it.currency == currency);
            found.map_or(0, |it| it.card_value / 100)
        };
        revenue.push((currency, series(&charged)));
    }
    Ok(Sales { count: series(&|day| day.paid_orders), revenue, totals })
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
