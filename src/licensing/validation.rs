//! What apps ask: is this key good, and may this machine use it?
//!
//! A bad key is an answer with `ok: false`. Only a fault of ours is an `Err`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::key::FingerprintHash;
use super::licenses::Status;
use super::standing::{Refusal, Standing};
use super::{cache, seats};
use crate::app::{App, Tx};
use crate::catalog::Entitlements;
use crate::clock::Time;
use crate::error::{Error, Result};
use crate::id::{LicenseId, MachineId, ProductId};
use crate::input::{Seats, Slug};
use crate::secrets::Secret;

/// The default is what an unreadable request amounts to: a key of no format.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[schema(examples(json!({"key": "LIC1-AIAA...-3VQ4...", "product_slug": "pixel-paint", "fingerprint": "b1946ac9"})))]
pub struct Claim {
    key: Secret,
    /// If given, the key must be for this product.
    product_slug: Option<String>,
    /// Any stable text that tells machines apart. The machine routes require it.
    fingerprint: Option<String>,
    /// Cut to 255 characters, as are `platform` and `reason`.
    hostname: Option<String>,
    platform: Option<String>,
    /// Why a seat is given back.
    reason: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Validation {
    ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Refusal>,
    #[serde(flatten)]
    valid: Option<Valid>,
}

/// Present when `ok` is true. These come from the license as it is now, not from the key.
#[derive(Debug, Serialize, ToSchema)]
struct Valid {
    license_id: LicenseId,
    product_id: ProductId,
    product_slug: Slug,
    status: Status,
    issued_at: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Time>,
    entitlements: Entitlements,
    is_trial: bool,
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

#[derive(Debug, Serialize, ToSchema)]
pub struct SeatAnswer {
    ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Refusal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    machine_id: Option<MachineId>,
    /// This and `max_machines` are 0 when the key names no license.
    active_count: i64,
    max_machines: Seats,
}

impl SeatAnswer {
    fn unknown(reason: Refusal) -> Self {
        Self {
            ok: false,
            reason: Some(reason),
            machine_id: None,
            active_count: 0,
            max_machines: Seats::default(),
        }
    }

    fn new(standing: &Standing, verdict: Result<(), Refusal>) -> Self {
        Self {
            ok: verdict.is_ok(),
            reason: verdict.err(),
            machine_id: verdict.ok().and(standing.seat),
            active_count: standing.license.active_count,
            max_machines: standing.license.max_machines,
        }
    }
}

impl Claim {
    async fn standing(&self, app: &App) -> Result<Result<Arc<Standing>, Refusal>> {
        let fingerprint = self.fingerprint.as_deref().filter(|text| !text.is_empty());
        cache::standing(app, self.key.expose(), fingerprint.map(FingerprintHash::of)).await
    }

