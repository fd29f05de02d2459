use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rusqlite::Connection;
use tokio::sync::Semaphore;

use crate::error::{Error, Result};

const CONNECTIONS: u32 = 4;

/// Read-only connections, opened when first needed.
pub struct Readers {
    path: Arc<PathBuf>,
    idle: Arc<Mutex<Vec<Connection>>>,
    turns: Arc<Semaphore>,
}

impl Readers {
    pub fn new(path: &Path) -> Self {
        let turns = Arc::new(Semaphore::new(CONNECTIONS as usize));
        Self { path: Arc::new(path.to_owned()), idle: Arc::default(), turns }
    }

    /// Runs `work` on one snapshot of the database.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = (self.turns.clone().acquire_owned().await)
            .map_err(|_| Error::unavailable("the server is stopping"))?;
        let (path, idle) = (self.path.clone(), self.idle.clone());
        tokio::task::spawn_blocking(move || {
            let reused = idle.lock().pop();
            let mut connection = reused.map_or_else(|| connect(&path), Ok)?;
            let result = work(&*connection.transaction()?);
            idle.lock().push(connection);
            drop(turn);
            result
        })
        .await?
    }

    pub fn connect(&self) -> Result<Connection> {
        Ok(connect(&self.path)?)
    }

    pub async fn close(&self) {
        let all_turns = self.turns.acquire_many(CONNECTIONS).await;
        self.turns.close();
        drop(all_turns);
        self.idle.lock().clear();
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = super::connect(path)?;
    connection.pragma_update(None, "query_only", true)?;
    Ok(connection)
}
