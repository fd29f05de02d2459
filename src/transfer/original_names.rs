//! The original daemon's two differing wire names, for apps that rely on them: `too_many_machines`,
//! and `sha256=` before a webhook's signature.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::app::Db;
use crate::audit::Action;
use crate::error::Result;
use crate::settings::Setting;

pub(super) const ARE_ON: Setting<bool> = Setting::named("original_names");

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"enabled": false})))]
pub struct OriginalNames {
    pub enabled: bool,
}

pub fn are_on(db: &Db<'_>) -> Result<bool> {
    Ok(ARE_ON.get(db)?.unwrap_or(false))
}

pub async fn get(permit: Permit<can::Govern>) -> Result<OriginalNames> {
    permit.read(|db, _| Ok(OriginalNames { enabled: are_on(db)? })).await
}

pub async fn set(permit: Permit<can::Govern>, choice: OriginalNames) -> Result<OriginalNames> {
    permit
        .write(Action::SettingsUpdate, choice, |tx, _, choice| {
            ARE_ON.set(tx, &choice.enabled)?;
            Ok(Outcome::Changed(ARE_ON.target(), choice))
        })
        .await
}
