//! The bound on open connections.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::task::AbortHandle;

const MAX_CONNECTIONS: u64 = 2048;

/// A third of the file descriptors at most: there may be two listeners, and the database needs
/// some.
pub fn affordable_size() -> usize {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    usize::try_from(MAX_CONNECTIONS.min(files / 3)).unwrap_or(usize::MAX)
}

/// When it is full, the connection that has gone longest without a new request goes. So idle and
/// slow ones keep no new client out, and do not push out the one that a proxy keeps busy.
pub struct ConnectionLimit {
    size: usize,
    arrivals: Arc<AtomicU64>,
    open: Vec<(Arc<LastUse>, AbortHandle)>,
}

/// Told by the number of connections that had arrived by then, which is cheaper than the time.
pub struct LastUse {
    at: AtomicU64,
    arrivals: Arc<AtomicU64>,
}

impl LastUse {
    pub fn is_now(&self) {
        self.at.store(self.arrivals.load(Relaxed), Relaxed);
    }
}

impl ConnectionLimit {
    pub fn new(size: usize) -> Self {
        Self { size, arrivals: Arc::default(), open: Vec::new() }
    }

    pub fn admit(&mut self, start: impl FnOnce(Arc<LastUse>) -> AbortHandle) {
        if self.open.len() >= self.size {
            self.open.retain(|(_, task)| !task.is_finished());
        }
        if self.open.len() >= self.size
            && let Some(stalest) = (0..self.open.len()).min_by_key(|&n| self.last_use(n))
        {
            self.open.swap_remove(stalest).1.abort();
        }
        let at = self.arrivals.fetch_add(1, Relaxed).into();
        let last_use = Arc::new(LastUse { at, arrivals: self.arrivals.clone() });
        self.open.push((last_use.clone(), start(last_use)));
    }

    fn last_use(&self, place: usize) -> u64 {
        self.open[place].0.at.load(Relaxed)
    }
}
