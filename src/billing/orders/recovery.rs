//! Getting a lost key back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::buyer;
use crate::access::Visitor;
use crate::billing::State;
use crate::billing::mail::Topic;
use crate::catalog::Entitlements;
use crate::licensing::License;
use crate::outbox::mail;
use crate::platform::clock::Time;
use crate::platform::db::Done;
use crate::platform::error::{Error, Result};
use crate::platform::id::{LicenseId, ProductId};
use crate::platform::input::{Email, tidy};
use crate::platform::secrets::Secret;

/// Both are plain text, so that a malformed one is the same 404 as a wrong one.
#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({
    "invoice_id": "7c9e6679-7425-40de-944b-e07fc1f90ae7", "email": "buyer@example.com",
})))]
pub struct Recovery {
    pub invoice_id: String,
    pub email: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Recovered {
    #[serde(serialize_with = "Secret::reveal")]
    pub license_key: Secret,
    pub license_id: LicenseId,
    pub product_id: ProductId,
    pub entitlements: Entitlements,
    pub issued_at: Time,
    /// Null is never.
    pub expires_at: Option<Time>,
}

/// The address must be the license's present one, so that correcting it moves this right too.
pub async fn recover(visitor: Visitor, recovery: Recovery) -> Result<Recovered> {
    State::of(&visitor.app).recovery_limit.take(&visitor.client())?;
    let no_match = || Error::not_found("paid order with this id and e-mail address");
    let invoice_id = tidy(&recovery.invoice_id).parse().map_err(|_| no_match())?;
    let email: Email = recovery.email.parse().map_err(|_| no_match())?;
    visitor
        .app
        .read(move |db| {
            let license_id = buyer::find(db, invoice_id)?
                .filter(|order| order.yields_key)
                .and_then(|order| order.license_id)
                .ok_or_else(no_match)?;
            let license = License::load(db, license_id)?;
            if license.buyer_email.as_ref().map(Email::in_ascii) != Some(email.in_ascii()) {
                return Err(no_match());
            }
            Ok(Recovered {
                license_key: license.key(db),
                license_id,
                product_id: license.product_id,
                issued_at: license.issued_at,
                expires_at: license.expires_at,
                entitlements: license.validity.entitlements,
            })
        })
        .await
}

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"email": "buyer@example.com"})))]
pub struct MailRecovery {
    pub email: Email,
}

/// Answers before it looks, so that neither the answer nor its timing tells who is a customer.
pub async fn recover_by_mail(
    visitor: Visitor,
    MailRecovery { email }: MailRecovery,
) -> Result<Done> {
    let app = visitor.app.clone();
    State::of(&app).recovery_limit.take(&visitor.client())?;
    if !mail::is_on(&app).await? {
        return Err(Error::unavailable(
            "this shop does not send mail; use your order's link instead",
        ));
    }
    tokio::spawn(async move {
        let queued = app.write(move |tx| Topic::Recovery { address: email }.send_unasked(tx));
        if let Err(error) = queued.await {
            tracing::error!(%error, "cannot queue a recovery mail");
        }
    });
    Ok(Done::OK)
}
