//! Read-only connections, opened when first needed.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rusqlite::Connection;
use tokio::sync::oneshot;
use tokio_util::task::TaskTracker;

use super::Execute;
use crate::platform::error::{Error, Result};

/// Returns how to answer its caller.
type Job = Box<dyn FnOnce(Result<&Connection>) -> Answer + Send>;
type Answer = Box<dyn FnOnce() + Send>;

#[derive(Clone, Copy)]
pub struct PoolSize {
    pub connections: u8,
    /// Shared out between the connections.
    pub cache_mebibytes: u8,
    /// Reads that wait together share a snapshot and a switch of threads, but wait for each other.
    pub reads_a_turn: usize,
}

pub struct Readers {
    pool: Arc<Pool>,
    workers: TaskTracker,
}

struct Pool {
    path: PathBuf,
    size: PoolSize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Job>,
    idle: Vec<Connection>,
    workers: u8,
}

impl Readers {
    pub fn new(path: &Path, size: PoolSize) -> Self {
        let pool = Arc::new(Pool { path: path.to_owned(), size, state: Mutex::default() });
        Self { pool, workers: TaskTracker::new() }
    }

    /// Runs `work` on one snapshot of the database, which is taken after this call.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if self.workers.is_closed() {
            return Err(Error::unavailable("the server is stopping"));
        }
        let (reply, answer) = oneshot::channel();
        self.queue(Box::new(move |snapshot| {
            if reply.is_closed() {
                return Box::new(|| ());
            }
            let result = catch_unwind(AssertUnwindSafe(|| snapshot.and_then(work)))
                .unwrap_or_else(|_| Err(Error::internal("a database read panicked")));
            Box::new(|| drop(reply.send(result)))
        }));
        answer.await.map_err(Error::internal)?
    }

    fn queue(&self, job: Job) {
        let mut state = self.pool.state.lock();
        state.waiting.push_back(job);
        if state.workers < self.pool.size.connections {
            state.workers += 1;
            drop(state);
            self.workers.spawn(self.pool.clone().work_through());
        }
    }

    pub fn connect(&self) -> Result<Connection> {
        self.pool.connect()
    }

    pub async fn close(&self) {
        self.workers.close();
        self.workers.wait().await;
        self.pool.state.lock().idle.clear();
    }
}

impl Pool {
    fn connect(&self) -> Result<Connection> {
        let PoolSize { connections, cache_mebibytes, .. } = self.size;
        let cache_kib = 1024 * i64::from(cache_mebibytes) / i64::from(connections);
        let connection = super::connect(&self.path)?;
        connection.pragma_update(None, "query_only", true)?;
        connection.pragma_update(None, "cache_size", -cache_kib)?;
        Ok(connection)
    }

    async fn work_through(self: Arc<Self>) {
        loop {
            // Lets the requests that have arrived queue their reads too.
            tokio::task::yield_now().await;
            let Some(jobs) = self.next_turn() else { return };
            let pool = self.clone();
            let answers = tokio::task::spawn_blocking(move || pool.read(jobs)).await;
            answers.into_iter().flatten().for_each(|answer| answer());
        }
    }

    /// `None` ends the worker that asks.
    fn next_turn(&self) -> Option<Vec<Job>> {
        let mut state = self.state.lock();
        let count = state.waiting.len().min(self.size.reads_a_turn);
        if count == 0 {
            state.workers -= 1;
            return None;
        }
        Some(state.waiting.drain(..count).collect())
    }

    fn read(&self, jobs: Vec<Job>) -> Vec<Answer> {
        let reused = self.state.lock().idle.pop();
        let snapshot = (reused.map_or_else(|| self.connect(), Ok))
            .and_then(|connection| connection.run("BEGIN", []).map(|_| connection));
        let answers =
            jobs.into_iter().map(|job| job(snapshot.as_ref().map_err(Error::clone))).collect();
        // A connection that cannot leave its snapshot is dropped, and so never serves an old one.
        let reusable = snapshot.ok().filter(|connection| connection.run("ROLLBACK", []).is_ok());
        self.state.lock().idle.extend(reusable);
        answers
    }
}
