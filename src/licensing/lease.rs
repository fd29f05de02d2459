//! A validation as a signed token, which an app keeps for when it cannot reach us.

use serde::Serialize;
use utoipa::ToSchema;

use super::resolved_key::ResolvedKey;
use super::validation::{Validation, Verdict, judge};
use super::{Claim, Refusal, Validity};
use crate::catalog::Entitlements;
use crate::licensing::Issuer;
use crate::platform::app::App;
use crate::platform::clock::{DAY, Time};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;
use crate::platform::input::clip;
use crate::platform::license_key::FingerprintHash;
use crate::platform::rendered::Rendered;
use crate::platform::secrets::sha256_hex;

#[derive(Debug, Serialize, ToSchema)]
pub struct Lease {
    #[serde(flatten)]
    validation: Validation,
    /// An EdDSA JWT, on a refusal too. Only what it says is signed.
    lease: String,
}

/// All that was asked is named, so that the refusal of another question cannot be passed off as
/// this one's.
#[derive(Serialize)]
struct Claims<'a> {
    iss: String,
    iat: i64,
    exp: i64,
    nonce: Option<String>,
    key_sha256: String,
    fingerprint_sha256: Option<String>,
    product_slug: Option<String>,
    ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Refusal>,
    /// With `revoked`: the license lives on, under another key.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_replaced: bool,
    #[serde(flatten)]
    terms: Option<Granted<'a>>,
}

#[derive(Serialize)]
struct Granted<'a> {
    sub: LicenseId,
    entitlements: &'a Entitlements,
    is_trial: bool,
    expires_at: Option<i64>,
    grace_until: Option<i64>,
    updates_until: Option<i64>,
}

pub async fn grant(app: App, claim: Claim) -> Result<Rendered<Lease>> {
    let now = app.clock.now();
    let (verdict, token) = judge_and_sign(&app, claim, now).await?;
    Ok(Validation::render(&verdict, now)?.with_field("lease", &token))
}

/// For a machine that is never online, whose owner carries the token to it.
pub async fn token(app: &App, claim: Claim) -> Result<Result<String, Refusal>> {
    let (verdict, token) = judge_and_sign(app, claim, app.clock.now()).await?;
    Ok(verdict.map(|_| token).map_err(|it| it.reason))
}

async fn judge_and_sign(app: &App, claim: Claim, now: Time) -> Result<(Verdict, String)> {
    let fingerprint = claim.machine();
    let asked = Claims {
        iss: app.config.public_url().to_string(),
        iat: now.unix(),
        exp: (now + DAY).unix(),
        nonce: claim.nonce.as_deref().map(|nonce| nonce.chars().take(255).collect()),
        key_sha256: sha256_hex(claim.key.expose()),
        fingerprint_sha256: fingerprint.map(FingerprintHash::to_hex),
        product_slug: claim.product_slug.as_deref().map(|slug| clip(slug, 255).to_lowercase()),
        ok: false,
        reason: None,
        is_replaced: false,
        terms: None,
    };
    let key = claim.key.clone();
    let verdict = match fingerprint {
        Some(_) => judge(app, claim, now).await?,
        None => Err(Refusal::BadFormat.into()),
    };
    let claims = match verdict.as_deref().map_err(|it| it.reason) {
        Err(Refusal::Revoked) => Claims {
            reason: Some(Refusal::Revoked),
            is_replaced: Claim { key, ..Claim::default() }.resolve(app).await?.is_err(),
            ..asked
        },
        Err(reason) => Claims { reason: Some(reason), ..asked },
        Ok(ResolvedKey { license, .. }) => Claims {
            ok: true,
            exp: end_of_lease(license, now).unix(),
            product_slug: Some(license.product_slug.to_string()),
            terms: Some(Granted {
                sub: license.id,
                entitlements: &license.entitlements,
                is_trial: license.is_trial,
                expires_at: license.expires_at.map(Time::unix),
                grace_until: license.grace_until().map(Time::unix),
                updates_until: license.updates_until.map(Time::unix),
            }),
            ..asked
        },
    };
    let token = Issuer::of(app).token(&claims)?;
    Ok((verdict, token))
}

/// It outlasts neither the license nor a floating seat.
fn end_of_lease(license: &Validity, now: Time) -> Time {
    let seat_lapses = (!license.seat_timeout_seconds.is_zero())
        .then(|| now + i64::from(license.seat_timeout_seconds));
    let limits = [license.grace_until(), seat_lapses].into_iter().flatten();
    limits.fold(now + i64::from(license.lease_seconds), Time::min)
}
