//! One rate for each day that had an order, since BTCPay cannot tell that of a past day. They are
//! kept only once the seller has a currency of their own.

use std::collections::HashMap;
use std::sync::atomic::Ordering;

use rust_decimal::Decimal;

use crate::billing::State;
use crate::catalog::preferences::Preferences;
use crate::platform::app::{App, Db};
use crate::platform::clock::{HOUR, MINUTE, Time};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::jobs;
use crate::platform::money::{Currency, ProviderKind};
use crate::providers::connections::Connection;

const TRY_AGAIN_AFTER: i64 = 10 * MINUTE;
/// Past midnight, a rate still counts for the day before for this long.
const LATE_BY: i64 = 6 * HOUR;

pub type DailyRates = HashMap<(Time, Currency), Decimal>;

pub fn between(db: &Db<'_>, since: Time, until: Time) -> Result<DailyRates> {
    let sql = "SELECT day, currency, rate FROM daily_rates WHERE day BETWEEN ? AND ?";
    let rows: Vec<(_, _, String)> =
        db.rows(sql, (since.start_of_day(), until), |it| it.try_into())?;
    let rates =
        rows.into_iter().map(|(day, currency, rate)| Some(((day, currency), rate.parse().ok()?)));
    Ok(rates.flatten().collect())
}

pub fn on(db: &Db<'_>, time: Time, currency: Currency) -> Result<Option<Decimal>> {
    Ok(between(db, time, time)?.remove(&(time.start_of_day(), currency)))
}

/// The day of the newest order or sale, if it lacks the rate of the seller's currency.
fn lacking(db: &Db<'_>) -> Result<Option<(Time, Currency)>> {
    let Some(own) = Preferences::own_currency(db)? else { return Ok(None) };
    let sql = "SELECT max(
        coalesce((SELECT created_at FROM orders ORDER BY rowid DESC LIMIT 1), 0),
        coalesce((SELECT max(settled_at) FROM orders WHERE settled_at IS NOT NULL), 0))";
    let day = db.value::<Time>(sql, [])?.start_of_day();
    let is_lacking = day >= (db.now - LATE_BY).start_of_day() && on(db, day, own)?.is_none();
    Ok(is_lacking.then_some((day, own)))
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    let failed_at = State::of(db.app).daily_rate_failed_at.load(Ordering::Relaxed);
    Ok(lacking(db)?.map(|_| Time::from_unix(failed_at) + TRY_AGAIN_AFTER))
}

async fn fetch(app: &App, stores: &[Connection], currency: Currency) -> Result<Option<Decimal>> {
    let mut rate = app.read(move |db| super::pinned_for(db, currency)).await?;
    for store in stores {
        if rate.is_none() {
            rate = async { store.provider(app)?.rate(currency).await }.await.ok();
        }
    }
    Ok(rate)
}

/// The products' currencies too, since cards are charged in them.
async fn record(app: App) -> Result<()> {
    let Some((day, own)) = app.read(lacking).await? else { return Ok(()) };
    let wanted = app.read(move |db| {
        let sql =
            "SELECT DISTINCT price_currency FROM products WHERE price_currency NOT IN ('SAT', ?)";
        let stores = Connection::live().with("kind = ?", ProviderKind::Btcpay).fetch(db)?;
        Ok((db.rows(sql, [own], |row| row.get(0))?, stores))
    });
    let ((others, stores), mut rates) = (wanted.await?, Vec::new());
    for currency in [own].into_iter().chain(others) {
        match fetch(&app, &stores, currency).await? {
            Some(rate) => rates.push((day, currency, rate.to_string())),
            None if currency == own => {
                tracing::warn!(%own, "there is no exchange rate for today's sales");
                let failed_at = &State::of(&app).daily_rate_failed_at;
                failed_at.store(app.clock.now().unix(), Ordering::Relaxed);
                return Ok(());
            }
            None => {}
        }
    }
    let sql = "INSERT OR IGNORE INTO daily_rates VALUES (?, ?, ?)";
    app.write(move |tx| rates.into_iter().try_for_each(|row| tx.run(sql, row).map(drop))).await
}

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run_one(app, "daily rates", due_at, record).await;
}
