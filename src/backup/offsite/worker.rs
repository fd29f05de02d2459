//! Sends the next piece whenever there is one. Nothing waits for it, and it holds one piece at a
//! time in memory.

use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;

use super::destination::Destination;
use super::dump::{self, Changes, Cursor};
use super::lines::{self, Head};
use super::piece::{self, Kind, Piece};
use super::progress::Progress;
use super::settings::Settings;
use super::tracking::Change;
use super::{RecoveryKey, decision};
use crate::platform::app::{App, Db, Tx};
use crate::platform::background;
use crate::platform::clock::{DAY, MINUTE};
use crate::platform::db::Commit;
use crate::platform::error::{Error, Result};

/// So that the commits of one sale share a piece or two.
const PAUSE: Duration = Duration::from_millis(200);
/// For what the command line has changed.
const POLL: Duration = Duration::from_secs(1);
const SLOW: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// An idle server still looks whether another has taken over.
const LOOK_EVERY: Duration = Duration::from_mins(10);
/// They reach the database once a minute, and may lag by an hour.
const COUNTERS_EVERY: i64 = 55 * MINUTE;
/// After so long a failure, changes are no longer noted, and a base will follow.
const GIVE_UP_AFTER: i64 = 7 * DAY;

/// Ends once the daemon is `stopping`, and all has been sent or the destination has failed.
pub async fn run(app: App, stopping: CancellationToken) {
    let (mut commits, mut worker) = (app.commits(), Worker::default());
    while !stopping.is_cancelled() {
        commits.mark_unchanged();
        let pause = match worker.step(&app, LOOK_EVERY).await {
            Ok(true) => continue,
            Ok(false) => PAUSE,
            Err(error) => {
                tracing::error!(%error, "cannot work on the off-site copy");
                LONGEST_RETRY
            }
        };
        let rest = async {
            tokio::time::sleep(pause).await;
            let _ = tokio::time::timeout(POLL, commits.changed()).await;
        };
        stopping.run_until_cancelled(rest).await;
    }
    // It looks in any case: after a restart it would give way to a trial restore.
    while worker.retry.is_none() && matches!(worker.step(&app, Duration::ZERO).await, Ok(true)) {}
}

#[derive(Default)]
struct Worker {
    /// All of these but `looked_at` hold for this generation only.
    generation: u64,
    destination: Option<Destination>,
    retry: Option<(Instant, Duration)>,
    sent_changes_last: bool,
    looked_at: Option<Duration>,
}

/// How things stand before a step.
struct Task {
    settings: Settings,
    progress: Progress,
    has_changes: bool,
    has_counters_due: bool,
}

enum Contents {
    Base(Option<Cursor>),
    Changes(Changes),
}

impl Task {
    fn load(db: &Db<'_>) -> Result<Option<Self>> {
        let Some(settings) = Settings::load(db)? else { return Ok(None) };
        let progress = Progress::checked(db)?;
        let (mut has_changes, mut has_counters_due) = (false, false);
        if let Some(run) = progress.run.as_ref().filter(|run| run.changes.is_some()) {
            has_counters_due =
                (db.now - run.counters_at).abs() >= COUNTERS_EVERY && Change::is_any(db, true)?;
            has_changes = has_counters_due
                || run.lacks_state
                || Change::is_any(db, false)?
                || run.keys_digest != dump::keys_digest(&db.app.config)?;
        }
        Ok(progress.hold.is_none().then_some(Self {
            settings,
            progress,
            has_changes,
            has_counters_due,
        }))
    }

    fn has_work(&self) -> bool {
        self.has_changes || self.progress.run.as_ref().is_none_or(|run| run.base.is_some())
    }
}

impl Worker {
    /// Returns whether there is more to do at once.
    async fn step(&mut self, app: &App, look_every: Duration) -> Result<bool> {
        let Some(task) = app.read(Task::load).await? else { return Ok(false) };
        let (generation, has_work) = (task.progress.generation, task.has_work());
        if generation != self.generation {
            *self = Self { generation, looked_at: self.looked_at, ..Self::default() };
        }
        let is_due = match self.retry {
            Some((at, _)) => at <= Instant::now(),
            None => has_work || !self.has_looked_within(app, look_every),
        };
        if !is_due {
            return Ok(false);
        }
        let has_changes = task.has_changes || task.progress.run.is_none();
        let sent = tokio::select! {
            sent = self.look_and_send(app, task) => sent,
            error = note_if_slow(app, generation) => Err(error),
        };
        let error = match sent {
            Ok(has_more) => {
                self.retry = None;
                return Ok(has_more);
            }
            Err(error) => error,
        };
        if self.retry.is_none() {
            tracing::warn!(%error, "cannot write the off-site copy, and will keep trying");
        }
        let wait = self.retry.map_or(PAUSE, |(_, wait)| (2 * wait).min(LONGEST_RETRY));
        (self.retry, self.destination) = (Some((Instant::now() + wait, wait)), None);
        // Whoever is cut off may be the box that was taken for dead.
        self.looked_at = None;
        let cause = error.public_message();
        app.write(move |tx| note_failure(tx, generation, cause, has_changes)).await.map(|()| false)
    }

    fn has_looked_within(&self, app: &App, time: Duration) -> bool {
        self.looked_at.is_some_and(|at| app.clock.elapsed().saturating_sub(at) < time)
    }

