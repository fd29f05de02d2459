//! Whether a secret that was handed out may be shown again, to the caller who repeats the request.
//! It may while it is in force and they could still have it made.

use crate::access::api_keys;
use crate::access::{Need, Permit, can};
use crate::db::Select;
use crate::error::{Error, Kind, Result};
use crate::id::{ApiKeyId, EndpointId};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::outbox::endpoints::Endpoint;
use crate::secrets::{Purpose, Secret};

fn withdrawn(what: &str) -> Error {
    Error::conflict(format_args!("this was done already, and {what} since"))
}

/// `N` is what made the keys.
pub async fn check_license_keys<N: Need>(permit: Permit<N>, keys: Vec<Secret>) -> Result<()> {
    permit
        .read(move |db, actor| {
            keys.iter().try_for_each(|key| {
                let (license, _) = License::of_key(db, key).map_err(|error| match error.kind {
                    Kind::BadRequest => withdrawn("a key has been replaced"),
                    _ => error,
                })?;
                if License::find(db, actor, license.id)?.status == Status::Revoked {
                    return Err(withdrawn("a license has been revoked"));
                }
                Ok(())
            })
        })
        .await
}

pub async fn check_api_key(permit: Permit<can::Govern>, id: ApiKeyId) -> Result<()> {
    match api_keys::get(permit, id).await?.revoked_at {
        Some(_) => Err(withdrawn("the key has been revoked")),
        None => Ok(()),
    }
}

pub async fn check_webhook_secret(
    permit: Permit<can::WriteWebhooks>,
    id: EndpointId,
    secret: Secret,
) -> Result<()> {
    permit
        .read(move |db, _| {
            let endpoint: Endpoint =
                Select::all().with("id = ?", id).one(db, "webhook endpoint")?;
            for sealed in endpoint.sealed_next_secret.iter().chain([&endpoint.sealed_secret]) {
                if db.app.vault.open(Purpose::WebhookSecret, sealed)?.matches(&secret) {
                    return Ok(());
                }
            }
            Err(withdrawn("the secret has been dropped"))
        })
        .await
}
