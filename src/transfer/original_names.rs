//! The switch for the original daemon's wire names, which an import from it turns on.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::error::Result;
use crate::platform::settings::{ORIGINAL_NAMES, uses_original_names};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"enabled": false})))]
pub struct OriginalNames {
    pub enabled: bool,
}

pub async fn get(permit: Permit<can::Govern>) -> Result<OriginalNames> {
    permit.read(|db, _| Ok(OriginalNames { enabled: uses_original_names(db)? })).await
}

pub async fn set(permit: Permit<can::Govern>, choice: OriginalNames) -> Result<OriginalNames> {
    permit
        .write(Action::SettingsUpdate, choice, |tx, _, choice| {
            ORIGINAL_NAMES.set(tx, &choice.enabled)?;
            Ok(Outcome::Changed(Target::setting(ORIGINAL_NAMES.name()), choice))
        })
        .await
}
