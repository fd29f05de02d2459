//! What this installation may do. Nothing is capped unless a distributor has set a root key.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::LicenseId;
use crate::platform::input::text_enum;
use crate::platform::license_key::Payload;
use crate::platform::secrets::Secret;
use crate::platform::settings::Setting;

const SELF_LICENSE: Setting<String> = Setting::named("self_license");

text_enum! {
    /// Each by the entitlement that lifts it.
    pub enum Limit {
        Products = "unlimited_products",
        Tiers = "unlimited_policies",
        Codes = "unlimited_codes",
        Recurring = "recurring_billing",
        Zaprite = "zaprite_payments",
    }
}

impl Limit {
    fn for_creators(self) -> (i64, &'static str) {
        match self {
            Self::Products => (5, "more than 5 products"),
            Self::Tiers => (5, "more than 5 policies a product"),
            Self::Codes => (10, "more than 10 active discount codes"),
            Self::Recurring => (0, "recurring policies"),
            Self::Zaprite => (0, "Zaprite"),
        }
    }
}

text_enum! {
    #[schema(as = TierName)]
    pub enum Edition {
        Unlimited = "unlimited",
        Creator = "creator",
        Licensed = "licensed",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SelfLicense {
    pub tier: Edition,
    pub license_id: Option<LicenseId>,
    pub expires_at: Option<Time>,
    /// Empty once the license has expired.
    pub entitlements: Vec<String>,
    pub upgrade_url: Option<String>,
}

impl SelfLicense {
    pub fn of(db: &Db<'_>) -> Result<Self> {
        let root = db.app.config.self_license_root;
        let payload = SELF_LICENSE
            .get(db)?
            .zip(root)
            .and_then(|(key, root)| Payload::verify(&key, &root).ok());
        let current = payload.as_ref().filter(|it| it.expires_at.is_none_or(|end| db.now < end));
        Ok(Self {
            tier: match (root, current) {
                (None, _) => Edition::Unlimited,
                (_, None) => Edition::Creator,
                _ => Edition::Licensed,
            },
            license_id: payload.as_ref().map(|it| it.license_id),
            expires_at: payload.as_ref().and_then(|it| it.expires_at),
            entitlements: current.map(|it| it.entitlements.clone()).unwrap_or_default(),
            upgrade_url: db.app.config.upgrade_url.as_deref().map(str::to_owned),
        })
    }

    pub fn cap(&self, limit: Limit) -> Option<i64> {
        let lifted = self.tier == Edition::Unlimited
            || self.entitlements.iter().any(|held| held == limit.as_str());
        (!lifted).then(|| limit.for_creators().0)
    }
}

/// Only what creates something asks this, so no cap can stop a validation or a settlement.
pub fn check_room(db: &Db<'_>, limit: Limit, in_use: impl FnOnce() -> Result<i64>) -> Result<()> {
    let license = SelfLicense::of(db)?;
    match license.cap(limit) {
        Some(cap) if in_use()? >= cap => {
            let message =
                format!("for {}, this server needs a license with {limit}", limit.for_creators().1);
            Err(Error { upgrade_url: license.upgrade_url, ..Error::new(Kind::TierCap, message) })
        }
        _ => Ok(()),
    }
}

pub fn check_included(db: &Db<'_>, limit: Limit) -> Result<()> {
    check_room(db, limit, || Ok(0))
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4..."})))]
pub struct NewSelfLicense {
    pub license_key: Secret,
}

pub async fn get(permit: Permit<can::Govern>) -> Result<SelfLicense> {
    permit.read(|db, _| SelfLicense::of(db)).await
}

pub async fn install(permit: Permit<can::Govern>, new: NewSelfLicense) -> Result<SelfLicense> {
    permit
        .write(Action::SettingsUpdate, new, |tx, _, NewSelfLicense { license_key }| {
            let refused = |problem| Error::invalid("license_key", problem);
            let root = tx
                .app
                .config
                .self_license_root
                .ok_or_else(|| refused("is not needed: nothing is capped on this server"))?;
            let payload = Payload::verify(license_key.expose(), &root)
                .map_err(|_| refused("is not a key from this server's distributor"))?;
            if payload.expires_at.is_some_and(|end| end <= tx.now) {
                return Err(refused("has expired"));
            }
            SELF_LICENSE.set(tx, &license_key.expose().to_owned())?;
            Ok(Outcome::Changed(Target::setting(SELF_LICENSE.name()), SelfLicense::of(tx)?))
        })
        .await
}
