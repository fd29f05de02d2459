//! What the heads at the destination mean for this server's progress.

use super::lines::{self, Head, Line, Verdict, Writer};
use super::progress::{Progress, Run};
use super::tracking;
use crate::platform::app::Tx;
use crate::platform::clock::Time;
use crate::platform::db::Execute;
use crate::platform::error::Result;

/// Returns whether it starts a new run.
pub fn decide(progress: &mut Progress, heads: &[Head], was_watching: bool, now: Time) -> bool {
    let first = lines::highest(heads).max(progress.known) + 1;
    let new_line = |is_confirmed| Line { first, is_confirmed, tag: rand::random() };
    if std::mem::take(&mut progress.is_confirmed) {
        (progress.line, progress.head) = (Some(new_line(true)), None);
    }
    match (Writer { line: progress.line, known: progress.known, was_watching }).judge(heads) {
        Verdict::Held(hold) => {
            progress.hold = Some(hold);
            return false;
        }
        Verdict::Overtake => {
            if let Some(run) = progress.run.as_mut().filter(|run| !run.lacks_state) {
                (run.lacks_state, progress.rival_seen_at) = (true, Some(now));
            }
        }
        Verdict::Free => {}
    }
    let line = *progress.line.get_or_insert_with(|| new_line(false));
    let found = Head::of(line, heads).map(|head| head.last);
    // The destination has been emptied, or put back to an earlier day.
    if progress.head.take_if(|head| found < Some(head.last)).is_some() {
        tracing::warn!("the destination has lost the off-site copy, so a whole one is sent again");
        (progress.run, progress.copied_at) = (None, None);
    }
    // In an idle shop, no piece would end it.
    progress.failure.take_if(|_| progress.behind_since.is_none());
    let is_run_new = progress.run.is_none();
    if is_run_new {
        progress.run = Some(Run::new(now));
        progress.behind_since.get_or_insert(now);
    }
    is_run_new
}

pub fn store(tx: &Tx<'_>, generation: u64, decided: Progress, is_run_new: bool) -> Result<()> {
    let stored = Progress::change(tx, generation, |progress| {
        // The proof runs beside the worker.
        let Progress { proved_at, proof_due_at, proof_failure, pruned_at, .. } = progress.clone();
        *progress = Progress { proved_at, proof_due_at, proof_failure, pruned_at, ..decided };
        if let Some(hold) = progress.hold {
            tracing::error!("the off-site copy has stopped: {}", hold.in_words());
            progress.failure = None;
            progress.end_run(tx, tx.now)?;
        }
        if is_run_new && progress.copied_at.is_none() {
            // The destination may have lost the files too, and what was proved.
            tx.run("UPDATE offsite_uploads SET is_whole = 0", [])?;
            progress.proved_at = None;
            progress.proof_due_at.take_if(|at| *at > tx.now);
        }
        if is_run_new { tracking::start(tx) } else { Ok(()) }
    });
    stored.map(drop)
}
