//! Ways into our own parsers, for `scripts/fuzz`. A panic or an internal error is a finding.

use serde_json::json;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::access::{Permit, acl, admins};
use crate::billing::orders::provider_events;
use crate::catalog::products;
use crate::installation;
use crate::licensing::presented::imported_hash;
use crate::platform::app::App;
use crate::platform::clock::{Clock, Time};
use crate::platform::config::Config;
use crate::platform::error::{Kind, Result};
use crate::platform::id::ConnectionId;
use crate::platform::input::parse;
use crate::platform::license_key::{Unchecked, public_key};
use crate::platform::money::{Network, ProviderKind};
use crate::platform::secrets::Secret;
use crate::providers::Grant;
use crate::providers::connections::NewConnection;
use crate::transfer::sheet::{self, ImportOptions};

const NOWHERE: &str = "http://127.0.0.1:1";

/// An installation with a product, an admin and both providers. It has no order, so it calls
/// nobody.
pub struct Subject {
    app: App,
    runtime: Runtime,
    providers: [ConnectionId; 2],
    _folder: TempDir,
}

fn secret() -> Secret {
    "webhook secret".to_owned().into()
}

async fn furnish(app: &App, providers: [ConnectionId; 2]) -> Result<()> {
    let product = parse(json!({"slug": "app", "name": "App", "price_sats": 1}))?;
    let product = products::create(Permit::local(app).await?, product).await?;
    let admin = parse(json!({"name": "helper", "password": "a long password"}))?;
    admins::create(Permit::local(app).await?, admin).await?;
    let servers = [(ProviderKind::Btcpay, "BTCPAY_URL"), (ProviderKind::Zaprite, NOWHERE)];
    for (id, (kind, server)) in providers.into_iter().zip(servers) {
        let [store_id, store_name, webhook_id] = Default::default();
        let new = NewConnection {
            id,
            kind,
            merchant_profile_id: product.merchant_profile_id,
            server: server.into(),
            grant: Grant { store_id, store_name, network: Network::Regtest, warning: None },
            scoped: false,
            webhook_id,
            api_key: secret(),
            webhook_secret: secret(),
        };
        app.write(move |tx| new.store(tx)).await?;
    }
    Ok(())
}

impl Subject {
    pub fn open() -> anyhow::Result<Self> {
        let (folder, runtime) = (TempDir::new()?, Runtime::new()?);
        let config = Config::from_vars([("BTCPAY_URL", NOWHERE)])?;
        let clock = Clock::manual(Time::from_unix(1_893_456_000));
        let app = installation::open(config.in_folder(folder.path()), clock)?;
        let providers = [ConnectionId::random(), ConnectionId::random()];
        runtime.block_on(furnish(&app, providers))?;
        Ok(Self { app, runtime, providers, _folder: folder })
    }

    pub fn feed(&self, parser: &str, bytes: &[u8]) {
        let (app, text) = (&self.app, String::from_utf8_lossy(bytes));
        match parser {
            "key" => drop((Unchecked::read(&text), imported_hash(&text), public_key(&text))),
            "webhook" => {
                let proofs = [format!("sha256={}", secret().sign(bytes)), secret().expose().into()];
                for (id, proof) in self.providers.into_iter().zip(proofs) {
                    self.check(provider_events::receive(app, id, &proof, bytes));
                }
            }
            "csv" => self.check(async {
                let file = Box::new(std::io::Cursor::new(bytes.to_vec()));
                let (permit, options) = (Permit::local(app).await?, ImportOptions::default());
                sheet::preview(permit, file, options, std::sync::Arc::default()).await
            }),
            "acl" => {
                self.check(async { acl::validate(Permit::local(app).await?, text.into()).await });
            }
            _ => panic!("there is no parser called {parser}"),
        }
    }

    fn check<T>(&self, operation: impl Future<Output = Result<T>>) {
        if let Err(error) = self.runtime.block_on(operation) {
            assert_ne!(error.kind, Kind::Internal, "{error}");
        }
    }
}
