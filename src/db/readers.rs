//! Read-only connections, opened when first needed. A thread works through the whole queue before it
//! rests, which under load spares a switch of threads for each read.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rusqlite::Connection;
use tokio::sync::oneshot;
use tokio_util::task::TaskTracker;

use super::Execute;
use crate::error::{Error, Result};

type Job = Box<dyn FnOnce(Result<&Connection>) + Send>;

pub struct Readers {
    shared: Arc<Shared>,
    threads: TaskTracker,
    max_threads: usize,
}

struct Shared {
    path: PathBuf,
    cache_kib: i64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Job>,
    idle: Vec<Connection>,
    threads: usize,
}

impl Readers {
    /// They share `mebibytes` out between them.
    pub fn new(path: &Path, max_threads: u8, mebibytes: u8) -> Self {
        let cache_kib = 1024 * i64::from(mebibytes) / i64::from(max_threads);
        let shared = Arc::new(Shared { path: path.to_owned(), cache_kib, state: Mutex::default() });
        Self { shared, threads: TaskTracker::new(), max_threads: max_threads.into() }
    }

    /// Runs `work` on one snapshot of the database.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if self.threads.is_closed() {
            return Err(Error::unavailable("the server is stopping"));
        }
        let (reply, answer) = oneshot::channel();
        self.queue(Box::new(move |connection| {
            if !reply.is_closed() {
                drop(reply.send(connection.and_then(|connection| in_snapshot(connection, work))));
            }
        }));
        answer.await.map_err(Error::internal)?
    }

    fn queue(&self, job: Job) {
        let mut state = self.shared.state.lock();
        state.waiting.push_back(job);
        if state.threads < self.max_threads {
            state.threads += 1;
            let (shared, connection) = (self.shared.clone(), state.idle.pop());
            drop(state);
            self.threads.spawn_blocking(move || shared.work_through(connection));
        }
    }

    pub fn connect(&self) -> Result<Connection> {
        self.shared.connect()
    }

    pub async fn close(&self) {
        self.threads.close();
        self.threads.wait().await;
        self.shared.state.lock().idle.clear();
    }
}

impl Shared {
    fn connect(&self) -> Result<Connection> {
        let connection = super::connect(&self.path)?;
        connection.pragma_update(None, "query_only", true)?;
        connection.pragma_update(None, "cache_size", -self.cache_kib)?;
        Ok(connection)
    }

    fn work_through(&self, reused: Option<Connection>) {
        let connection = reused.map_or_else(|| self.connect(), Ok);
        loop {
            let mut state = self.state.lock();
            let Some(job) = state.waiting.pop_front() else {
                state.idle.extend(connection);
                state.threads -= 1;
                return;
            };
            drop(state);
            job(connection.as_ref().map_err(Error::clone));
        }
    }
}

fn in_snapshot<T>(
    connection: &Connection,
    work: impl FnOnce(&Connection) -> Result<T>,
) -> Result<T> {
    connection.run("BEGIN", [])?;
    let result = catch_unwind(AssertUnwindSafe(|| work(connection)));
    // After some errors, SQLite has ended it already.
    if !connection.is_autocommit() {
        connection.run("ROLLBACK", [])?;
    }
    result.unwrap_or_else(|_| Err(Error::internal("a database read panicked")))
}
