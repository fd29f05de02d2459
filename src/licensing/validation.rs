//! What apps ask: is this key good, and may this machine use it?
//!
//! A bad key is an answer with `ok: false`. Only a fault of ours is an `Err`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;
use utoipa::ToSchema;

use super::admission::admit;
use super::licenses::Status;
use super::resolved_key::{Refusal, ResolvedKey};
use super::{Claim, Validity};
use crate::catalog::Entitlements;
use crate::licensing::State;
use crate::platform::app::App;
use crate::platform::clock::Time;
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, MachineId, ProductId};
use crate::platform::input::{Seats, Slug};
use crate::platform::rendered::Rendered;
use crate::platform::secrets::Secret;

#[derive(Debug, Serialize, ToSchema)]
pub struct Validation {
    ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Refusal>,
    #[serde(flatten)]
    #[schema(value_type = Valid)]
    valid: Option<Valid>,
    /// Its fields are among `Valid`'s.
    #[serde(flatten)]
    #[schema(ignore, value_type = Object)]
    cause: Option<Cause>,
}

/// What an app can tell its user of a refusal.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(untagged)]
enum Cause {
    Expired { license_id: LicenseId, expires_at: Option<Time> },
    Full { max_machines: Seats },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Refused {
    pub reason: Refusal,
    cause: Option<Cause>,
}

pub(super) type Verdict = Result<Arc<ResolvedKey>, Refused>;

impl From<Refusal> for Refused {
    fn from(reason: Refusal) -> Self {
        Self { reason, cause: None }
    }
}

impl Refused {
    fn of(reason: Refusal, license: &Validity) -> Self {
        let Validity { id: license_id, expires_at, max_machines, active_count, .. } = *license;
        let cause = match reason {
            Refusal::Expired => Some(Cause::Expired { license_id, expires_at }),
            Refusal::MachineCapExceeded
            | Refusal::TooManyMachines
            | Refusal::FingerprintMismatch
                if !max_machines.has_room(active_count) =>
            {
                Some(Cause::Full { max_machines })
            }
            _ => None,
        };
        Self { reason, cause }
    }
}

/// Present when `ok` is true, and from the license as it is now. An `expired` refusal has
/// `license_id` and `expires_at` too, and one for want of a seat has `max_machines`.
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
    /// The answer is kept with the key. In grace it depends on the time.
    pub(super) fn render(verdict: &Verdict, now: Time) -> Result<Rendered<Self>> {
        let render = || Rendered::of(&Self::of(verdict, now));
        let Some(key) = verdict.as_ref().ok().filter(|key| !key.license.is_past_expiry(now)) else {
            return render();
        };
        if let Some(answer) = key.answer.get() {
            return Ok(answer.clone());
        }
        render().inspect(|answer| _ = key.answer.set(answer.clone()))
    }

    fn of(verdict: &Verdict, now: Time) -> Self {
        let valid =
            verdict.as_deref().ok().map(|ResolvedKey { license, seat, fresh_key, .. }| {
                let in_grace = license.is_past_expiry(now);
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
        let refused = verdict.as_ref().err();
        let (reason, cause) = (refused.map(|it| it.reason), refused.and_then(|it| it.cause));
        Self { ok: valid.is_some(), reason, valid, cause }
    }
}

/// Validations since the boot: one count for each refusal, and the last for those that passed.
#[derive(Default)]
pub(super) struct Counts([AtomicU64; Refusal::ALL.len() + 1]);

impl Counts {
    fn add(&self, refusal: Option<Refusal>) {
        self.0[refusal.map_or(Refusal::ALL.len(), |refusal| refusal as usize)]
            .fetch_add(1, Ordering::Relaxed);
    }
}

/// How many validations have had each result since the boot.
pub fn counts(app: &App) -> impl Iterator<Item = (&'static str, u64)> {
    let results = Refusal::ALL.iter().map(|refusal| refusal.as_str()).chain(["ok"]);
    results.zip(State::of(app).counts.0.iter().map(|count| count.load(Ordering::Relaxed)))
}

/// Every check, and a seat for a new machine that passes them.
pub(super) async fn judge(app: &App, claim: Claim, now: Time) -> Result<Verdict> {
    let verdict = match claim.resolve(app).await? {
        Ok(resolved) => match admit(app, claim, resolved, now).await? {
            (resolved, Ok(())) => Ok(resolved),
            (resolved, Err(reason)) => Err(Refused::of(reason, &resolved.license)),
        },
        Err(reason) => Err(reason.into()),
    };
    State::of(app).counts.add(verdict.as_ref().err().map(|it| it.reason));
    Ok(verdict)
}

/// The license of a key that is ours and is not replaced, whatever else has become of it.
pub async fn license_of(app: &App, key: Secret) -> Result<Result<Validity, Refusal>> {
    let resolved = Claim { key, ..Claim::default() }.resolve(app).await?;
    Ok(resolved.map(|it| it.license.clone()))
}

pub async fn validate(app: App, claim: Claim) -> Result<Rendered<Validation>> {
    let now = app.clock.now();
    Validation::render(&judge(&app, claim, now).await?, now)
}
