//! The rate that a store last gave, for pages that must not wait for it.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;
use rust_decimal::Decimal;
use serde::Serialize;
use tokio::task::JoinHandle;
use utoipa::ToSchema;

use crate::access::{Permit, Visitor, can};
use crate::billing::State;
use crate::catalog::Product;
use crate::platform::app::{App, Db};
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::error::Result;
use crate::platform::id::{ConnectionId, ProductId};
use crate::platform::input::Slug;
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::providers::connections::Connection;

const ASK_EVERY: i64 = 5 * MINUTE;
const ASK_AFTER_FAILURE: i64 = 30;
const SHOWN_FOR: i64 = DAY;
const SELLERS_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Rates(Mutex<HashMap<(ConnectionId, Currency), Asked>>);

#[derive(Clone, Copy)]
struct Asked {
    again_at: Time,
    /// With its time. The rate is `None` if the store gave none.
    answer: Option<(Time, Option<Decimal>)>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct RecentRate {
    pub currency: Currency,
    /// One bitcoin's price, up to a day old. Null for `SAT`, and until the store has answered.
    #[schema(value_type = Option<String>)]
    #[serde(serialize_with = "as_text")]
    pub rate: Option<Decimal>,
    /// The store was asked and gave none, so nobody can pay this price in bitcoin.
    pub is_missing: bool,
}

#[expect(clippy::ref_option, reason = "the signature that serde calls")]
fn as_text<S: serde::Serializer>(rate: &Option<Decimal>, to: S) -> Result<S::Ok, S::Error> {
    rate.map(|rate| rate.to_string()).serialize(to)
}

impl RecentRate {
    pub fn sats(&self, price: Amount) -> Option<Amount> {
        price.in_sats(self.currency, self.rate?).filter(|sats| *sats > Amount::ZERO)
    }
}

struct Source {
    currency: Currency,
    pinned: Option<Decimal>,
    store: Option<Connection>,
}

impl Source {
    fn of(db: &Db<'_>, product: &Product) -> Result<Self> {
        let currency = product.price_currency;
        let pinned = super::pinned_for(db, currency)?;
        let store = Connection::of(db, product.merchant_profile_id, ProviderKind::Btcpay)?;
        let store = store.filter(|_| currency != Currency::SAT && pinned.is_none());
        Ok(Self { currency, pinned, store })
    }

    /// However many visitors there are, the store is asked once.
    fn ask_if_due(&self, app: &App) -> Option<JoinHandle<()>> {
        let (store, currency, now) = (self.store.clone()?, self.currency, app.clock.now());
        let (key, mut all) = ((store.id, currency), State::of(app).recent_rates.0.lock());
        let asked = all.entry(key).or_insert(Asked { again_at: now, answer: None });
        if (1..=ASK_EVERY).contains(&(asked.again_at - now)) {
            return None;
        }
        asked.again_at = now + ASK_EVERY;
        let app = app.clone();
        Some(tokio::spawn(async move {
            let rate = async { store.provider(&app)?.rate(currency).await }.await.ok();
            let again_at = now + if rate.is_some() { ASK_EVERY } else { ASK_AFTER_FAILURE };
            let asked = Asked { again_at, answer: Some((now, rate)) };
            State::of(&app).recent_rates.0.lock().insert(key, asked);
        }))
    }

    fn known(&self, app: &App) -> RecentRate {
        let all = State::of(app).recent_rates.0.lock();
        let answer = (self.store.as_ref())
            .and_then(|store| all.get(&(store.id, self.currency))?.answer)
            .filter(|(at, _)| app.clock.now() - *at < SHOWN_FOR);
        RecentRate {
            currency: self.currency,
            rate: self.pinned.or(answer.and_then(|(_, rate)| rate)),
            is_missing: matches!(answer, Some((_, None))),
        }
    }
}

/// Answers at once, and has the store asked meanwhile.
pub async fn get(visitor: Visitor, slug: Slug) -> Result<RecentRate> {
    let source = visitor.app.read(move |db| Source::of(db, &Product::on_sale(db, &slug)?)).await?;
    source.ask_if_due(&visitor.app);
    Ok(source.known(&visitor.app))
}

/// The seller has to learn of a missing rate, and so waits a moment.
pub async fn check(permit: Permit<can::ReadProducts>, id: ProductId) -> Result<RecentRate> {
    let source =
        permit.read(move |db, actor| Source::of(db, &Product::find(db, actor, id)?)).await?;
    if let Some(asking) = source.ask_if_due(permit.app()) {
        drop(tokio::time::timeout(SELLERS_PATIENCE, asking).await);
    }
    Ok(source.known(permit.app()))
}
