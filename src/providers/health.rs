//! Whether each connected provider can sell now, and why it last failed to.

use std::time::Duration;

use futures_util::future::join_all;
use serde::Serialize;
use utoipa::ToSchema;

use super::Obstacle;
use super::connections::Connection;
use crate::access::{Permit, can};
use crate::platform::app::{App, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::{ConnectionId, ProfileId};
use crate::platform::money::ProviderKind;

/// Pages ask too, and must not hang with the provider.
const PATIENCE: Duration = Duration::from_secs(2);
const FAILURE_SHOWN_FOR: i64 = 7 * DAY;

#[derive(Debug, Serialize, ToSchema)]
pub struct ProviderHealth {
    pub merchant_profile_id: Option<ProfileId>,
    pub provider: ProviderKind,
    /// True if orders will fail until the operator acts.
    pub blocked: bool,
    /// What stands in the way of a sale now. Null if nothing is known to, as is `remedy`.
    pub problem: Option<String>,
    pub remedy: Option<String>,
    /// Why the newest order got no invoice, for 7 days or until another gets one. Null for a key
    /// that is limited to some products.
    pub last_failure: Option<String>,
    pub last_failure_at: Option<Time>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ProvidersHealth {
    pub providers: Vec<ProviderHealth>,
}

impl Connection {
    pub fn recent_failure(&self, now: Time) -> Option<(String, Time)> {
        let failure = self.last_failure.clone().zip(self.last_failure_at);
        failure.filter(|(_, at)| now - *at < FAILURE_SHOWN_FOR)
    }

    pub fn note_failure(tx: &Tx<'_>, id: ConnectionId, cause: &Error) -> Result<()> {
        let last_failure = cause.public_message();
        tx.update("connections", id, columns![last_failure, last_failure_at: tx.now])
    }

    pub fn note_success(tx: &Tx<'_>, id: ConnectionId) -> Result<()> {
        let sql = "UPDATE connections SET last_failure = NULL, last_failure_at = NULL
                   WHERE id = ? AND last_failure IS NOT NULL";
        tx.run(sql, [id]).map(drop)
    }
}

/// For a provider that cannot be asked at all.
pub fn remedy_for(error: &Error) -> &'static str {
    if error.kind == Kind::NotConfigured {
        return "The store is on a BTCPay that is no longer in use, as after sandbox mode. Connect \
                the real store on the Providers page";
    }
    "Check that it runs at the configured address. If it refuses the key, connect again; in \
     BTCPay, as the store's Owner"
}

/// Makes no invoice.
pub async fn obstacle(app: &App, connection: &Connection) -> Option<Obstacle> {
    let found = async { connection.provider(app)?.obstacle().await };
    found.await.unwrap_or_else(|error| {
        Some(Obstacle { blocks: true, problem: error.public_message(), remedy: remedy_for(&error) })
    })
}

async fn of(app: &App, connection: Connection) -> ProviderHealth {
    let slow = |_| {
        Some(Obstacle {
            blocks: false,
            problem: format!("BTCPay did not answer within {} seconds", PATIENCE.as_secs()),
            remedy: "If that lasts, check that it runs",
        })
    };
    let found = tokio::time::timeout(PATIENCE, obstacle(app, &connection)).await;
    let found = found.unwrap_or_else(slow);
    let (last_failure, last_failure_at) = connection.recent_failure(app.clock.now()).unzip();
    ProviderHealth {
        merchant_profile_id: connection.merchant_profile_id,
        provider: connection.kind,
        blocked: found.as_ref().is_some_and(|it| it.blocks),
        remedy: found.as_ref().map(|it| it.remedy.to_owned()),
        problem: found.map(|it| it.problem),
        last_failure,
        last_failure_at,
    }
}

pub async fn check(permit: Permit<can::ReadProviders>) -> Result<ProvidersHealth> {
    let visible = permit.read(|db, actor| {
        let mut connections = Connection::live().within("kind", actor.providers()).fetch(db)?;
        // The order that failed may be of any product.
        for connection in connections.iter_mut().filter(|_| actor.products().is_limited()) {
            connection.last_failure = None;
        }
        Ok(connections)
    });
    let checks = visible.await?.into_iter().map(|connection| of(permit.app(), connection));
    Ok(ProvidersHealth { providers: join_all(checks).await })
}
