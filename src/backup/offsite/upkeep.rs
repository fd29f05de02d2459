//! The weekly proof that the copy restores, and the daily pruning. They take turns, so that neither
//! takes a piece from under the other.

use std::collections::BTreeSet;
use std::sync::Arc;

use tokio::runtime::Handle;

use super::chain::{self, Chain};
use super::destination::SPARE_BYTES;
use super::files::Place;
use super::lines::Head;
use super::progress::Progress;
use super::rebuild::Reader;
use super::settings::Settings;
use crate::backup::staging::Staging;
use crate::platform::app::{App, Db};
use crate::platform::clock::{DAY, HOUR, Time};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::{background, data_folder, jobs};

pub const PROOF_EVERY: i64 = 7 * DAY;
const KEEP_FOR: i64 = 30 * DAY;

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run_one(app, "off-site upkeep", due_at, step).await;
}

/// Only a copy that has a state under the present key is worth either.
fn head(progress: &Progress) -> Option<Head> {
    progress.head.filter(|_| progress.run.as_ref().is_some_and(|run| run.has_state))
}

/// Also when a clock that ran ahead has put it off.
fn proof_at(progress: &Progress, now: Time) -> Time {
    progress.proof_due_at.filter(|at| *at <= now + PROOF_EVERY).unwrap_or(Time::EPOCH)
}

fn pruning_at(db: &Db<'_>, progress: &Progress) -> Time {
    let next = progress.pruned_at.filter(|at| *at <= db.now).map_or(Time::EPOCH, |at| at + DAY);
    next.max(db.app.clock_jumps.trusted_from())
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    let progress = Progress::load(db)?;
    Ok(head(&progress).map(|_| proof_at(&progress, db.now).min(pruning_at(db, &progress))))
}

async fn step(app: App) -> Result<()> {
    let (settings, progress) =
        app.read(|db| Ok((Settings::load(db)?, Progress::load(db)?))).await?;
    let (Some(settings), Some(head)) = (settings, head(&progress)) else { return Ok(()) };
    let (generation, now) = (progress.generation, app.clock.now());
    if proof_at(&progress, now) > now {
        if let Err(error) = prune(&app, &settings, head, now).await {
            tracing::warn!(%error, "cannot prune the off-site copy");
        }
        let note = move |progress: &mut Progress| Ok(progress.pruned_at.replace(now));
        return app.write(move |tx| Progress::change(tx, generation, note).map(drop)).await;
    }
    let proof = async {
        prove(&app, settings.clone(), head).await?;
        // Whatever goes wrong with the files, it is no reason for a new base.
        let files = Place::of(&app, settings).await?.prove().await;
        files.map_err(|error| Error::upstream(error.public_message()))
    };
    let proof = proof.await;
    let noted = app.write(move |tx| {
        Progress::change(tx, generation, |progress| {
            progress.proof_failure = proof.as_ref().err().map(Error::public_message);
            progress.proof_due_at = Some(tx.now + if proof.is_ok() { PROOF_EVERY } else { HOUR });
            let Err(error) = proof else {
                progress.proved_at = Some(tx.now);
                return Ok(());
            };
            tracing::error!(%error, "cannot prove that the off-site copy restores");
            // The fault is in the copy, and not in the way to it. A fault that lasts must not
            // cost a whole copy each hour.
            if matches!(error.kind, Kind::Conflict | Kind::Internal) {
                progress.proof_due_at = Some(tx.now + DAY);
                progress.end_run(tx, tx.now)?;
            }
            Ok(())
        })
    });
    noted.await.map(drop)
}

/// Restores the newest state into a folder that is then thrown away.
async fn prove(app: &App, settings: Settings, head: Head) -> Result<()> {
    let config = app.config.clone();
    let needed = data_folder::database_bytes(&config) + SPARE_BYTES;
    if data_folder::free_bytes(config.data_folder())? < needed {
        return Err(Error::unavailable("the data folder has no room for a second database"));
    }
    let (destination, key) =
        (settings.destination(&app.vault)?, settings.recovery_key(&app.vault)?);
    let (folder, key_id) = (settings.folder(), key.id());
    let listed = folder.pieces(&destination, head.line).await?;
    let chain = Chain::of(listed.into_iter().filter(|piece| piece.key_id == key_id));
    let state = chain
        .states()
        .find(|state| state.number == head.state)
        .ok_or(chain::Gap::Changes(head.state));
    let pieces = (state.and_then(|state| chain.pieces_of(state)))
        .map_err(|gap| Error::conflict(gap.in_words(head.line)))?;
    // The thread ends at its next piece once the daemon has stopped waiting for it.
    let (waiting, runtime) = (Arc::new(()), Handle::current());
    let waited_for = Arc::downgrade(&waiting);
    background::spawn(move || {
        let mut go_on =
            |_, _| waited_for.upgrade().map(drop).ok_or_else(|| Error::unavailable("stopped"));
        let (staging, line) = (Staging::new(&config)?, folder.line(head.line));
        let reader = Reader { runtime: &runtime, destination: &destination, key: &key, line };
        (reader.rebuild(&pieces, staging.path(), &mut go_on)?)
            .map_err(|(piece, why)| Error::conflict(format_args!("the piece {piece} {why}")))
    })
    .await
}

/// Only in this server's own line.
async fn prune(app: &App, settings: &Settings, head: Head, now: Time) -> Result<()> {
    let (destination, folder) = (settings.destination(&app.vault)?, settings.folder());
    let (pieces, line) = (folder.pieces(&destination, head.line).await?, folder.line(head.line));
    let gone = chain::prunable(&pieces, now - KEEP_FOR);
    for piece in &gone {
        destination.delete(&piece.path(&line)).await?;
    }
    // A WebDAV server keeps an empty folder. Elsewhere there is none to delete.
    let mut emptied: BTreeSet<_> = gone.iter().map(|piece| piece.folder(&line)).collect();
    emptied.pop_last();
    for folder in emptied {
        destination.delete(&folder).await?;
    }
    if app.read(|db| Progress::load(db)).await?.hold.is_some() {
        return Ok(());
    }
    Place::of(app, settings.clone()).await?.prune(now - KEEP_FOR).await
}
