//! The queries behind the sales report.

use rusqlite::Row;

use super::figures::{Fact, Orders};
use crate::access::Actor;
use crate::catalog::Period;
use crate::platform::app::Db;
use crate::platform::clock::{DAY, Time};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::id::{ProductId, TierId};

const IS_OF_PRODUCT: &str = "(?3 IS NULL OR +product_id = ?3)
    AND (?4 IS NULL OR +product_id IN (SELECT value FROM json_each(?4)))";
/// A free order has no network.
const IS_MONEY: &str = "network IS NOT NULL AND (?5 OR network = 'mainnet')
    AND (?6 IS NULL OR provider IN (SELECT value FROM json_each(?6)))";
const ORDERS: &str = "settled_day, product_id, policy_id, charged_currency, listed_currency";

#[derive(Clone, Copy)]
pub struct Place {
    pub day: Option<Time>,
    pub product_id: ProductId,
    pub tier_id: Option<TierId>,
}

pub struct Sources<'a> {
    pub db: &'a Db<'a>,
    pub actor: &'a Actor,
    pub since: Time,
    pub until: Time,
    pub product_id: Option<ProductId>,
}

type Facts = Vec<(Place, Fact)>;

impl Sources<'_> {
    /// Whole days come from the tally, so that years cost no more than a week.
    pub fn facts(&self) -> Result<Facts> {
        let first_day = (self.since + (DAY - 1)).start_of_day().min(self.until);
        let last_day = self.until.start_of_day().max(first_day);
        let one_by_one =
            "orders INDEXED BY orders_by_settlement WHERE settled_at >= ?1 AND settled_at < ?2";
        let by_day = "sales_tally WHERE size > 0 AND settled_day >= ?1 AND settled_day < ?2";
        let mut facts = self.orders("1", one_by_one, self.since, first_day)?;
        facts.extend(self.orders("size", by_day, first_day, last_day)?);
        facts.extend(self.orders("1", one_by_one, last_day, self.until)?);
        facts.extend(self.trials()?);
        facts.extend(self.subscriptions()?);
        Ok(facts)
    }

    /// The first three columns are the place.
    fn query(
        &self,
        sql: &str,
        (since, until): (Time, Time),
        fact: fn(&Row<'_>) -> rusqlite::Result<Fact>,
    ) -> Result<Facts> {
        let Self { db, actor, product_id, .. } = self;
        let values =
            (since, until, product_id, actor.products(), db.app.config.sandbox, actor.providers());
        db.rows(sql, values, |row| {
            Ok((
                Place { day: row.get(0)?, product_id: row.get(1)?, tier_id: row.get(2)? },
                fact(row)?,
            ))
        })
    }

    fn orders(&self, size: &str, source: &str, since: Time, until: Time) -> Result<Facts> {
        let sums = [size, "is_sale", "revenue", "returned", "listed_revenue", "listed_returned"]
            .map(|column| format!("CAST(total({column}) AS INTEGER)"))
            .join(", ");
        let sql = format!(
            "SELECT {ORDERS}, {sums} FROM {source} AND {IS_OF_PRODUCT} AND {IS_MONEY}
             GROUP BY {ORDERS}"
        );
        self.query(&sql, (since, until), |row| {
            Ok(Fact::Orders(Orders {
                charged_currency: row.get(3)?,
                listed_currency: row.get(4)?,
                count: row.get(5)?,
                sales: row.get(6)?,
                revenue: row.get(7)?,
                returned: row.get(8)?,
                listed_revenue: row.get(9)?,
                listed_returned: row.get(10)?,
                own_revenue: None,
            }))
        })
    }

    fn trials(&self) -> Result<Facts> {
        let sql = format!(
            "SELECT started_at - started_at % {DAY}, product_id, policy_id, count(*), sum(EXISTS (
                 SELECT 1 FROM orders WHERE for_license_id = trials.id AND is_sale AND {IS_MONEY}))
             FROM trials WHERE started_at >= ?1 AND started_at < ?2 AND {IS_OF_PRODUCT}
             GROUP BY 1, 2, 3"
        );
        self.query(&sql, (self.since, self.until), |row| {
            Ok(Fact::Trials { started: row.get(3)?, converted: row.get(4)? })
        })
    }

    /// At the price of their next renewal.
    fn subscriptions(&self) -> Result<Facts> {
        let sql = format!(
            "SELECT NULL, product_id, next ->> 'policy_id', next ->> 'currency',
                 coalesce(next ->> '$.terms.months', 0), next ->> '$.terms.duration_seconds',
                 count(*), CAST(total(next ->> 'price') AS INTEGER)
             FROM (SELECT *, coalesce(next_plan, plan) AS next FROM subscriptions) AS it
             WHERE status IN ('active', 'past_due') AND {IS_OF_PRODUCT} AND EXISTS (
                 SELECT 1 FROM orders WHERE is_sale AND {IS_MONEY} AND (for_license_id = license_id
                     OR id = (SELECT order_ref FROM licenses WHERE id = it.license_id)))
             GROUP BY 2, 3, 4, 5, 6"
        );
        self.query(&sql, (self.since, self.until), |row| {
            let period = Period::of(row.get(4)?, row.get(5)?).unwrap_or(Period::Months(1));
            let (currency, count, price_sum) = (row.get(3)?, row.get(6)?, row.get(7)?);
            Ok(Fact::Subscriptions { count, currency, price_sum, period })
        })
    }
}
