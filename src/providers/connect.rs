//! Connecting BTCPay through its consent page.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::attempts::{Attempt, AttemptOutcome};
use super::btcpay::{self, Api, Store};
use super::connections::{Connection, NewConnection, WhichProfile, target, webhook_url};
use super::registry;
use super::{Grant, Provider, gate, upkeep};
use crate::access::{Actor, Outcome, Permit, Scope, Visitor, can, recognise};
use crate::audit::{self, Action, NewEntry};
use crate::catalog::profiles::Profile;
use crate::platform::app::{App, Tx};
use crate::platform::background::to_the_end;
use crate::platform::config::{BaseUrl, BtcpayServer};
use crate::platform::db::{Execute, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::ConnectionId;
use crate::platform::money::{Network, ProviderKind};
use crate::platform::secrets::Secret;

#[derive(Debug, Serialize, ToSchema)]
pub struct Consent {
    /// A person opens this within 15 minutes, and approves.
    #[serde(serialize_with = "Secret::reveal")]
    pub authorize_url: Secret,
    #[serde(serialize_with = "Secret::reveal")]
    state: Secret,
    /// What the person who approves should know beforehand.
    pub warning: Option<String>,
}

/// What BTCPay's page posts. Its other fields are unsigned claims, so they are ignored.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConsentForm {
    api_key: Secret,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct CallbackQuery {
    state: Secret,
}

#[derive(Debug)]
pub struct Connected {
    pub store_name: String,
    pub network: Network,
    pub warning: Option<String>,
}

pub async fn start(permit: Permit<can::WriteProviders>, which: WhichProfile) -> Result<Consent> {
    let origin = permit.app().config.public_url();
    start_from(permit, which, origin).await
}

/// The callback goes to `origin`, which the approving browser must be able to reach.
pub async fn start_from(
    permit: Permit<can::WriteProviders>,
    which: WhichProfile,
    origin: BaseUrl,
) -> Result<Consent> {
    permit
        .write(Action::ProviderConnectStart, which, move |tx, actor, which| {
            gate::check(tx, actor)?;
            let config = &tx.app.config;
            let profile_id = Profile::named_or_default(tx, which.merchant_profile_id)?.id;
            let server = config.btcpay_for_new_connections();
            let state = Attempt::open(tx, profile_id, &actor.hash, server)?;
            let callback =
                format!("{origin}/v1/btcpay/authorize/callback?state={}", state.expose());
            let browser_url = &config.btcpay(server)?.browser;
            let authorize_url = btcpay::authorize_url(browser_url, &callback).into();
            let warning = btcpay::callback_warning(browser_url, &origin);
            Ok(Outcome::Changed(
                target(profile_id, ProviderKind::Btcpay),
                Consent { authorize_url, state, warning },
            ))
        })
        .await
}

/// Runs to its end even if the browser leaves, so that no key or webhook is left half set up.
pub async fn complete(
    visitor: Visitor,
    query: CallbackQuery,
    form: ConsentForm,
) -> Result<Connected> {
    to_the_end(answer_callback(visitor, query.state, form.api_key)).await
}

async fn answer_callback(visitor: Visitor, state: Secret, key: Secret) -> Result<Connected> {
    let app = &visitor.app;
    let claimed_with = key.clone();
    let attempt = app.write(move |tx| Attempt::claim(tx, &state, &claimed_with)).await?;
    let api = registry::btcpay(app, attempt.server, key)?;
    if let Some(first_key) = &attempt.granted_key_hash {
        // The same key again is a reloaded page, and may be the key that is now in use.
        if *first_key != api.key.hash() {
            revoke(&api).await;
        }
        return Err(Error::forbidden("this connect link has been used already"));
    }

    let mut entry =
        NewEntry::by_system(Action::ProviderConnect).for_credential(&attempt.actor_hash);
    let result = connect(&visitor, &attempt, &api, &mut entry).await;
    match &result {
        Ok(_) => upkeep::release_retired(app).await,
        Err(error) => {
            revoke(&api).await;
            audit::record_refusal(
                app,
                entry.on(target(attempt.merchant_profile_id, ProviderKind::Btcpay)),
                error,
            )
            .await;
            let outcome = if attempt.expires_at <= app.clock.now() {
                AttemptOutcome::Expired
            } else {
                AttemptOutcome::Refused
            };
            let message = error.public_message();
            app.write(move |tx| attempt.close(tx, outcome, &message)).await?;
        }
    }
    result
}

async fn revoke(api: &Api) {
    if let Err(error) = api.revoke_key().await {
        tracing::warn!(
            %error,
            "cannot revoke a refused BTCPay key; delete it under Account, API Keys"
        );
    }
}

/// Checks the initiator afresh, and the store, before anything is stored or any webhook is made.
/// `entry` gathers what is learned, for the audit row of either outcome.
async fn connect(
    visitor: &Visitor,
    attempt: &Attempt,
    api: &Api,
    entry: &mut NewEntry,
) -> Result<Connected> {
    let app = &visitor.app;
    let actor = recognise(visitor, attempt.actor_hash.clone()).await?;
    *entry =
        actor.entry(Action::ProviderConnect).under(Some(Scope::PaymentProvidersWrite.as_str()));
    if attempt.expires_at <= app.clock.now() {
        return Err(Error::forbidden("this connect link has expired; start again"));
    }
    <can::WriteProviders as can::Need>::REQUIREMENT.check(&actor)?;
    let gated = actor.clone();
    app.read(move |db| gate::check(db, &gated)).await?;

    let grant = Grant::inspect(api).await;
    // A store that cannot be examined counts as mainnet.
    let network = grant.as_ref().map_or(Network::Mainnet, |grant| grant.network);
    *entry = entry.clone().noting("network", network);
    if !grant.as_ref().is_err_and(Error::is_refusal) {
        let doubt = grant.as_ref().map_or_else(|it| Some(it.to_string()), |it| it.warning.clone());
        gate::check_network(&actor, network, doubt.as_deref())?;
    }
    let grant = grant?;
    let entry = entry
        .clone()
        .noting("store_id", &grant.store_id)
        .on(target(attempt.merchant_profile_id, ProviderKind::Btcpay));
    install(app, actor, attempt.clone(), api, grant.clone(), entry).await?;
    if let Err(error) = remove_previous_webhook(app, api, attempt.server, &grant.store_id).await {
        tracing::warn!(%error, "cannot remove the webhook of a replaced connection");
    }
    Ok(Connected { store_name: grant.store_name, network, warning: grant.warning })
}

async fn install(
    app: &App,
    actor: Actor,
    attempt: Attempt,
    api: &Api,
    grant: Grant,
    entry: NewEntry,
) -> Result<()> {
    let (id, kind, scoped) = (ConnectionId::random(), ProviderKind::Btcpay, !actor.is_master());
    let store = Store {
        api: api.clone(),
        id: grant.store_id.clone(),
        webhook_secret: Secret::generate(""),
        on_chain_only: scoped,
    };
    let webhook_id = store.mend_webhook(None, &webhook_url(&app.config, kind, id)).await?;
    let new = NewConnection {
        id,
        kind,
        merchant_profile_id: attempt.merchant_profile_id,
        server: attempt.server.to_string(),
        grant,
        scoped,
        webhook_id: webhook_id.clone(),
        api_key: api.key.clone(),
        webhook_secret: store.webhook_secret.clone(),
    };
    let stored = app
        .write(move |tx| {
            gate::check(tx, &actor)?;
            new.store(tx)?;
            inherit_orders(tx, id)?;
            attempt.close(tx, AttemptOutcome::Connected, "")?;
            audit::record(tx, entry)
        })
        .await;
    if stored.is_err()
        && let Err(error) = store.release(&webhook_id).await
    {
        tracing::warn!(%error, "cannot remove the webhook of a refused connection");
    }
    stored
}

/// A webhook outlives its key, and a dead key cannot delete it, so the store's new key does.
async fn remove_previous_webhook(
    app: &App,
    api: &Api,
    server: BtcpayServer,
    store_id: &str,
) -> Result<()> {
    let store = store_id.to_owned();
    let previous = app.read(move |db| {
        let retired = Select::<Connection>::all().only("retired_at IS NOT NULL");
        retired.with("server = ?", server).with("store_id = ?", store).newest_first().first(db)
    });
    let Some(previous) = previous.await? else { return Ok(()) };
    api.delete(&["stores", store_id, "webhooks", &previous.webhook_id]).await
}

/// People reconnect because the old key is dead, so the same store's open orders move to the new
/// one.
fn inherit_orders(tx: &Tx<'_>, heir: ConnectionId) -> Result<()> {
    tx.run(
        "UPDATE orders SET connection_id = ?1
         WHERE next_poll_at IS NOT NULL AND connection_id IN (
             SELECT old.id FROM connections AS old
             JOIN connections AS new USING (kind, server, store_id)
             WHERE new.id = ?1 AND old.retired_at IS NOT NULL)",
        [heir],
    )
    .map(drop)
}
