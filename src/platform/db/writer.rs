//! The one thread that writes. Jobs that arrive together share a commit, and so a disk flush,
//! while a savepoint around each keeps it all-or-nothing. Nobody is answered before the commit.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rusqlite::{Connection, TransactionBehavior};
use tokio::sync::{mpsc, oneshot, watch};

use crate::platform::error::{Error, Kind, Result};

const MAX_JOBS_A_COMMIT: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Commit {
    Shared,
    /// For thousands of rows, which inside a savepoint would take quadratic time.
    Alone,
}

struct Job {
    commit: Commit,
    work: Work,
}

/// Returns whether to keep its changes, and how to answer its caller after the commit.
type Work = Box<dyn FnOnce(&Connection) -> (bool, Answer) + Send>;
/// It is told whether the commit succeeded.
type Answer = Box<dyn FnOnce(Result<()>)>;

pub struct Writer {
    /// `None` asks the thread to close the database.
    queue: mpsc::Sender<Option<Job>>,
    commits: watch::Receiver<()>,
}

impl Writer {
    /// `on_commit` runs after each commit and before its jobs are answered.
    pub fn start(
        connection: Connection,
        on_commit: impl Fn() + Send + 'static,
    ) -> std::io::Result<Self> {
        let (queue, mut jobs) = mpsc::channel(MAX_JOBS_A_COMMIT);
        let (announce, commits) = watch::channel(());
        std::thread::Builder::new().name("db-writer".into()).spawn(move || {
            let mut connection = connection;
            let committed = || {
                on_commit();
                announce.send_replace(());
            };
            while write_batch(&mut connection, &mut jobs, committed).is_continue() {}
            // `close` waits for the queue to go, so the database must go first.
            drop(connection);
            drop(jobs);
        })?;
        Ok(Self { queue, commits })
    }

    /// Runs `work` atomically. When this returns `Ok`, the change is on disk.
    pub async fn run<T: Send + 'static>(
        &self,
        commit: Commit,
        work: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let work: Work = Box::new(move |connection| {
            let result = catch_unwind(AssertUnwindSafe(|| work(connection)))
                .unwrap_or_else(|_| Err(Error::internal("a database write panicked")));
            (
                result.is_ok(),
                Box::new(move |saved| {
                    drop(reply.send(result.and_then(|value| saved.map(|()| value))));
                }),
            )
        });
        self.queue
            .send(Some(Job { commit, work }))
            .await
            .map_err(|_| Error::unavailable("the server is stopping"))?;
        answer.await.map_err(|_| cannot_save())?
    }

    /// Changes after every commit.
    pub fn commits(&self) -> watch::Receiver<()> {
        self.commits.clone()
    }

    pub async fn close(&self) {
        if self.queue.send(None).await.is_ok() {
            self.queue.closed().await;
        }
    }
}

fn cannot_save() -> Error {
    Error::unavailable("the server cannot save changes now; its log says why")
}

fn write_batch(
    connection: &mut Connection,
    queue: &mut mpsc::Receiver<Option<Job>>,
    committed: impl Fn(),
) -> ControlFlow<()> {
    let mut batch = Vec::new();
    queue.blocking_recv_many(&mut batch, MAX_JOBS_A_COMMIT);
    let closing = batch.is_empty() || batch.iter().any(Option::is_none);
    let (alone, shared): (Vec<_>, _) =
        batch.into_iter().flatten().partition(|job| job.commit == Commit::Alone);
    let groups = [shared].into_iter().chain(alone.into_iter().map(|job| vec![job]));
    for jobs in groups.filter(|jobs| !jobs.is_empty()) {
        write_together(connection, jobs, &committed);
    }
    if closing { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

fn write_together(connection: &mut Connection, jobs: Vec<Job>, committed: impl Fn()) {
    let mut answers = Vec::new();
    let saved = commit(connection, jobs, &mut answers)
        .inspect(|()| committed())
        .inspect_err(|error| tracing::error!(%error, "cannot write to the database"))
        .map_err(|error| match Error::from(error) {
            // SQLite may have ended the transaction, and then reports only a missing savepoint.
            error if error.kind == Kind::Internal => cannot_save(),
            error => error,
        });
    for answer in answers {
        answer(saved.clone());
    }
}

fn commit(
    connection: &mut Connection,
    mut jobs: Vec<Job>,
    answers: &mut Vec<Answer>,
) -> rusqlite::Result<()> {
    let mut transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    if jobs.len() == 1 {
        let (keep, answer) = (jobs.remove(0).work)(&transaction);
        answers.push(answer);
        return if keep { transaction.commit() } else { transaction.finish() };
    }
    for job in jobs {
        let mut savepoint = transaction.savepoint()?;
        let (keep, answer) = (job.work)(&savepoint);
        answers.push(answer);
        if !keep {
            savepoint.rollback()?;
        }
        savepoint.commit()?;
    }
    transaction.commit()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::platform::db::Execute;

    #[tokio::test]
    async fn a_failed_job_leaves_nothing_and_spares_its_neighbours() {
        let connection = Connection::open_in_memory().unwrap();
        connection.execute_batch("CREATE TABLE t (n)").unwrap();
        let writer = Writer::start(connection, || {}).unwrap();
        let job = |n: i64| {
            writer.run(if n == 100 { Commit::Alone } else { Commit::Shared }, move |db| {
                db.run("INSERT INTO t VALUES (?)", [n])?;
                assert_ne!(n, 10, "this job panics");
                if n == 100 { Err(Error::conflict("this job fails")) } else { Ok(()) }
            })
        };

        let results = futures_util::future::join_all([1, 10, 100, 1000].map(job)).await;

        assert_eq!(
            results.iter().map(Result::is_ok).collect::<Vec<_>>(),
            [true, false, false, true]
        );
        assert_eq!(
            writer
                .run(Commit::Shared, |db| db.value::<i64>("SELECT sum(n) FROM t", []))
                .await
                .unwrap(),
            1001
        );
    }
}
