//! One open installation: its data, its keys and what it holds in memory.

use std::net::IpAddr;
use std::ops::Deref;
use std::sync::Arc;

use anyhow::{Context, ensure};
use rusqlite::Connection;
use tokio::sync::watch;

use crate::access::MasterKeys;
use crate::access::sign_in::GuessLimits;
use crate::activity::Activity;
use crate::audit::RefusalBudget;
use crate::billing::backfill;
use crate::clock::{Clock, ClockJumps, HOUR, MINUTE, Time};
use crate::config::Config;
use crate::data_folder;
use crate::db::{self, Commit, PoolSize, Readers, Writer};
use crate::error::Result;
use crate::id::LicenseId;
use crate::idempotency::Turns;
use crate::input::Email;
use crate::licensing::{Issuer, StandingCache};
use crate::maintenance::metrics::Verdicts;
use crate::providers::Registry;
use crate::rate_limit::RateLimit;
use crate::secrets::Vault;
use crate::transfer::uploads::Uploads;

const READERS: PoolSize = PoolSize { connections: 4, cache_mebibytes: 8, reads_a_turn: 1 };

fn quick_readers() -> PoolSize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    PoolSize { connections: if cores > 2 { 2 } else { 1 }, cache_mebibytes: 16, reads_a_turn: 64 }
}

#[derive(Clone)]
pub struct App(Arc<Parts>);

pub struct Parts {
    pub config: Config,
    pub clock: Clock,
    pub clock_jumps: ClockJumps,
    pub vault: Vault,
    pub issuer: Issuer,
    pub standings: StandingCache,
    pub activity: Activity,
    pub verdicts: Verdicts,
    pub refusal_budget: RefusalBudget,
    pub purchase_limit: RateLimit<IpAddr>,
    /// In force only while unpaid orders pile up.
    pub crowded_purchase_limit: RateLimit<IpAddr>,
    /// Seats that apps give back.
    pub release_limit: RateLimit<LicenseId>,
    pub recovery_limit: RateLimit<IpAddr>,
    /// Previews of codes, and whatever a buyer does with their key.
    pub look_up_limit: RateLimit<IpAddr>,
    /// Mail that a stranger can cause.
    pub unasked_mail_limit: RateLimit<Email>,
    /// Held from a refund's check until its record, so that a double click makes one pull payment.
    pub refund_turn: tokio::sync::Mutex<()>,
    pub guess_limits: GuessLimits,
    pub providers: Registry,
    pub idempotency_turns: Turns,
    pub uploads: Uploads,
    pub opened_at: Time,
    readers: Readers,
    quick_readers: Readers,
    writer: Writer,
}

impl App {
    /// Opens the data folder, setting up whatever a new one lacks. Safe beside a running daemon.
    pub fn open(config: Config, clock: Clock) -> anyhow::Result<Self> {
        let path = &config.db_path;
        let _setup_lock = data_folder::lock_for_setup(&config)?;
        ensure!(
            !data_folder::restore_marker(&config).exists(),
            "a restore into this data folder was interrupted; run `keysat restore` again"
        );
        let mut connection = db::open(path)?;
        let version = db::schema_version(&connection)
            .with_context(|| format!("cannot use the database {}", path.display()))?;
        let vault = Vault::load(&config.secret_key_file(), version > 0)?;
        db::migrate(&mut connection, path, version)?;
        let issuer =
            Issuer::load_or_create(&connection, &vault, &config.secret_key_file(), clock.now())?;
        backfill::finish(&mut connection, clock.now()).context("cannot write the ledgers")?;
        MasterKeys::load_or_create(&config)?;
        let standings = StandingCache::new();
        let on_commit = standings.watch(&connection)?;

        Ok(Self(Arc::new(Parts {
            activity: Activity::default(),
            verdicts: Verdicts::default(),
            refusal_budget: RefusalBudget::new(&clock),
            purchase_limit: RateLimit::new(&clock, 30, MINUTE),
            crowded_purchase_limit: RateLimit::new(&clock, 5, HOUR),
            release_limit: RateLimit::new(&clock, 1000, HOUR),
            clock_jumps: ClockJumps::new(&clock),
            recovery_limit: RateLimit::new(&clock, 10, MINUTE),
            look_up_limit: RateLimit::new(&clock, 60, MINUTE),
            unasked_mail_limit: RateLimit::new(&clock, 5, HOUR),
            refund_turn: tokio::sync::Mutex::default(),
            idempotency_turns: Turns::default(),
            uploads: Uploads::default(),
            opened_at: clock.now(),
            providers: Registry::default(),
            guess_limits: GuessLimits::new(&clock),
            readers: Readers::new(path, READERS),
            quick_readers: Readers::new(path, quick_readers()),
            writer: Writer::start(connection, on_commit)?,
            config,
            clock,
            vault,
            issuer,
            standings,
        })))
    }

    /// For public operations and workers. Admin operations go through their `Permit`.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Db<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.read_on(&self.readers, work).await
    }

    /// For finding a key or a token, which no report or list must hold up.
    pub async fn look_up<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Db<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.read_on(&self.quick_readers, work).await
    }

    async fn read_on<T: Send + 'static>(
        &self,
        readers: &Readers,
        work: impl FnOnce(&Db<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let app = self.clone();
        readers.run(move |connection| work(&Db::new(connection, &app))).await
    }

    /// Blocks. It has a connection of its own and no snapshot, so it may take as long as it likes.
    pub fn read_at_length<T>(&self, work: impl FnOnce(&Db<'_>) -> Result<T>) -> Result<T> {
        work(&Db::new(&self.readers.connect()?, self))
    }

    /// One transaction. `work` is not async, so no network call can happen inside it.
    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tx<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.write_in(Commit::Shared, work).await
    }

    pub async fn write_in<T: Send + 'static>(
        &self,
        commit: Commit,
        work: impl FnOnce(&Tx<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let app = self.clone();
        self.writer.run(commit, move |connection| work(&Tx(Db::new(connection, &app)))).await
    }

    pub fn commits(&self) -> watch::Receiver<()> {
        self.writer.commits()
    }

    /// The last connection to close folds the write-ahead log into the database file.
    pub async fn close(&self) {
        self.readers.close().await;
        self.quick_readers.close().await;
        self.writer.close().await;
    }
}

impl Deref for App {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

/// The database at one moment.
pub struct Db<'a> {
    connection: &'a Connection,
    pub app: &'a App,
    pub now: Time,
}

impl<'a> Db<'a> {
    fn new(connection: &'a Connection, app: &'a App) -> Self {
        Self { connection, app, now: app.clock.now() }
    }
}

impl Deref for Db<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.connection
    }
}

/// A [`Db`] that may be written to.
pub struct Tx<'a>(Db<'a>);

impl<'a> Deref for Tx<'a> {
    type Target = Db<'a>;

    fn deref(&self) -> &Db<'a> {
        &self.0
    }
}