    async fn look_and_send(&mut self, app: &App, task: Task) -> Result<bool> {
        let was_watching = self.has_looked_within(app, 3 * LOOK_EVERY);
        let destination = match &mut self.destination {
            Some(destination) => destination,
            none => none.insert(task.settings.destination(&app.vault)?),
        };
        destination.check_disk(&app.config, task.settings.is_same_disk)?;
        let heads = task.settings.folder().heads(destination).await?;
        self.looked_at = Some(app.clock.elapsed());

        let mut progress = task.progress.clone();
        let is_run_new = decision::decide(&mut progress, &heads, was_watching, app.clock.now());
        if progress != task.progress {
            let generation = self.generation;
            app.write(move |tx| decision::store(tx, generation, progress, is_run_new)).await?;
            return Ok(true);
        }
        let (Some(run), Some(line)) = (progress.run, progress.line) else { return Ok(false) };
        // They take turns, so that neither sales nor a new base wait for long.
        let base = run.base.filter(|_| !task.has_changes || self.sent_changes_last);
        self.sent_changes_last = base.is_none();
        let (at, follows, sql, contents) = match (base, run.changes) {
            (Some(base), _) => {
                let app = app.clone();
                let read = move || {
                    app.read_at_length(|db| {
                        Ok((db.now, dump::base_part(db, base.cursor.as_ref())?))
                    })
                };
                let (at, (sql, cursor)) = background::spawn(read).await?;
                (at, base.last, sql, Contents::Base(cursor))
            }
            (None, Some(last)) if task.has_changes => {
                let read =
                    app.read(move |db| Ok((db.now, dump::changes(db, task.has_counters_due)?)));
                let (at, mut changes) = read.await?;
                (at, last, std::mem::take(&mut changes.sql), Contents::Changes(changes))
            }
            (None, _) => return Ok(false),
        };
        let (key, kind) = (task.settings.recovery_key(&app.vault)?, contents.kind());
        let Some(number) = reserve(app, self.generation, lines::highest(&heads), kind).await?
        else {
            return Ok(true);
        };
        let piece = Piece { number, follows, at, key_id: key.id(), kind };
        let state =
            if kind == Kind::State { number } else { progress.head.map_or(0, |it| it.state) };
        let (head, folder) = (Head { line, last: number, state }, task.settings.folder());
        let path = piece.path(&folder.line(line));
        destination.put(&path, seal(key, path.clone(), sql, kind).await?).await?;
        folder.move_head(destination, head, &heads).await?;
        let generation = self.generation;
        app.write_in(Commit::Alone, move |tx| note_sent(tx, generation, piece, head, contents))
            .await
    }
}

impl Contents {
    fn kind(&self) -> Kind {
        match self {
            Self::Base(Some(_)) => Kind::Part,
            Self::Base(None) => Kind::Last,
            Self::Changes(changes) if changes.is_state => Kind::State,
            Self::Changes(_) => Kind::More,
        }
    }
}

/// So that the copy's age counts while a destination hangs. It ends only if it fails.
async fn note_if_slow(app: &App, generation: u64) -> Error {
    loop {
        let since = app.clock.now();
        tokio::time::sleep(SLOW).await;
        let noted = app.write(move |tx| {
            if Progress::load(tx)?.behind_since.is_none() && Change::is_any(tx, false)? {
                Progress::change(tx, generation, |it| Ok(it.behind_since.replace(since)))?;
            }
            Ok(())
        });
        if let Err(error) = noted.await {
            return error;
        }
    }
}

/// `None` if the settings have changed meanwhile.
async fn reserve(app: &App, generation: u64, highest: u64, kind: Kind) -> Result<Option<u64>> {
    app.write(move |tx| {
        Progress::change(tx, generation, |progress| {
            progress.known = progress.known.max(highest) + 1;
            if !kind.is_base() {
                progress.behind_since.get_or_insert(tx.now);
            }
            Ok(progress.known)
        })
    })
    .await
}

/// A base gives way to validations. Changes are small, and a buyer's sale is among them.
async fn seal(key: RecoveryKey, path: String, sql: String, kind: Kind) -> Result<Vec<u8>> {
    let work = move || piece::seal(&key, &path, &sql);
    if kind.is_base() {
        background::spawn(work).await
    } else {
        tokio::task::spawn_blocking(work).await?
    }
}

/// Returns whether there is more to do at once.
fn note_sent(
    tx: &Tx<'_>,
    generation: u64,
    piece: Piece,
    head: Head,
    sent: Contents,
) -> Result<bool> {
    let noted = Progress::change(tx, generation, |progress| {
        match (sent, &mut progress.run) {
            (Contents::Changes(changes), Some(run)) => {
                changes.sent.iter().try_for_each(|change| change.forget(tx))?;
                run.keys_digest = changes.keys_digest;
                run.counters_at = if changes.has_counters { piece.at } else { run.counters_at };
                progress.add(piece, head, None);
            }
            (Contents::Base(cursor), _) => progress.add(piece, head, cursor),
            (Contents::Changes(_), None) => {}
        }
        Ok(progress.run.as_ref().is_none_or(|run| run.lacks_state || run.base.is_some()))
    });
    Ok(noted?.unwrap_or(true))
}

fn note_failure(tx: &Tx<'_>, generation: u64, cause: String, has_changes: bool) -> Result<()> {
    let noted = Progress::change(tx, generation, |progress| {
        progress.failure = Some(cause);
        progress.behind_since = progress.behind_since.or(has_changes.then_some(tx.now));
        let is_hopeless = progress.behind_since.is_some_and(|since| tx.now - since > GIVE_UP_AFTER);
        if is_hopeless && progress.run.is_some() { progress.end_run(tx, tx.now) } else { Ok(()) }
    });
    noted.map(drop)
}
