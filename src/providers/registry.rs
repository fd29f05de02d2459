//! From a stored connection to something that can be called.

use std::sync::OnceLock;

use super::btcpay::{Api, Store};
use super::connections::Connection;
use super::zaprite::Account;
use super::{Provider, ProviderKind};
use crate::app::App;
use crate::config::{BaseUrl, BtcpayServer};
use crate::error::{Error, Kind, Result};
use crate::outbound;
use crate::secrets::{Purpose, Sealed, Secret};

#[derive(Default)]
pub struct Registry {
    http: OnceLock<Result<reqwest::Client, String>>,
}

impl App {
    pub fn provider(&self, connection: &Connection) -> Result<Box<dyn Provider>> {
        let open = |purpose, sealed: &Option<Sealed>| match sealed {
            Some(sealed) => self.vault.open(purpose, sealed),
            None => Err(Error::new(Kind::NotConfigured, "this provider has been disconnected")),
        };
        let key = open(Purpose::ProviderKey, &connection.sealed_api_key)?;
        let webhook_secret =
            open(Purpose::ProviderWebhookSecret, &connection.sealed_webhook_secret)?;
        let unknown = || Error::internal("a connection names an unknown server");
        Ok(match connection.kind {
            ProviderKind::Btcpay => Box::new(Store {
                api: self
                    .btcpay(BtcpayServer::named(&connection.server).ok_or_else(unknown)?, key)?,
                id: connection.store_id.clone(),
                webhook_secret,
                on_chain_only: connection.scoped,
            }),
            ProviderKind::Zaprite => Box::new(self.zaprite(
                connection.server.parse().map_err(|_| unknown())?,
                key,
                webhook_secret,
            )?),
        })
    }

    /// A key goes only to the server that it was granted on.
    pub(super) fn btcpay(&self, server: BtcpayServer, key: Secret) -> Result<Api> {
        Ok(Api {
            http: self.provider_client()?,
            addresses: self.config.btcpay(server)?.clone(),
            key,
        })
    }

    pub(super) fn zaprite(
        &self,
        base_url: BaseUrl,
        key: Secret,
        webhook_token: Secret,
    ) -> Result<Account> {
        Ok(Account {
            http: self.provider_client()?,
            base_url,
            key,
            webhook_token,
            clock: self.clock.clone(),
        })
    }

    fn provider_client(&self) -> Result<reqwest::Client> {
        let build =
            || outbound::client(self.config.btcpay_timeout).build().map_err(outbound::cause);
        self.providers.http.get_or_init(build).clone().map_err(Error::internal)
    }
}
