//! The dashboard's figures, each within the caller's allow-lists.

use crate::access::{Permit, can};
use crate::clock::{DAY, Time};
use crate::db::Execute;
use crate::error::Result;

pub const DAYS: i64 = 30;

/// A value for each of the last [`DAYS`] days in UTC, oldest first.
pub type Series = Vec<(Time, i64)>;

fn first_day(now: Time) -> Time {
    now.start_of_day() - (DAYS - 1) * DAY
}

fn with_empty_days(now: Time, found: &[(Time, i64)]) -> Series {
    let days = (0..DAYS).map(|n| first_day(now) + n * DAY);
    days.map(|day| (day, found.iter().find(|(at, _)| *at == day).map_or(0, |(_, value)| *value)))
        .collect()
}

/// Revenue in satoshis, and the number of sales. In production, test coins are left out.
pub async fn sales(permit: Permit<can::ReadOrders>) -> Result<(Series, Series)> {
    permit
        .read(|db, actor| {
            let by_day = |total: &str| {
                let sql = format!(
                    "SELECT settled_at - settled_at % {DAY} AS day, {total} FROM orders
                 WHERE settled_at >= ?1 AND network IS NOT NULL AND (?2 OR network = 'mainnet')
                 AND (?3 IS NULL OR product_id IN (SELECT value FROM json_each(?3)))
                 AND (?4 IS NULL OR provider IN (SELECT value FROM json_each(?4))) GROUP BY day"
                );
                let values =
                    (first_day(db.now), db.app.config.sandbox, actor.products(), actor.providers());
                db.rows(&sql, values, |row| row.try_into())
                    .map(|found| with_empty_days(db.now, &found))
            };
            // An accepted short payment brought in only what was paid.
            Ok((
                by_day(
                    "CAST(total(iif(detail = 'underpaid', paid_sats, amount_sats)) AS INTEGER)",
                )?,
                by_day("count(*)")?,
            ))
        })
        .await
}

pub async fn validations(permit: Permit<can::ReadLicenses>) -> Result<Series> {
    permit.read(|db, actor| {
        let sql = "SELECT day, sum(count) FROM daily_validations WHERE day >= ?1
                   AND (?2 IS NULL OR product_id IN (SELECT value FROM json_each(?2))) GROUP BY day";
        let found = db.rows(sql, (first_day(db.now), actor.products()), |row| row.try_into())?;
        Ok(with_empty_days(db.now, &found))
    }).await
}
