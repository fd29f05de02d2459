//! What an app sends about its key and its machine.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::cache;
use super::resolved_key::{Refusal, ResolvedKey};
use crate::platform::app::App;
use crate::platform::error::Result;
use crate::platform::license_key::FingerprintHash;
use crate::platform::secrets::Secret;

/// The default is what an unreadable request amounts to: a key of no format.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[schema(examples(json!({
    "key": "LIC1-AIAA...-3VQ4...", "product_slug": "pixel-paint", "fingerprint": "b1946ac9",
})))]
pub struct Claim {
    pub key: Secret,
    /// If given, the key must be for this product.
    pub product_slug: Option<String>,
    /// Any stable text that tells machines apart. A lease and the machine routes require it.
    pub fingerprint: Option<String>,
    /// Cut to 255 characters, as are `platform` and `reason`.
    pub hostname: Option<String>,
    pub platform: Option<String>,
    /// Why a seat is given back.
    pub reason: Option<String>,
    /// For a lease, which echoes it. Cut to 255 characters.
    pub nonce: Option<String>,
}

impl Claim {
    pub(super) fn machine(&self) -> Option<FingerprintHash> {
        self.fingerprint.as_deref().filter(|text| !text.is_empty()).map(FingerprintHash::of)
    }

    pub(super) async fn resolve(&self, app: &App) -> Result<Result<Arc<ResolvedKey>, Refusal>> {
        cache::resolve(app, self.key.expose(), self.machine()).await
    }

    pub(super) async fn resolve_on_machine(
        &self,
        app: &App,
    ) -> Result<Result<Arc<ResolvedKey>, Refusal>> {
        match self.machine() {
            None => Ok(Err(Refusal::BadFormat)),
            machine => cache::resolve(app, self.key.expose(), machine).await,
        }
    }
}
