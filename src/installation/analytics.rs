//! Community analytics: off, and without a collector, until the master names one.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::id::InstallId;
use crate::platform::input::HttpUrl;
use crate::platform::outbound::address_guard::{GuardedResolver, Reach};
use crate::platform::settings::Setting;
use crate::platform::{jobs, outbound};

const STATE: Setting<State> = Setting::named("community_analytics");

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = AnalyticsState)]
pub struct State {
    pub enabled: bool,
    pub collector_url: Option<HttpUrl>,
    /// Random, and made when analytics is first turned on.
    pub install_uuid: Option<InstallId>,
    pub last_sent_at: Option<Time>,
}

/// All that is sent. Counts are rounded down.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AnalyticsPayload)]
pub struct Payload {
    install_uuid: Option<InstallId>,
    version: &'static str,
    products: i64,
    active_licenses: i64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Analytics {
    #[serde(flatten)]
    pub state: State,
    pub payload: Payload,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"enabled": true, "collector_url": "https://example.com/count"})))]
pub struct AnalyticsChoice {
    pub enabled: bool,
    #[serde(default, serialize_with = "HttpUrl::origin_only_if_some")]
    pub collector_url: Option<HttpUrl>,
}

/// To a multiple of 5, and from 100 up to one significant digit.
fn rounded(count: i64) -> i64 {
    count - count % if count < 100 { 5 } else { 10_i64.pow(count.ilog10()) }
}

impl Analytics {
    fn of(db: &Db<'_>) -> Result<Self> {
        let state = STATE.get(db)?.unwrap_or_default();
        let payload = Payload {
            install_uuid: state.install_uuid,
            version: env!("CARGO_PKG_VERSION"),
            products: rounded(db.value("SELECT count(*) FROM products", [])?),
            active_licenses: rounded(
                db.value("SELECT count(*) FROM licenses WHERE status = 'active'", [])?,
            ),
        };
        Ok(Self { state, payload })
    }
}

fn change(tx: &Tx<'_>, edit: impl FnOnce(&mut State)) -> Result<Outcome<Analytics>> {
    let mut state = STATE.get(tx)?.unwrap_or_default();
    edit(&mut state);
    if state.enabled {
        let url =
            state.collector_url.as_ref().ok_or("is required, since there is no default collector");
        (url.and_then(|url| Reach::of_url(&url.to_url()).check(true)))
            .map_err(|problem| Error::invalid("collector_url", problem))?;
        state.install_uuid.get_or_insert_with(InstallId::random);
    }
    STATE.set(tx, &state)?;
    Ok(Outcome::Changed(Target::setting(STATE.name()), Analytics::of(tx)?))
}

pub async fn get(permit: Permit<can::Govern>) -> Result<Analytics> {
    permit.read(|db, _| Analytics::of(db)).await
}

pub async fn choose(permit: Permit<can::Govern>, choice: AnalyticsChoice) -> Result<Analytics> {
    permit
        .write(Action::SettingsUpdate, choice, |tx, _, choice| {
            change(tx, |state| {
                state.enabled = choice.enabled;
                state.collector_url = choice.collector_url.or(state.collector_url.take());
            })
        })
        .await
}

pub async fn reset(permit: Permit<can::Govern>) -> Result<Analytics> {
    let new_id = Some(InstallId::random());
    permit
        .write(Action::SettingsUpdate, (), move |tx, _, ()| {
            change(tx, |state| state.install_uuid = new_id)
        })
        .await
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    Ok(STATE
        .get(db)?
        .filter(|state| state.enabled)
        .map(|state| state.last_sent_at.map_or(Time::EPOCH, |at| at + DAY)))
}

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run_one(app, "analytics", due_at, send).await;
}

/// One try a day. A count that is lost does no harm.
async fn send(app: App) -> Result<()> {
    let Analytics { state, payload } = app.read(Analytics::of).await?;
    app.write(|tx| change(tx, |state| state.last_sent_at = Some(tx.now))).await?;
    let Some(url) = state.collector_url.filter(|_| state.enabled) else { return Ok(()) };
    let client = outbound::client(Duration::from_secs(15))
        .dns_resolver(GuardedResolver { may_reach_private: true });
    let sent = async {
        client.build()?.post(url.to_url()).json(&payload).send().await?.error_for_status()
    };
    if let Err(error) = sent.await {
        tracing::warn!(cause = outbound::cause(error), "cannot reach the analytics collector");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn counts_are_rounded_down() {
        assert_eq!([0, 4, 7, 99, 149, 2718].map(super::rounded), [0, 0, 5, 95, 100, 2000]);
    }
}
