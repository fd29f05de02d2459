//! A caller's own rights, so that an agent need not find them out by being refused.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Permit, ProductSlugs, Scopes, can};
use crate::audit::ActorKind;
use crate::platform::error::Result;
use crate::platform::money::ProviderKind;

#[derive(Debug, Serialize, ToSchema)]
pub struct Identity {
    actor_kind: ActorKind,
    label: String,
    actor_hash: String,
    /// Whether it may also do what no scope grants.
    is_master: bool,
    scopes: Scopes,
    /// Null is every product.
    products: Option<ProductSlugs>,
    /// Null is every kind of provider.
    providers: Option<Vec<ProviderKind>>,
    /// If false, this is a real shop.
    sandbox: bool,
}

pub async fn get(permit: Permit<can::Enter>) -> Result<Identity> {
    permit
        .read(|db, actor| {
            let products = actor
                .products()
                .is_limited()
                .then(|| ProductSlugs::allowed_by(db, actor.products()))
                .transpose()?;
            Ok(Identity {
                actor_kind: actor.kind,
                label: actor.label.clone(),
                actor_hash: actor.hash.clone(),
                is_master: actor.is_master(),
                scopes: Scopes(actor.rights.scopes.clone()),
                products,
                providers: actor.providers().0.clone(),
                sandbox: db.app.config.sandbox,
            })
        })
        .await
}
