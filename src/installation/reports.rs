//! The dashboard's figures, each within the caller's allow-lists.

use crate::access::{Permit, can};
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

fn with_empty_days(now: Time, found: &[(Time, i64)]) -> Series {
    let days = (0..DAYS).map(|n| first_day(now) + n * DAY);
    days.map(|day| (day, found.iter().filter(|(at, _)| *at == day).map(|(_, value)| value).sum()))
        .collect()
}

pub struct Sales {
    pub count: Series,
    /// Less refunds: in satoshis, and in whole dollars or euros for what cards were charged.
    pub revenue: Vec<(Currency, Series)>,
}

/// In production, test coins are left out.
pub async fn sales(permit: Permit<can::ReadOrders>) -> Result<Sales> {
    let sql = "SELECT sale_day, charged_currency, sum(size), CAST(total(amount) AS INTEGER)
               FROM sales_tally
               WHERE sale_day >= ?1 AND size > 0 AND network IS NOT NULL
                 AND (?2 OR network = 'mainnet')
                 AND (?3 IS NULL OR product_id IN (SELECT value FROM json_each(?3)))
                 AND (?4 IS NULL OR provider IN (SELECT value FROM json_each(?4))) GROUP BY 1, 2";
    permit
        .read(|db, actor| {
            let values =
                (first_day(db.now), db.app.config.sandbox, actor.products(), actor.providers());
            let rows: Vec<(Time, Currency, i64, i64)> =
                db.rows(sql, values, |row| row.try_into())?;
            let revenue = Currency::ALL.iter().filter_map(|&currency| {
                let unit = if currency == Currency::Sat { 1 } else { 100 };
                let found: Vec<_> = rows
                    .iter()
                    .filter(|row| row.1 == currency)
                    .map(|row| (row.0, row.3 / unit))
                    .collect();
                (currency == Currency::Sat || !found.is_empty())
                    .then(|| (currency, with_empty_days(db.now, &found)))
            });
            let counts: Vec<_> = rows.iter().map(|row| (row.0, row.2)).collect();
            Ok(Sales { count: with_empty_days(db.now, &counts), revenue: revenue.collect() })
        })
        .await
}

pub async fn validations(permit: Permit<can::ReadLicenses>) -> Result<Series> {
    permit
        .read(|db, actor| {
            let sql = "SELECT day, sum(count) FROM daily_validations WHERE day >= ?1
                       AND (?2 IS NULL OR product_id IN (SELECT value FROM json_each(?2)))
                       GROUP BY day";
            let found =
                db.rows(sql, (first_day(db.now), actor.products()), |row| row.try_into())?;
            Ok(with_empty_days(db.now, &found))
        })
        .await
}
