//! Connected providers: their status, confirming one, and disconnecting it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::attempts::Attempt;
use super::{Grant, gate, upkeep};
use crate::access::{Need, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::catalog::profiles::Profile;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::config::Config;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{ConnectionId, ProfileId};
use crate::platform::money::{Network, ProviderKind};
use crate::platform::secrets::{Purpose, Sealed, Secret};

record! {
    #[derive(Debug, Clone)]
    pub struct Connection in "connections" {
        pub id: ConnectionId,
        /// `None` once the profile of a retired connection is deleted.
        pub merchant_profile_id: Option<ProfileId>,
        pub kind: ProviderKind,
        pub position: i64,
        /// Which BTCPay variable it belongs to, or Zaprite's address.
        pub server: String,
        pub store_id: String,
        pub store_name: String,
        pub network: Network,
        pub warning: Option<String>,
        /// Whether a caller other than the master made it.
        pub scoped: bool,
        pub confirmed: bool,
        pub webhook_id: String,
        pub sealed_api_key: Option<Sealed>,
        pub sealed_webhook_secret: Option<Sealed>,
        pub(super) last_failure: Option<String>,
        pub(super) last_failure_at: Option<Time>,
    }
}

impl Connection {
    pub fn live<'a>() -> Select<'a, Self> {
        Select::all().only("retired_at IS NULL").order_by("position, rowid")
    }

    pub fn load(db: &Db<'_>, id: ConnectionId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "provider connection")
    }

    pub fn of(db: &Db<'_>, profile_id: ProfileId, kind: ProviderKind) -> Result<Option<Self>> {
        Self::live().with("merchant_profile_id = ?", profile_id).with("kind = ?", kind).first(db)
    }

    /// What an agent set up in a sandbox must not hand out licenses for test coins in production.
    pub fn takes_orders(&self, config: &Config) -> bool {
        self.confirmed || config.sandbox
    }

    /// Our host and port, if the newest order that ended did so without a word from the provider.
    pub fn address_to_allow(db: &Db<'_>, id: ConnectionId) -> Result<Option<String>> {
        let silent: bool = db.value(
            "SELECT coalesce(last_event_at, 0) < coalesce((
                 SELECT created_at FROM orders NOT INDEXED
                 WHERE rowid > (SELECT max(rowid) - 1000 FROM orders) AND connection_id = ?1
                   AND status IN ('settled', 'expired') AND created_at >= connected_at
                 ORDER BY rowid DESC LIMIT 1), 0)
             FROM connections WHERE id = ?1",
            [id],
        )?;
        let url = db.app.config.webhook_base_url().to_url();
        let address = url.host_str().zip(url.port_or_known_default());
        Ok(address.filter(|_| silent).map(|(host, port)| format!("{host}:{port}")))
    }

    pub(super) fn retire(&self, tx: &Tx<'_>) -> Result<()> {
        tx.update("connections", self.id, columns![retired_at: tx.now])
    }
}

/// A connection whose webhook has been made.
pub struct NewConnection {
    pub id: ConnectionId,
    pub kind: ProviderKind,
    pub merchant_profile_id: ProfileId,
    pub server: String,
    pub grant: Grant,
    pub scoped: bool,
    pub webhook_id: String,
    pub api_key: Secret,
    pub webhook_secret: Secret,
}

impl NewConnection {
    /// Returns the connection whose place it took.
    pub fn store(&self, tx: &Tx<'_>) -> Result<Option<Connection>> {
        let (grant, vault) = (&self.grant, &tx.app.vault);
        let replaced = Connection::of(tx, self.merchant_profile_id, self.kind)?;
        replaced.as_ref().map(|old| old.retire(tx)).transpose()?;
        tx.insert("connections", columns![self =>
            id, kind, merchant_profile_id, server, scoped, webhook_id,
            confirmed: !self.scoped,
            store_id: grant.store_id,
            store_name: grant.store_name,
            network: grant.network,
            warning: grant.warning,
            sealed_api_key: vault.seal(Purpose::ProviderKey, &self.api_key),
            sealed_webhook_secret: vault.seal(Purpose::ProviderWebhookSecret, &self.webhook_secret),
            position: replaced.as_ref().map_or(tx.now.unix(), |old| old.position),
            connected_at: tx.now,
        ])?;
        Ok(replaced)
    }
}

