//! What this installation may do, and how much of it is in use.

use serde::Serialize;
use utoipa::ToSchema;

use crate::access::{Permit, can};
use crate::catalog::{Policy, Product};
use crate::error::Result;
use crate::licensing::License;

#[derive(Debug, Serialize, ToSchema)]
pub struct Tier {
    #[serde(rename = "tier")]
    #[schema(examples("unlimited"))]
    name: &'static str,
    caps: Caps,
    usage: Usage,
    /// Whether the daemon booted in sandbox mode. No route changes it.
    sandbox: bool,
}

/// Null is no cap.
#[derive(Debug, Default, Serialize, ToSchema)]
struct Caps {
    products: Option<i64>,
    policies_per_product: Option<i64>,
}

/// Counts only what the caller's allow-list lets them see.
#[derive(Debug, Serialize, ToSchema)]
struct Usage {
    products: i64,
    policies: i64,
    licenses: i64,
}

pub async fn get(permit: Permit<can::Enter>) -> Result<Tier> {
    permit
        .read(|db, actor| {
            let usage = Usage {
                products: Product::visible(actor).count(db)?,
                policies: Policy::visible(actor).count(db)?,
                licenses: License::visible(actor).count(db)?,
            };
            Ok(Tier {
                name: "unlimited",
                caps: Caps::default(),
                usage,
                sandbox: db.app.config.sandbox,
            })
        })
        .await
}
