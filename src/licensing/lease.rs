//! A validation as a signed token, which an app keeps for when it cannot reach us.

use data_encoding::BASE64URL_NOPAD;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::validation::{Validation, judge};
use super::{Claim, Refusal, Validity};
use crate::licensing::Issuer;
use crate::platform::app::App;
use crate::platform::clock::{DAY, Time};
use crate::platform::error::Result;
use crate::platform::input::clip;
use crate::platform::license_key::FingerprintHash;
use crate::platform::secrets::sha256_hex;

#[derive(Debug, Serialize, ToSchema)]
pub struct Lease {
    #[serde(flatten)]
    pub validation: Validation,
    /// An EdDSA JWT, on a refusal too. Only what it says is signed.
    pub lease: String,
}

pub async fn grant(app: App, claim: Claim) -> Result<Lease> {
    let now = app.clock.now();
    let fingerprint = claim.machine();
    // All that was asked is named, so that the refusal of another question cannot be passed off as
    // this one's.
    let mut claims = json!({
        "iss": app.config.public_url().to_string(),
        "iat": now.unix(),
        "exp": (now + DAY).unix(),
        "nonce": claim.nonce.as_deref().map(|nonce| nonce.chars().take(255).collect::<String>()),
        "key_sha256": sha256_hex(claim.key.expose()),
        "fingerprint_sha256": fingerprint.map(FingerprintHash::to_hex),
        "product_slug": claim.product_slug.as_deref().map(|slug| clip(slug, 255).to_lowercase()),
    });
    let verdict = if fingerprint.is_some() {
        judge(&app, claim, now).await?
    } else {
        Err(Refusal::BadFormat)
    };
    claims["ok"] = json!(verdict.is_ok());
    match &verdict {
        Err(reason) => claims["reason"] = json!(reason),
        Ok(resolved) => add_terms(&mut claims, &resolved.license, now),
    }
    Ok(Lease { validation: Validation::of(&verdict, now), lease: sign(&app, &claims) })
}

/// It outlasts neither the license nor a floating seat.
fn add_terms(claims: &mut Value, license: &Validity, now: Time) {
    let seat_lapses = (!license.seat_timeout_seconds.is_zero())
        .then(|| now + i64::from(license.seat_timeout_seconds));
    let end = [license.grace_until(), seat_lapses]
        .into_iter()
        .flatten()
        .fold(now + i64::from(license.lease_seconds), Time::min);
    for (name, value) in [
        ("exp", json!(end.unix())),
        ("sub", json!(license.id)),
        ("product_slug", json!(license.product_slug)),
        ("entitlements", json!(license.entitlements)),
        ("is_trial", json!(license.is_trial)),
        ("expires_at", json!(license.expires_at.map(Time::unix))),
        ("updates_until", json!(license.updates_until.map(Time::unix))),
    ] {
        claims[name] = value;
    }
}

fn sign(app: &App, claims: &Value) -> String {
    let encode = |part: &Value| BASE64URL_NOPAD.encode(part.to_string().as_bytes());
    let (text, signature) = Issuer::of(&app).sign_text(|kid| {
        format!("{}.{}", encode(&json!({"alg": "EdDSA", "typ": "JWT", "kid": kid})), encode(claims))
    });
    format!("{text}.{}", BASE64URL_NOPAD.encode(&signature.to_bytes()))
}
