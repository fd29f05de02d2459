//! From a stored connection to something that can be called.

use std::sync::OnceLock;

use super::btcpay::{Api, Store};
use super::connections::Connection;
use super::{Provider, ProviderKind};
use crate::app::App;
use crate::config::BtcpayServer;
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
        match connection.kind {
            ProviderKind::Btcpay => Ok(Box::new(Store {
                api: self.btcpay(
                    connection.server,
                    open(Purpose::ProviderKey, &connection.sealed_api_key)?,
                )?,
                id: connection.store_id.clone(),
                webhook_secret: open(
                    Purpose::ProviderWebhookSecret,
                    &connection.sealed_webhook_secret,
                )?,
                on_chain_only: connection.scoped,
            })),
            ProviderKind::Zaprite => {
                Err(Error::new(Kind::NotConfigured, "this build cannot call Zaprite"))
            }
        }
    }

    /// A key goes only to the server that it was granted on.
    pub(super) fn btcpay(&self, server: BtcpayServer, key: Secret) -> Result<Api> {
        let build =
            || outbound::client(self.config.btcpay_timeout).build().map_err(outbound::cause);
        let http = self.providers.http.get_or_init(build).clone().map_err(Error::internal)?;
        Ok(Api { http, addresses: self.config.btcpay(server)?.clone(), key })
    }
}
