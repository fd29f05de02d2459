//! Starting and stopping the listener and the workers.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;

use anyhow::{Context, bail};
use tokio::net::TcpListener;
use tokio::task::{JoinHandle, JoinSet};
use tokio_util::sync::CancellationToken;

use crate::app::App;
use crate::clock::Clock;
use crate::config::Config;
use crate::{activity, api, housekeeping, http, outbox, providers, sales};

pub struct Daemon {
    pub(crate) app: App,
    stopping: CancellationToken,
    server: JoinHandle<()>,
    workers: JoinSet<()>,
    _lock: File,
}

impl Daemon {
    pub async fn start(mut config: Config, clock: Clock) -> anyhow::Result<Self> {
        let listener = (TcpListener::bind(config.bind).await)
            .with_context(|| format!("KEYSAT_BIND: cannot listen on {}", config.bind))?;
        config.bind = listener.local_addr()?;
        let app = tokio::task::spawn_blocking(|| App::open(config, clock)).await??;
        let lock = lock_database(&app.config)?;

        let mut workers = JoinSet::new();
        workers.spawn(outbox::worker::run(app.clone()));
        workers.spawn(sales::poller::run(app.clone()));
        workers.spawn(providers::upkeep::run(app.clone()));
        workers.spawn(housekeeping::run(app.clone(), app.clock.now()));
        let stopping = CancellationToken::new();
        let server = tokio::spawn(http::serve(listener, api::router(&app), stopping.clone()));
        Ok(Self { app, stopping, server, workers, _lock: lock })
    }

    pub fn address(&self) -> SocketAddr {
        self.app.config.bind
    }

    /// Finishes the requests under way, saves what is in memory and closes the database.
    pub async fn stop(mut self) -> anyhow::Result<()> {
        self.stopping.cancel();
        let served = self.server.await;
        self.workers.shutdown().await;
        activity::flush(&self.app).await;
        self.app.close().await;
        Ok(served?)
    }
}

/// A second daemon would not hear of the first one's revocations. The lock ends with the process.
fn lock_database(config: &Config) -> anyhow::Result<File> {
    let path = config.db_path.with_added_extension("lock");
    let file = File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            bail!("another keysat is already serving {}", config.db_path.display())
        }
        Err(TryLockError::Error(error)) => {
            Err(error).with_context(|| format!("cannot lock {}", path.display()))
        }
    }
}
