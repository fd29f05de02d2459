//! The exchange rate for a price that is not in satoshis: the one that the operator pinned, or else
//! the store's.

pub mod daily;
pub mod recent;

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::{App, Db};
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::input::text_enum;
use crate::platform::money::{Currency, Rate};
use crate::platform::settings::Setting;
use crate::providers::Provider;

const PINNED: Setting<BTreeMap<Currency, PinnedRate>> = Setting::named("pinned_rates");

text_enum! {
    pub enum RateSource {
        Store = "store",
        Pinned = "pinned",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"currency": "USD", "rate": "95000.00"})))]
pub struct PinnedRate {
    pub currency: Currency,
    /// Null returns to the store's rate.
    pub rate: Option<Rate>,
    /// From then on, the store's rate applies again. Null is never.
    pub expires_at: Option<Time>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PinnedRates {
    pub rates: Vec<PinnedRate>,
}

fn in_force(db: &Db<'_>) -> Result<PinnedRates> {
    let all = PINNED.get(db)?.unwrap_or_default().into_values();
    Ok(PinnedRates {
        rates: all
            .filter(|pin| pin.rate.is_some() && pin.expires_at.is_none_or(|end| db.now < end))
            .collect(),
    })
}

fn pinned_for(db: &Db<'_>, currency: Currency) -> Result<Option<Decimal>> {
    let pin = in_force(db)?.rates.into_iter().find(|pin| pin.currency == currency);
    Ok(pin.and_then(|pin| pin.rate).map(|rate| rate.to_decimal()))
}

pub(super) async fn current(
    app: &App,
    store: &dyn Provider,
    currency: Currency,
) -> Result<(Decimal, RateSource)> {
    match app.read(move |db| pinned_for(db, currency)).await? {
        Some(rate) => Ok((rate, RateSource::Pinned)),
        None => Ok((store.rate(currency).await?, RateSource::Store)),
    }
}

pub async fn pinned(permit: Permit<can::Govern>) -> Result<PinnedRates> {
    permit.read(|db, _| in_force(db)).await
}

pub async fn pin(permit: Permit<can::Govern>, pin: PinnedRate) -> Result<PinnedRates> {
    permit
        .write(Action::SettingsUpdate, pin, |tx, _, pin| {
            if pin.currency == Currency::SAT {
                return Err(Error::invalid("currency", "must not be SAT"));
            }
            if pin.expires_at.is_some_and(|end| end <= tx.now) {
                return Err(Error::invalid("expires_at", "must be in the future"));
            }
            let mut all = PINNED.get(tx)?.unwrap_or_default();
            all.insert(pin.currency, pin);
            PINNED.set(tx, &all)?;
            Ok(Outcome::Changed(Target::setting(PINNED.name()), in_force(tx)?))
        })
        .await
}
