//! Background work that waits in the database, in one queue for each outside server, so that a dead
//! server delays no other.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::task::JoinSet;
use tokio::time::MissedTickBehavior;

use crate::platform::app::{App, Db};
use crate::platform::clock::{MINUTE, Time};
use crate::platform::error::Result;

/// After a fault of ours, such as a full disk, so that one job is not repeated in a tight loop.
const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(10);
/// So that a burst of commits costs each queue one look.
const PAUSE_BETWEEN_LOOKS: Duration = Duration::from_millis(25);

/// Runs until it is dropped. `schedule` says when each queue's next job is due. `step` does
/// a queue's next due job, and says whether there was one.
pub async fn run<Queue, Step>(
    app: App,
    schedule: impl Fn(&Db<'_>) -> Result<Vec<(Queue, Time)>> + Copy + Send + 'static,
    step: impl Fn(App, Queue) -> Step + Clone + Send + 'static,
) where
    Queue: Copy + Eq + Hash + Display + Send + 'static,
    Step: Future<Output = Result<bool>> + Send + 'static,
{
    let mut commits = app.commits();
    let mut pace = tokio::time::interval(PAUSE_BETWEEN_LOOKS);
    pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut tasks = JoinSet::new();
    let mut busy = HashMap::new();
    loop {
        commits.mark_unchanged();
        let now = app.clock.now();
        let mut wake_at = now + MINUTE;
        let queues = app
            .read(schedule)
            .await
            .inspect_err(|error| tracing::error!(%error, "cannot read what is due"));
        for (queue, due_at) in queues.unwrap_or_default() {
            if due_at > now {
                wake_at = wake_at.min(due_at);
            } else {
                busy.entry(queue).or_insert_with(|| {
                    tasks.spawn(drain(app.clone(), queue, step.clone()).boxed()).id()
                });
            }
        }
        tokio::select! {
            Ok(()) = commits.changed() => {
                pace.tick().await;
            }
            () = app.clock.sleep_until(wake_at) => {}
            Some(ended) = tasks.join_next_with_id() => {
                let ended = ended.map_or_else(|panic| panic.id(), |(task, ())| task);
                busy.retain(|_, task| *task != ended);
            }
        }
    }
}

/// For work with one queue. `step` is called for as long as `due_at` has come.
pub async fn run_one<Step: Future<Output = Result<()>> + Send + 'static>(
    app: App,
    name: &'static str,
    due_at: fn(&Db<'_>) -> Result<Option<Time>>,
    step: impl Fn(App) -> Step + Copy + Send + 'static,
) {
    let schedule = move |db: &Db<'_>| Ok(Vec::from_iter(due_at(db)?.map(|time| (name, time))));
    run(app, schedule, move |app: App, _| async move {
        let is_due = app.read(move |db| Ok(due_at(db)?.is_some_and(|time| time <= db.now))).await?;
        if is_due {
            step(app).await?;
        }
        Ok(is_due)
    })
    .await;
}

async fn drain<Queue: Copy + Display, Step: Future<Output = Result<bool>>>(
    app: App,
    queue: Queue,
    step: impl Fn(App, Queue) -> Step,
) {
    loop {
        match step(app.clone(), queue).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => {
                tracing::error!(%error, %queue, "background work failed");
                return tokio::time::sleep(PAUSE_AFTER_FAULT).await;
            }
        }
    }
}