pub fn webhook_url(config: &Config, kind: ProviderKind, id: ConnectionId) -> String {
    format!("{}/v1/{kind}/webhook/{id}", config.webhook_base_url())
}

pub(super) fn target(profile_id: ProfileId, kind: ProviderKind) -> Target {
    Target::new("merchant_profile", profile_id).of_provider(Some(kind))
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WhichProfile {
    /// The default profile if absent.
    pub merchant_profile_id: Option<ProfileId>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct BtcpayStatus {
    pub connected: bool,
    pub merchant_profile_id: ProfileId,
    pub store_id: Option<String>,
    pub store_name: Option<String>,
    pub network: Option<Network>,
    /// Where BTCPay sends its events.
    pub webhook_url: Option<String>,
    /// Set while BTCPay's events do not arrive: the address that it must be allowed to call.
    pub address_to_allow: Option<String>,
    /// True while a scoped caller's connection takes no orders, until the master confirms it.
    pub awaiting_confirmation: bool,
    /// What was found when connecting: an old version, or a wallet that could not be read.
    pub warning: Option<String>,
    pub last_attempt: Option<Attempt>,
}

impl BtcpayStatus {
    fn of(db: &Db<'_>, profile_id: ProfileId) -> Result<Self> {
        let (config, connection) =
            (&db.app.config, Connection::of(db, profile_id, ProviderKind::Btcpay)?);
        let connection = connection.as_ref();
        Ok(Self {
            connected: connection.is_some(),
            merchant_profile_id: profile_id,
            store_id: connection.map(|it| it.store_id.clone()),
            store_name: connection.map(|it| it.store_name.clone()),
            network: connection.map(|it| it.network),
            webhook_url: connection.map(|it| webhook_url(config, it.kind, it.id)),
            address_to_allow: connection
                .map(|it| Connection::address_to_allow(db, it.id))
                .transpose()?
                .flatten(),
            awaiting_confirmation: connection.is_some_and(|it| !it.takes_orders(config)),
            warning: connection.and_then(|it| it.warning.clone()),
            last_attempt: Attempt::latest(db, profile_id)?,
        })
    }
}

pub async fn status(
    permit: Permit<can::ReadProviders>,
    which: WhichProfile,
) -> Result<BtcpayStatus> {
    permit
        .read(move |db, actor| {
            actor.require_provider(ProviderKind::Btcpay)?;
            BtcpayStatus::of(db, Profile::named_or_default(db, which.merchant_profile_id)?.id)
        })
        .await
}

pub async fn confirm(permit: Permit<can::Govern>, which: WhichProfile) -> Result<BtcpayStatus> {
    permit
        .write(Action::ProviderConfirm, which, |tx, _, which| {
            let profile_id = Profile::named_or_default(tx, which.merchant_profile_id)?.id;
            let connection = Connection::of(tx, profile_id, ProviderKind::Btcpay)?
                .ok_or_else(|| Error::not_found("BTCPay connection"))?;
            tx.update("connections", connection.id, columns![confirmed: true])?;
            let status = BtcpayStatus::of(tx, profile_id)?;
            Ok(if connection.confirmed {
                Outcome::Unchanged(status)
            } else {
                Outcome::Changed(target(profile_id, ProviderKind::Btcpay), status)
            })
        })
        .await
}

pub async fn disconnect(
    permit: Permit<can::WriteProviders>,
    which: WhichProfile,
) -> Result<BtcpayStatus> {
    retire(permit, which, ProviderKind::Btcpay, BtcpayStatus::of).await
}

/// Open orders still settle. The key and the webhook are given up once the last has ended.
pub(super) async fn retire<N: Need, Status: Serialize + Send + 'static>(
    permit: Permit<N>,
    which: WhichProfile,
    kind: ProviderKind,
    status_of: fn(&Db<'_>, ProfileId) -> Result<Status>,
) -> Result<Status> {
    let status = permit
        .write(Action::ProviderDisconnect, which, move |tx, actor, which| {
            gate::check(tx, actor)?;
            let profile_id = Profile::named_or_default(tx, which.merchant_profile_id)?.id;
            let Some(connection) = Connection::of(tx, profile_id, kind)? else {
                return status_of(tx, profile_id).map(Outcome::Unchanged);
            };
            connection.retire(tx)?;
            Ok(Outcome::Changed(target(profile_id, kind), status_of(tx, profile_id)?))
        })
        .await?;
    upkeep::release_retired(permit.app()).await;
    Ok(status)
}
