//! Changing an endpoint's secret without losing a delivery. In between, each carries both
//! signatures.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::endpoints::{self, Endpoint};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::EndpointId;
use crate::platform::secrets::{Purpose, RotationStage, Secret};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SecretRotation {
    /// The default is `start`.
    pub stage: Option<RotationStage>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct RotatedEndpoint {
    #[serde(flatten)]
    pub endpoint: Endpoint,
    /// The new secret, shown once, at the start.
    #[serde(serialize_with = "Secret::reveal_some")]
    pub secret: Option<Secret>,
}

pub async fn rotate(
    permit: Permit<can::WriteWebhooks>,
    id: EndpointId,
    rotation: SecretRotation,
) -> Result<RotatedEndpoint> {
    permit
        .write(Action::WebhookEndpointRotateSecret, rotation, move |tx, actor, rotation| {
            let mut endpoint = endpoints::find_to_change(tx, actor, id)?;
            let mut secret = None;
            match (rotation.stage.unwrap_or_default(), endpoint.sealed_next_secret.take()) {
                (RotationStage::Start, None) => {
                    let new = secret.insert(endpoints::new_secret());
                    endpoint.sealed_next_secret =
                        Some(tx.app.vault.seal(Purpose::WebhookSecret, new));
                }
                (RotationStage::Start, Some(_)) => {
                    return Err(Error::conflict(
                        "a rotation is under way; finish or undo it first",
                    ));
                }
                (RotationStage::Finish, Some(next)) => endpoint.sealed_secret = next,
                (RotationStage::Undo, Some(_)) => {}
                (_, None) => return Err(Error::conflict("no rotation is under way")),
            }
            tx.update(
                "webhook_endpoints",
                id,
                columns![endpoint => sealed_secret, sealed_next_secret],
            )?;
            Ok(Outcome::Changed(
                endpoints::target(id),
                RotatedEndpoint { endpoint: endpoints::find(tx, id)?, secret },
            ))
        })
        .await
}
