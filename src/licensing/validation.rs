//! What apps ask: is this key good, and may this machine use it?
//!
//! A bad key is an answer with `ok: false`. Only a fault of ours is an `Err`.

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use super::Claim;
use super::admission::admit;
use super::licenses::Status;
use super::standing::{Refusal, Standing};
use crate::app::App;
use crate::catalog::Entitlements;
use crate::clock::Time;
use crate::error::Result;
use crate::id::{LicenseId, MachineId, ProductId};
use crate::input::{Seats, Slug};
use crate::secrets::Secret;

#[derive(Debug, Serialize, ToSchema)]
pub struct Validation {
    pub ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Refusal>,
    #[serde(flatten)]
    #[schema(value_type = Valid)]
    valid: Option<Valid>,
}

/// Present when `ok` is true. These come from the license as it is now, not from the key.
#[derive(Debug, Serialize, ToSchema)]
struct Valid {
    #[schema(required = false)]
    license_id: LicenseId,
    #[schema(required = false)]
    product_id: ProductId,
    #[schema(required = false)]
    product_slug: Slug,
    #[schema(required = false)]
    status: Status,
    #[schema(required = false)]
    issued_at: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    updates_until: Option<Time>,
    #[schema(required = false)]
    entitlements: Entitlements,
    #[schema(required = false)]
    is_trial: bool,
    #[schema(required = false)]
    max_machines: Seats,
    #[serde(skip_serializing_if = "Option::is_none")]
    machine_id: Option<MachineId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    in_grace_period: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    grace_until: Option<Time>,
    /// Present when the terms have changed since the key was signed. Store it for offline checks.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "Secret::reveal_some")]
    license_key: Option<Secret>,
}

impl Validation {
    pub(super) fn of(verdict: &Result<Arc<Standing>, Refusal>, now: Time) -> Self {
        let valid = verdict.as_deref().ok().map(|Standing { license, seat, fresh_key, .. }| {
            let in_grace = license.expires_at.is_some_and(|expiry| now >= expiry);
            Valid {
                license_id: license.id,
                product_id: license.product_id,
                product_slug: license.product_slug.clone(),
                status: license.status,
                issued_at: license.issued_at,
                expires_at: license.expires_at,
                updates_until: license.updates_until,
                entitlements: license.entitlements.clone(),
                is_trial: license.is_trial,
                max_machines: license.max_machines,
                machine_id: *seat,
                in_grace_period: in_grace.then_some(true),
                grace_until: license.grace_until().filter(|_| in_grace),
                license_key: fresh_key.clone(),
            }
        });
        Self { ok: valid.is_some(), reason: verdict.as_ref().err().copied(), valid }
    }
}

/// Every check, and a seat for a new machine that passes them.
pub(super) async fn judge(
    app: &App,
    claim: Claim,
    now: Time,
) -> Result<Result<Arc<Standing>, Refusal>> {
    let verdict = match claim.standing(app).await? {
        Ok(standing) => admit(app, claim, standing, now)
            .await
            .map(|(standing, verdict)| verdict.map(|()| standing))?,
        Err(reason) => Err(reason),
    };
    app.verdicts.count(verdict.as_ref().err().copied());
    Ok(verdict)
}

pub async fn validate(app: App, claim: Claim) -> Result<Validation> {
    let now = app.clock.now();
    Ok(Validation::of(&judge(&app, claim, now).await?, now))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::access::{Permit, Visitor, authenticate};
    use crate::billing::issue;
    use crate::catalog::products;
    use crate::input::parse;
    use crate::licensing::key::{FingerprintHash, Payload};
    use crate::{Clock, Config};

    /// No route makes a bound key, so this one is signed here.
    #[tokio::test]
    async fn a_key_bound_to_one_machine_serves_no_other_and_stays_bound() {
        let folder = tempfile::TempDir::new().unwrap();
        let config =
            Config::from_vars([("KEYSAT_DB_PATH", folder.path().join("keysat.db"))]).unwrap();
        let app = App::open(config, Clock::system()).unwrap();
        let visitor = Visitor { app: app.clone(), address: [127, 0, 0, 1].into(), ticket: None };
        let master = Arc::new(
            authenticate(&visitor, &crate::access::MasterKeys::load(&app.config).unwrap().current)
                .await
                .unwrap(),
        );
        let product = parse(json!({"slug": "app", "name": "App", "price_sats": 1})).unwrap();
        products::create(Permit::request(&app, master.clone(), "").await.unwrap(), product)
            .await
            .unwrap();
        let license = parse(json!({"product_slug": "app", "max_machines": 5})).unwrap();
        let issued =
            issue::issue(Permit::request(&app, master, "").await.unwrap(), license).await.unwrap();
        let bound_to = Some(FingerprintHash::of("mine"));
        let key =
            app.issuer.sign(&Payload { bound_to, is_trial: true, ..issued.license.payload() });
        let on = async |fingerprint: &str| {
            let claim = Claim {
                key: key.clone(),
                fingerprint: Some(fingerprint.into()),
                ..Claim::default()
            };
            validate(app.clone(), claim).await.unwrap()
        };

        assert_eq!(on("other").await.reason, Some(Refusal::FingerprintMismatch));
        let fresh_key = on("mine").await.valid.unwrap().license_key.unwrap();
        assert_eq!(app.issuer.verify(fresh_key.expose()).unwrap().0.bound_to, bound_to);
    }
}