    async fn machine_standing(&self, app: &App) -> Result<Result<Arc<Standing>, Refusal>> {
        match self.fingerprint.as_deref() {
            None | Some("") => Ok(Err(Refusal::BadFormat)),
            Some(_) => self.standing(app).await,
        }
    }
}

pub async fn validate(app: App, claim: Claim) -> Result<Validation> {
    let refused = |reason| {
        app.verdicts.count(Some(reason));
        Ok(Validation { ok: false, reason: Some(reason), valid: None })
    };
    let now = app.clock.now();
    let standing = match claim.standing(&app).await? {
        Ok(standing) => standing,
        Err(reason) => return refused(reason),
    };
    let standing = match admit(&app, claim, standing, now).await? {
        (standing, Ok(())) => standing,
        (_, Err(reason)) => return refused(reason),
    };
    let license = &standing.license;
    app.activity.license_used(license, standing.seat, now);
    app.verdicts.count(None);
    let in_grace = license.expires_at.is_some_and(|expiry| now >= expiry);
    let valid = Valid {
        license_id: license.id,
        product_id: license.product_id,
        product_slug: license.product_slug.clone(),
        status: license.status,
        issued_at: license.issued_at,
        expires_at: license.expires_at,
        entitlements: license.entitlements.clone(),
        is_trial: license.is_trial,
        max_machines: license.max_machines,
        machine_id: standing.seat,
        in_grace_period: in_grace.then_some(true),
        grace_until: license.grace_until().filter(|_| in_grace),
        license_key: standing.fresh_key.clone(),
    };
    Ok(Validation { ok: true, reason: None, valid: Some(valid) })
}

pub async fn activate(app: App, claim: Claim) -> Result<SeatAnswer> {
    let now = app.clock.now();
    let (standing, verdict) = match claim.machine_standing(&app).await? {
        Ok(standing) => admit(&app, claim, standing, now).await?,
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
    if verdict.is_ok() {
        app.activity.license_used(&standing.license, standing.seat, now);
    }
    Ok(SeatAnswer::new(&standing, verdict))
}

/// Never takes a seat, so a machine that the seller freed does not take it back unasked.
pub async fn heartbeat(app: App, claim: Claim) -> Result<SeatAnswer> {
    let now = app.clock.now();
    let standing = match claim.machine_standing(&app).await? {
        Ok(standing) => standing,
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
    let verdict = (standing.check(claim.product_slug.as_deref(), now))
        .and_then(|()| standing.seat.map(drop).ok_or(Refusal::NotActivated));
    if verdict.is_ok() {
        app.activity.license_used(&standing.license, standing.seat, now);
    }
    Ok(SeatAnswer::new(&standing, verdict))
}

/// A seat can always be given back, whatever has become of the license.
pub async fn deactivate(app: App, claim: Claim) -> Result<SeatAnswer> {
    let standing = match claim.machine_standing(&app).await? {
        Ok(standing) if standing.seat.is_some() => standing,
        Ok(seatless) => return Ok(SeatAnswer::new(&seatless, Ok(()))),
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
    app.write(move |tx| {
        let mut standing = reload(tx, &standing)?;
        if let Some(seat) = standing.seat {
            seats::release(tx, seat, claim.reason.as_deref())?;
            standing.license.active_count -= 1;
        }
        Ok(SeatAnswer::new(&standing, Ok(())))
    })
    .await
}

/// Only a new machine that passes every check reaches the writer, where it is checked again.
async fn admit(
    app: &App,
    claim: Claim,
    standing: Arc<Standing>,
    now: Time,
) -> Result<(Arc<Standing>, Result<(), Refusal>)> {
    let verdict = standing.admit(claim.product_slug.as_deref(), now);
    if !matches!(verdict, Ok(Some(_))) {
        return Ok((standing, verdict.map(drop)));
    }
    app.write(move |tx| {
        let mut standing = reload(tx, &standing)?;
        let verdict = standing.admit(claim.product_slug.as_deref(), tx.now);
        if let Ok(Some(newcomer)) = verdict {
            let (hostname, platform) = (claim.hostname.as_deref(), claim.platform.as_deref());
            standing.seat = Some(seats::take(tx, &standing.license, newcomer, hostname, platform)?);
            standing.license.active_count += 1;
        }
        Ok((Arc::new(standing), verdict.map(drop)))
    })
    .await
}

fn reload(tx: &Tx<'_>, standing: &Standing) -> Result<Standing> {
    Standing::load(tx, standing.payload.clone(), standing.fingerprint)?
        .ok_or_else(|| Error::internal("a license has vanished"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::access::{Permit, Visitor, authenticate};
    use crate::catalog::products;
    use crate::input::parse;
    use crate::licensing::key::Payload;
    use crate::licensing::licenses;
    use crate::{Clock, Config};

    /// No route makes a bound key, so this one is signed here.
    #[tokio::test]
    async fn a_key_bound_to_one_machine_serves_no_other_and_stays_bound() {
        let folder = tempfile::TempDir::new().unwrap();
        let config =
            Config::from_vars([("KEYSAT_DB_PATH", folder.path().join("keysat.db"))]).unwrap();
        let app = App::open(config, Clock::system()).unwrap();
        let visitor = Visitor { app: app.clone(), address: [127, 0, 0, 1].into() };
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
        let issued = licenses::issue(Permit::request(&app, master, "").await.unwrap(), license)
            .await
            .unwrap();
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
        assert_eq!(app.issuer.verify(fresh_key.expose()).unwrap().bound_to, bound_to);
    }
}
