//! From a stored connection to something that can be called.

use std::sync::OnceLock;

use super::Provider;
use super::btcpay::{Api, Store};
use super::connections::Connection;
use super::zaprite::Account;
use crate::platform::app::App;
use crate::platform::config::{BaseUrl, BtcpayServer};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::money::ProviderKind;
use crate::platform::outbound;
use crate::platform::secrets::{Purpose, Sealed, Secret};

#[derive(Default)]
pub struct Registry {
    http: OnceLock<Result<reqwest::Client, String>>,
}

impl Connection {
    pub fn provider(&self, app: &App) -> Result<Box<dyn Provider>> {
        let open = |purpose, sealed: &Option<Sealed>| match sealed {
            Some(sealed) => app.vault.open(purpose, sealed),
            None => Err(Error::new(Kind::NotConfigured, "this provider has been disconnected")),
        };
        let key = open(Purpose::ProviderKey, &self.sealed_api_key)?;
        let webhook_secret = open(Purpose::ProviderWebhookSecret, &self.sealed_webhook_secret)?;
        let unknown = || Error::internal("a connection names an unknown server");
        Ok(match self.kind {
            ProviderKind::Btcpay => Box::new(Store {
                api: btcpay(app, BtcpayServer::named(&self.server).ok_or_else(unknown)?, key)?,
                id: self.store_id.clone(),
                webhook_secret,
                on_chain_only: self.scoped,
            }),
            ProviderKind::Zaprite => Box::new(zaprite(
                app,
                self.server.parse().map_err(|_| unknown())?,
                key,
                webhook_secret,
            )?),
        })
    }
}

/// A key goes only to the server that it was granted on.
pub(super) fn btcpay(app: &App, server: BtcpayServer, key: Secret) -> Result<Api> {
    Ok(Api { http: client(app)?, addresses: app.config.btcpay(server)?.clone(), key })
}

pub(super) fn zaprite(
    app: &App,
    base_url: BaseUrl,
    key: Secret,
    webhook_token: Secret,
) -> Result<Account> {
    Ok(Account { http: client(app)?, base_url, key, webhook_token, clock: app.clock.clone() })
}

fn client(app: &App) -> Result<reqwest::Client> {
    let build = || outbound::client(app.config.btcpay_timeout).build().map_err(outbound::cause);
    app.state::<Registry>().http.get_or_init(build).clone().map_err(Error::internal)
}
