//! Connecting Zaprite. Nothing tells its test keys from live ones, so only the master may.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::Action;
use crate::catalog::profiles::Profile;
use crate::platform::app::Db;
use crate::platform::background::to_the_end;
use crate::platform::config::BaseUrl;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::id::{ConnectionId, ProfileId};
use crate::platform::input::{HttpUrl, tidy};
use crate::platform::money::{Network, ProviderKind};
use crate::platform::outbound::address_guard::Reach;
use crate::platform::secrets::Secret;
use crate::providers::connections::{self, Connection, NewConnection, WhichProfile, webhook_url};
use crate::providers::{Grant, Provider, registry, upkeep};
use crate::self_license::{self, Limit};

const KIND: ProviderKind = ProviderKind::Zaprite;
const LIVE_URL: &str = "https://api.zaprite.com";

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"api_key": "..."})))]
pub struct ZapriteKey {
    pub api_key: Secret,
    /// The default is Zaprite's own address.
    #[serde(default, serialize_with = "HttpUrl::origin_only_if_some")]
    pub base_url: Option<HttpUrl>,
    /// The default profile if absent.
    pub merchant_profile_id: Option<ProfileId>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ZapriteStatus {
    pub connected: bool,
    pub merchant_profile_id: ProfileId,
    /// Only its origin, for all but the master.
    pub base_url: Option<String>,
    /// False until Zaprite has taken our webhook. Polling settles orders either way.
    pub webhook_registered: bool,
}

impl ZapriteStatus {
    fn of(db: &Db<'_>, merchant_profile_id: ProfileId) -> Result<Self> {
        let connection = Connection::of(db, merchant_profile_id, KIND)?;
        Ok(Self {
            connected: connection.is_some(),
            merchant_profile_id,
            webhook_registered: connection.as_ref().is_some_and(|it| !it.webhook_id.is_empty()),
            base_url: connection.map(|it| it.server),
        })
    }

    fn shown_to(self, actor: &Actor) -> Self {
        if actor.is_master() {
            return self;
        }
        let url = self.base_url.and_then(|url| url.parse::<HttpUrl>().ok());
        Self { base_url: url.map(|url| url.origin().to_string()), ..self }
    }
}

fn base_url(given: Option<&str>) -> Result<BaseUrl> {
    let checked = given.unwrap_or(LIVE_URL).parse().and_then(|base: BaseUrl| {
        let (reach, is_https) = (Reach::of_url(&base.to_url()), base.to_url().scheme() == "https");
        reach.check(true)?;
        if is_https || reach == Reach::Private {
            Ok(base)
        } else {
            Err("must be https, since the key is sent there".into())
        }
    });
    checked.map_err(|problem| Error::invalid("base_url", problem))
}

/// Runs to its end even if the caller leaves, so that no webhook is left without its connection.
pub async fn connect(permit: Permit<can::Govern>, input: ZapriteKey) -> Result<ZapriteStatus> {
    to_the_end(install(permit, input)).await
}

async fn install(permit: Permit<can::Govern>, input: ZapriteKey) -> Result<ZapriteStatus> {
    let (app, id, wanted) = (permit.app(), ConnectionId::random(), input.merchant_profile_id);
    let key = tidy(input.api_key.expose());
    if !(1..=1000).contains(&key.len()) || !key.chars().all(|c| c.is_ascii_graphic()) {
        return Err(Error::invalid("api_key", "must be 1 to 1000 ASCII characters without spaces"));
    }
    let account = registry::zaprite(
        app,
        base_url(input.base_url.as_deref())?,
        key.to_owned().into(),
        Secret::generate(""),
    )?;
    let (profile_id, open_invoice) = permit
        .read(move |db, _| {
            self_license::check_included(db, Limit::Zaprite)?;
            let profile_id = Profile::named_or_default(db, wanted)?.id;
            let sql = "SELECT max(provider_invoice_id) FROM orders
                   WHERE connection_id = ? AND next_poll_at IS NOT NULL";
            Ok((
                profile_id,
                db.value::<Option<String>>(
                    sql,
                    [Connection::of(db, profile_id, KIND)?.map(|it| it.id)],
                )?,
            ))
        })
        .await?;
    account.check_key().await?;
    // A key that can read an open order is of the same organisation, whose old key may be dead.
    let is_heir = match open_invoice {
        Some(invoice_id) => account.invoice(&invoice_id, app.clock.now()).await.is_ok(),
        None => false,
    };
    // This first write shows a read-only key. After any other failure, polling stands in.
    let webhook_id = match account.mend_webhook(None, &webhook_url(&app.config, KIND, id)).await {
        Err(error) if error.field.is_some() => return Err(error),
        made => made
            .inspect_err(|error| tracing::warn!(%error, "cannot make Zaprite's webhook yet"))
            .unwrap_or_default(),
    };
    let new = NewConnection {
        id,
        kind: KIND,
        merchant_profile_id: profile_id,
        server: account.base_url.to_string(),
        grant: Grant {
            store_id: String::new(),
            store_name: "Zaprite".into(),
            network: Network::Mainnet,
            warning: None,
        },
        scoped: false,
        webhook_id,
        api_key: account.key,
        webhook_secret: account.webhook_token,
    };
    let status = permit
        .write(Action::ProviderConnect, input, move |tx, _, _| {
            if let Some(old) = new.store(tx)?.filter(|_| is_heir) {
                let sql = "UPDATE orders SET connection_id = ?
                       WHERE connection_id = ? AND next_poll_at IS NOT NULL";
                tx.run(sql, [id, old.id])?;
            }
            Ok(Outcome::Changed(
                connections::target(profile_id, KIND),
                ZapriteStatus::of(tx, profile_id)?,
            ))
        })
        .await?;
    upkeep::release_retired(app).await;
    Ok(status)
}

pub async fn status(
    permit: Permit<can::ReadProviders>,
    which: WhichProfile,
) -> Result<ZapriteStatus> {
    permit
        .read(move |db, actor| {
            actor.require_provider(KIND)?;
            let profile = Profile::named_or_default(db, which.merchant_profile_id)?;
            Ok(ZapriteStatus::of(db, profile.id)?.shown_to(actor))
        })
        .await
}

pub async fn disconnect(permit: Permit<can::Govern>, which: WhichProfile) -> Result<ZapriteStatus> {
    connections::retire(permit, which, KIND, ZapriteStatus::of).await
}
