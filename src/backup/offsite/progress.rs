//! How far the copy has come. It is stored, so that a restart goes on where the last run stopped.

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use super::dump::Cursor;
use super::lines::{Head, Hold, Line};
use super::piece::{Kind, Piece};
use super::tracking;
use crate::platform::clock::{DAY, HOUR, Time};
use crate::platform::db::{Execute, json_column};
use crate::platform::error::Result;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// Rises with each change of the settings. Work that began before one no longer counts.
    pub generation: u64,
    pub line: Option<Line>,
    /// The master has confirmed, and the line that says so is yet to begin.
    pub is_confirmed: bool,
    pub hold: Option<Hold>,
    /// A number is noted here before its piece is sent.
    pub known: u64,
    pub head: Option<Head>,
    pub run: Option<Run>,
    /// Whatever was committed before this is in the copy.
    pub copied_at: Option<Time>,
    pub behind_since: Option<Time>,
    pub failure: Option<String>,
    pub rival_seen_at: Option<Time>,
    pub proved_at: Option<Time>,
    pub proof_due_at: Option<Time>,
    pub proof_failure: Option<String>,
    pub pruned_at: Option<Time>,
}

json_column!(Progress);

/// A stretch in which every change was noted, under one key and one schema.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub base: Option<Base>,
    /// What the next changes follow. They wait for the first base.
    pub changes: Option<u64>,
    /// A base is of use only with a state after it.
    pub lacks_state: bool,
    /// Whether it has had any.
    pub has_state: bool,
    pub keys_digest: String,
    pub counters_at: Time,
    based_at: Time,
    pieces_since_base: u32,
}

/// One that is under way.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Base {
    first: Option<u64>,
    pub last: u64,
    pub cursor: Option<Cursor>,
}

impl Run {
    pub fn new(now: Time) -> Self {
        Self {
            base: Some(Base::default()),
            changes: None,
            lacks_state: true,
            has_state: false,
            keys_digest: String::new(),
            counters_at: now,
            based_at: now,
            pieces_since_base: 0,
        }
    }

    /// So that a restore has few pieces to fetch, and old ones can go.
    fn needs_base(&self, now: Time) -> bool {
        let (age, pieces) = (now - self.based_at, self.pieces_since_base);
        pieces >= 20_000 || (pieces >= 1000 && age >= 7 * DAY) || age >= 30 * DAY
    }

    fn add(&mut self, piece: Piece, cursor: Option<Cursor>) {
        let first = self.base.as_ref().and_then(|base| base.first).or(Some(piece.number));
        match piece.kind {
            Kind::Part => self.base = Some(Base { first, last: piece.number, cursor }),
            Kind::Last => {
                (self.base, self.changes, self.lacks_state) = (None, self.changes.or(first), true);
                (self.based_at, self.pieces_since_base) = (piece.at, 0);
            }
            Kind::More | Kind::State => {
                (self.changes, self.lacks_state) = (Some(piece.number), piece.kind == Kind::More);
                self.has_state |= piece.kind == Kind::State;
                self.pieces_since_base += 1;
                // Only here, so that an idle shop sends nothing.
                if self.needs_base(piece.at) {
                    self.base.get_or_insert_default();
                }
            }
        }
    }
}

impl Progress {
    pub fn load(db: &Connection) -> Result<Self> {
        let stored: Option<Self> =
            db.value("SELECT (SELECT progress FROM offsite_progress)", [])?;
        Ok(stored.unwrap_or_default())
    }

    /// Without its run, if an upgrade of the schema has stopped the noting of changes.
    pub fn checked(db: &Connection) -> Result<Self> {
        let mut progress = Self::load(db)?;
        if progress.run.is_some() && !tracking::is_on(db)? {
            progress.run = None;
        }
        Ok(progress)
    }

    pub fn save(&self, db: &Connection) -> Result<()> {
        db.run("REPLACE INTO offsite_progress VALUES (1, ?)", [self]).map(drop)
    }

    /// Does nothing if the settings have changed since `generation`.
    pub fn change<T>(
        db: &Connection,
        generation: u64,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut progress = Self::load(db)?;
        if progress.generation != generation {
            return Ok(None);
        }
        let result = change(&mut progress)?;
        progress.save(db).map(|()| Some(result))
    }

    /// The next piece starts a base, and until then no change need be noted.
    pub fn end_run(&mut self, db: &Connection, now: Time) -> Result<()> {
        (self.generation, self.run) = (self.generation + 1, None);
        self.behind_since.get_or_insert(now);
        tracking::stop(db)
    }

    /// The destination has the piece, and the head that names it.
    pub fn add(&mut self, piece: Piece, head: Head, cursor: Option<Cursor>) {
        let Some(run) = &mut self.run else { return };
        run.add(piece, cursor);
        (self.head, self.failure) = (Some(head), None);
        if piece.kind == Kind::State {
            (self.copied_at, self.behind_since) = (Some(piece.at), None);
            self.proof_due_at.get_or_insert(piece.at + HOUR);
        }
    }
}

/// After a restore: no line is this server's own. `known` is the newest piece that it has, if the
/// database does not say.
pub fn start_over(db: &Connection, known: Option<u64>) -> Result<()> {
    if db.table_exists(None, "offsite_uploads")? {
        db.run("DELETE FROM offsite_uploads", [])?;
    }
    let old = Progress::load(db)?;
    let (generation, known) = (old.generation + 1, known.unwrap_or(old.known));
    Progress { generation, known, ..Progress::default() }.save(db)?;
    tracking::stop(db)
}
