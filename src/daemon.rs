//! Starting and stopping the listeners and the workers.

use std::fs::File;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use futures_util::FutureExt;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::access::admins;
use crate::installation::{self, analytics, housekeeping};
use crate::platform::app::App;
use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::server::{self, Audience, Site};
use crate::{backup, billing, licensing, outbox, providers, releases};

/// How long a stop waits for the off-site copy to get the last changes.
const LAST_COPY: Duration = Duration::from_secs(2);

pub struct Daemon {
    pub(crate) app: App,
    stopping: CancellationToken,
    servers: JoinSet<()>,
    workers: JoinSet<()>,
    /// The off-site copy's worker, which stops last, and what tells it to.
    copier: (JoinSet<()>, CancellationToken),
    _lock: File,
}

impl Daemon {
    pub async fn start(mut config: Config, clock: Clock) -> anyhow::Result<Self> {
        let mut listeners = Vec::new();
        if let Some(address) = &mut config.admin_bind {
            listeners.push((listen("KEYSAT_ADMIN_BIND", address).await?, Audience::Admins));
        }
        let audience = if listeners.is_empty() { Audience::Admins } else { Audience::Public };
        listeners.push((listen("KEYSAT_BIND", &mut config.bind).await?, audience));
        let app = tokio::task::spawn_blocking(|| installation::open(config, clock)).await??;
        let lock = data_folder::lock_for_serving(&app.config)?;
        releases::store::clear_unfinished(&app.config);
        backup::notice::take_up(&app).await?;

        let workers = JoinSet::from_iter([
            outbox::worker::run(app.clone()).boxed(),
            billing::orders::poller::run(app.clone()).boxed(),
            billing::subscriptions::cycle::run(app.clone()).boxed(),
            billing::subscriptions::cards::run(app.clone()).boxed(),
            billing::healing::search::run(app.clone()).boxed(),
            billing::rates::daily::run(app.clone()).boxed(),
            licensing::cache::follow_other_processes(app.clone()).boxed(),
            installation::alarms::run(app.clone()).boxed(),
            backup::offsite::files::run(app.clone()).boxed(),
            backup::offsite::upkeep::run(app.clone()).boxed(),
            outbox::mail::worker::run(app.clone(), billing::mail::write).boxed(),
            analytics::run(app.clone()).boxed(),
            providers::upkeep::run(app.clone()).boxed(),
            housekeeping::run(app.clone(), app.clock.now()).boxed(),
        ]);
        let (stopping, closing) = (CancellationToken::new(), CancellationToken::new());
        let copier = backup::offsite::worker::run(app.clone(), closing.clone());
        let copier = (JoinSet::from_iter([copier.boxed()]), closing);
        let serve = |(listener, audience)| {
            let site = Site::new(&app, audience);
            let answer = move |peer, request| site.answer(peer, request);
            server::serve(listener, answer, stopping.clone())
        };
        let servers = listeners.into_iter().map(serve).collect();
        Ok(Self { app, stopping, servers, workers, copier, _lock: lock })
    }

    pub fn address(&self) -> SocketAddr {
        self.app.config.bind
    }

    /// Where the admin routes are served.
    pub fn admin_address(&self) -> SocketAddr {
        self.app.config.admin_bind.unwrap_or(self.address())
    }

    /// As `keysat set-password` does, for a program that embeds the daemon.
    pub async fn set_owner_password(&self, password: &str) -> anyhow::Result<()> {
        Ok(admins::set_password_locally(&self.app, admins::OWNER, password).await?)
    }

    /// Finishes the requests under way, saves what is in memory and closes the database.
    pub async fn stop(mut self) -> anyhow::Result<()> {
        self.stopping.cancel();
        let mut served = Ok(());
        while let Some(ended) = self.servers.join_next().await {
            served = served.and(ended);
        }
        self.workers.shutdown().await;
        let (copier, closing) = &mut self.copier;
        closing.cancel();
        let _ = tokio::time::timeout(LAST_COPY, copier.join_next()).await;
        copier.shutdown().await;
        housekeeping::save_counters(&self.app).await;
        self.app.close().await;
        Ok(served?)
    }
}

/// Replaces port 0 in `address` with the port that was given out.
async fn listen(variable: &str, address: &mut SocketAddr) -> anyhow::Result<TcpListener> {
    let listener = TcpListener::bind(*address)
        .await
        .with_context(|| format!("{variable}: cannot listen on {address}"))?;
    *address = listener.local_addr()?;
    Ok(listener)
}
