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
use crate::error::Result;
use crate::id::{LicenseId, MachineId, ProductId};
use crate::input::{Seats, Slug};
use crate::secrets::Secret;
use crate::transfer::original_names;

/// The default is what an unreadable request amounts to: a key of no format.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[schema(examples(json!({
    "key": "LIC1-AIAA...-3VQ4...", "product_slug": "pixel-paint", "fingerprint": "b1946ac9",
})))]
pub struct Claim {
    pub(super) key: Secret,
    /// If given, the key must be for this product.
    pub(super) product_slug: Option<String>,
    /// Any stable text that tells machines apart. The machine routes require it.
    pub(super) fingerprint: Option<String>,
    /// Cut to 255 characters, as are `platform` and `reason`.
    hostname: Option<String>,
    platform: Option<String>,
    /// Why a seat is given back.
    reason: Option<String>,
    /// For a lease, which echoes it. Cut to 255 characters.
    pub(super) nonce: Option<String>,
}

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

pub async fn activate(app: App, claim: Claim) -> Result<SeatAnswer> {
    let (standing, verdict) = match claim.machine_standing(&app).await? {
        Ok(standing) => admit(&app, claim, standing, app.clock.now()).await?,
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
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
        .and_then(|()| (!standing.needs_seat()).then_some(()).ok_or(Refusal::NotActivated));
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
        let mut standing = match reload(tx, &standing)? {
            Ok(standing) => standing,
            Err(reason) => return Ok(SeatAnswer::unknown(reason)),
        };
        if let Some(seat) = standing.seat {
            seats::give_back(tx, &standing.license, seat, claim.reason.as_deref())?;
            standing.license.active_count -= 1;
        }
        Ok(SeatAnswer::new(&standing, Ok(())))
    })
    .await
}

type Admission = (Arc<Standing>, Result<(), Refusal>);

/// Only a new machine that may get a seat reaches the writer, where it is checked again.
async fn admit(app: &App, claim: Claim, standing: Arc<Standing>, now: Time) -> Result<Admission> {
    let slug = claim.product_slug.as_deref();
    let (standing, mut verdict) = match standing.admit(slug, now) {
        Ok(None) => (standing, Ok(())),
        Err(reason) if !standing.may_find_lapsed_seat(slug, now) => (standing, Err(reason)),
        _ => app.write(move |tx| take_seat(tx, &claim, standing)).await?,
    };
    match verdict {
        Ok(()) => app.activity.license_used(&standing.license, standing.seat, now),
        Err(Refusal::MachineCapExceeded) if app.read(original_names::are_on).await? => {
            verdict = Err(Refusal::TooManyMachines);
        }
        Err(_) => {}
    }
    Ok((standing, verdict))
}

fn take_seat(tx: &Tx<'_>, claim: &Claim, earlier: Arc<Standing>) -> Result<Admission> {
    let slug = claim.product_slug.as_deref();
    let mut loaded = reload(tx, &earlier)?;
    if let Ok(standing) = &loaded
        && standing.may_find_lapsed_seat(slug, tx.now)
    {
        seats::release_lapsed(tx, &standing.license)?;
        loaded = reload(tx, &earlier)?;
    }
    let mut standing = match loaded {
        Ok(standing) => standing,
        Err(reason) => return Ok((earlier, Err(reason))),
    };
    let verdict = standing.admit(slug, tx.now);
    if let Ok(Some(newcomer)) = verdict {
        let (hostname, platform) = (claim.hostname.as_deref(), claim.platform.as_deref());
        standing.seat = Some(seats::take(tx, &standing.license, newcomer, hostname, platform)?);
        standing.license.active_count += 1;
    }
    Ok((Arc::new(standing), verdict.map(drop)))
}

fn reload(tx: &Tx<'_>, standing: &Standing) -> Result<Result<Standing, Refusal>> {
    Standing::load(tx, standing.presented.clone(), standing.fingerprint)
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
        assert_eq!(app.issuer.verify(fresh_key.expose()).unwrap().0.bound_to, bound_to);
    }
}
