//! How the seller counts and tells the time, and what they want to be mailed about.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::Db;
use crate::platform::clock::TimeZone;
use crate::platform::error::Result;
use crate::platform::input::{Email, Patch, set};
use crate::platform::money::Currency;
use crate::platform::settings::Setting;

const STORED: Setting<Preferences> = Setting::named("preferences");

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Preferences {
    /// What reports, and invoices for prices in satoshis, count in. `SAT` converts nothing.
    pub currency: Currency,
    pub time_zone: TimeZone,
    /// Where the seller's own mail goes. Null is nowhere.
    pub notify_email: Option<Email>,
    pub notify_sales: bool,
    /// Orders that need a decision.
    pub notify_attention: bool,
    /// That selling or the off-site copy has stopped.
    pub notify_outages: bool,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"currency": "EUR", "time_zone": "Europe/Berlin"})))]
pub struct PreferencesEdit {
    pub currency: Option<Currency>,
    pub time_zone: Option<TimeZone>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Email>)]
    pub notify_email: Patch<Email>,
    pub notify_sales: Option<bool>,
    pub notify_attention: Option<bool>,
    pub notify_outages: Option<bool>,
}

impl Preferences {
    pub fn load(db: &Db<'_>) -> Result<Self> {
        Ok(STORED.get(db)?.unwrap_or_else(|| Self {
            currency: Currency::SAT,
            time_zone: TimeZone::utc(),
            notify_email: None,
            notify_sales: true,
            notify_attention: true,
            notify_outages: true,
        }))
    }

    pub fn own_currency(db: &Db<'_>) -> Result<Option<Currency>> {
        Ok(Some(Self::load(db)?.currency).filter(|it| *it != Currency::SAT))
    }
}

pub async fn get(permit: Permit<can::Govern>) -> Result<Preferences> {
    permit.read(|db, _| Preferences::load(db)).await
}

pub async fn edit(permit: Permit<can::Govern>, edit: PreferencesEdit) -> Result<Preferences> {
    permit
        .write(Action::SettingsUpdate, edit, |tx, _, edit| {
            let mut it = Preferences::load(tx)?;
            set(&mut it.currency, edit.currency);
            set(&mut it.time_zone, edit.time_zone);
            edit.notify_email.apply(&mut it.notify_email);
            set(&mut it.notify_sales, edit.notify_sales);
            set(&mut it.notify_attention, edit.notify_attention);
            set(&mut it.notify_outages, edit.notify_outages);
            STORED.set(tx, &it)?;
            Ok(Outcome::Changed(Target::setting(STORED.name()), it))
        })
        .await
}
