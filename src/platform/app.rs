//! One open installation: its settings, its database, and what each area holds in memory.

use std::any::{Any, TypeId, type_name};
use std::ops::Deref;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use rusqlite::Connection;
use tokio::sync::watch;

use crate::platform::clock::{Clock, ClockJumps, Time};
use crate::platform::config::Config;
use crate::platform::db::{Commit, PoolSize, Readers, Writer};
use crate::platform::erased::{Erased, Pending, erase};
use crate::platform::error::Result;
use crate::platform::secrets::Vault;

const READERS: PoolSize = PoolSize { connections: 4, cache_mebibytes: 8, reads_a_turn: 1 };

fn quick_readers() -> PoolSize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    PoolSize { connections: if cores > 2 { 2 } else { 1 }, cache_mebibytes: 16, reads_a_turn: 64 }
}

type Read = Box<dyn FnOnce(&Db<'_>) -> Result<Erased> + Send>;
type Write = Box<dyn FnOnce(&Tx<'_>) -> Result<Erased> + Send>;

#[derive(Clone)]
pub struct App(Arc<Parts>);

pub struct Parts {
    pub config: Config,
    pub clock: Clock,
    pub clock_jumps: ClockJumps,
    pub vault: Vault,
    states: States,
    readers: Readers,
    quick_readers: Readers,
    writer: Writer,
}

/// Each area's caches, limits and locks. They are found by type, so that this file names no area.
#[derive(Default)]
pub struct States(Vec<(TypeId, Box<dyn Any + Send + Sync>)>);

impl States {
    pub fn with<S: Any + Send + Sync>(mut self, state: S) -> Self {
        self.0.push((TypeId::of::<S>(), Box::new(state)));
        self
    }
}

impl App {
    /// `installation::open` makes the parts.
    pub fn new(config: Config, clock: Clock, vault: Vault, writer: Writer, states: States) -> Self {
        Self(Arc::new(Parts {
            clock_jumps: ClockJumps::new(&clock),
            readers: Readers::new(&config.db_path, READERS),
            quick_readers: Readers::new(&config.db_path, quick_readers()),
            config,
            clock,
            vault,
            states,
            writer,
        }))
    }

    pub fn state<S: Any>(&self) -> &S {
        let found = self.states.0.iter().find(|(id, _)| *id == TypeId::of::<S>());
        (found.and_then(|(_, state)| state.downcast_ref()))
            .unwrap_or_else(|| panic!("`installation::open` does not add {}", type_name::<S>()))
    }

    /// For public operations and workers. Admin operations go through their `Permit`.
    pub fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Db<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        Pending::new(self.read_on(|app| &app.readers, Box::new(|db| erase(work(db)))))
    }

    /// For finding a key or a token, which no report or list must hold up.
    pub fn look_up<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Db<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        Pending::new(self.read_on(|app| &app.quick_readers, Box::new(|db| erase(work(db)))))
    }

    fn read_on(
        &self,
        pool: fn(&Parts) -> &Readers,
        work: Read,
    ) -> BoxFuture<'static, Result<Erased>> {
        let (app, owner) = (self.clone(), self.clone());
        Box::pin(async move {
            pool(&owner).run(move |connection| work(&Db::new(connection, &app))).await
        })
    }

    /// Blocks. It has a connection of its own and no snapshot, so it may take as long as it likes.
    pub fn read_at_length<T>(&self, work: impl FnOnce(&Db<'_>) -> Result<T>) -> Result<T> {
        work(&Db::new(&self.readers.connect()?, self))
    }

    /// One transaction. `work` is not async, so no network call can happen inside it.
    pub fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tx<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        self.write_in(Commit::Shared, work)
    }

    pub fn write_in<T: Send + 'static>(
        &self,
        commit: Commit,
        work: impl FnOnce(&Tx<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        Pending::new(self.write_erased(commit, Box::new(|tx| erase(work(tx)))))
    }

    fn write_erased(&self, commit: Commit, work: Write) -> BoxFuture<'static, Result<Erased>> {
        let (app, owner) = (self.clone(), self.clone());
        Box::pin(async move {
            owner.writer.run(commit, move |connection| work(&Tx(Db::new(connection, &app)))).await
        })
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
