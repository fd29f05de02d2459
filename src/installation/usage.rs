//! What this server holds, beside the caps of its own license.

use serde::Serialize;
use utoipa::ToSchema;

use crate::access::{Permit, can};
use crate::catalog::codes::Code;
use crate::catalog::{Product, Tier};
use crate::licensing::License;
use crate::platform::error::Result;
use crate::self_license::{Edition, Limit, SelfLicense};

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Tier)]
pub struct UsageReport {
    #[serde(rename = "tier")]
    name: Edition,
    caps: Caps,
    usage: Usage,
    upgrade_url: Option<String>,
    /// Whether the daemon booted in sandbox mode. No route changes it.
    sandbox: bool,
}

/// Null is no cap.
#[derive(Debug, Serialize, ToSchema)]
struct Caps {
    products: Option<i64>,
    policies_per_product: Option<i64>,
    active_codes: Option<i64>,
    recurring_policies: Option<i64>,
    zaprite_connections: Option<i64>,
}

/// Counts only what the caller's allow-list lets them see.
#[derive(Debug, Serialize, ToSchema)]
struct Usage {
    products: i64,
    #[serde(rename = "policies")]
    tiers: i64,
    active_codes: i64,
    licenses: i64,
}

pub async fn get(permit: Permit<can::Enter>) -> Result<UsageReport> {
    permit
        .read(|db, actor| {
            let license = SelfLicense::of(db)?;
            let caps = Caps {
                products: license.cap(Limit::Products),
                policies_per_product: license.cap(Limit::Tiers),
                active_codes: license.cap(Limit::Codes),
                recurring_policies: license.cap(Limit::Recurring),
                zaprite_connections: license.cap(Limit::Zaprite),
            };
            let usage = Usage {
                products: Product::visible(actor).count(db)?,
                tiers: Tier::visible(actor).count(db)?,
                active_codes: Code::visible(actor).only("active").count(db)?,
                licenses: License::visible(actor).count(db)?,
            };
            Ok(UsageReport {
                name: license.tier,
                caps,
                usage,
                upgrade_url: license.upgrade_url,
                sandbox: db.app.config.sandbox,
            })
        })
        .await
}
