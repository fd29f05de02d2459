//! A file's rows, read and put together by key. They wait in a scratch database beside ours, since
//! millions would not fit in memory. It has the keys' hashes only, and no name on the disk.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use rusqlite::Connection;

use super::columns::Layout;
use super::dates::{DateOrder, Reading};
use super::doubts::Doubts;
use super::entries::{Cells, End, Entry, Read};
use super::ids::Ids;
use super::placing::Named;
use super::report::Report;
use super::{ImportOptions, Progress, table};
use crate::platform::clock::Time;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};

const MAX_PLACES: usize = 2000;
/// Above this, writing in the order of ids saves more than that of the file is worth.
const MAX_KEYS_IN_FILE_ORDER: usize = 20_000;

const SCHEMA: &str = "
    PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -16000;
    CREATE TABLE keys (rank BLOB PRIMARY KEY, first_line INTEGER) WITHOUT ROWID;
    CREATE TABLE entries (
        first_line INTEGER, line INTEGER, hash, place, entry, PRIMARY KEY (first_line, line)
    ) WITHOUT ROWID;
    BEGIN";

pub struct Staged {
    scratch: Connection,
    pub ids: Ids,
    pub layout: Layout,
    /// Each product and tier that the file names, with its number of rows.
    pub places: Vec<(Named, usize)>,
    pub date_order: Option<DateOrder>,
    pub keys: usize,
    /// With all that is known before the catalog is looked at.
    pub report: Report,
}

pub struct StagedRow {
    /// That of the first row with its key.
    pub first_line: usize,
    pub line: usize,
    pub key_hash: [u8; 32],
    /// Among [`Staged::places`].
    pub place: Option<usize>,
    pub entry: Entry,
}

#[derive(Default)]
struct Seen {
    places: HashMap<Named, (usize, usize)>,
    orders: HashSet<DateOrder>,
}

impl Seen {
    fn place(&mut self, named: Named) -> Result<usize> {
        let next = self.places.len();
        let (index, rows) = self.places.entry(named).or_insert((next, 0));
        *rows += 1;
        Some(*index).filter(|index| *index < MAX_PLACES).ok_or_else(|| {
            Error::bad_request(format_args!(
                "it names over {MAX_PLACES} products and tiers; are those the right columns?"
            ))
        })
    }

    fn dates(&mut self, entry: &Entry) {
        let end = if let End::At(end) = entry.end { Some(end) } else { None };
        self.orders
            .extend([entry.issued_at, end].into_iter().flatten().filter_map(Reading::proves));
    }
}

/// Notes whether a file ends with a line's end.
struct Ending<'a, R>(R, &'a Cell<bool>);

impl<R: io::Read> io::Read for Ending<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        // UTF-16 has a zero beside it.
        if let Some(last) = buffer[..count].iter().rfind(|byte| **byte != 0) {
            self.1.set(matches!(last, b'\n' | b'\r'));
        }
        Ok(count)
    }
}

fn open_scratch(folder: &Path) -> Result<Connection> {
    let file = tempfile::NamedTempFile::new_in(folder).map_err(Error::internal)?;
    let scratch = Connection::open(file.path())?;
    scratch.execute_batch(SCHEMA)?;
    Ok(scratch)
}

impl Staged {
    pub fn read(
        file: impl io::Read,
        options: &ImportOptions,
        (folder, now, ids): (&Path, Time, Ids),
        progress: &Progress,
    ) -> Result<Self> {
        let ends_a_line = Cell::new(false);
        let (header, rows) = table::split(Ending(file, &ends_a_line), options)?;
        let (mut layout, scratch) = (Layout::of(header.cells, options)?, open_scratch(folder)?);
        let (mut report, mut seen, mut keys) = (Report::default(), Seen::default(), 0);
        let mut doubts = Doubts::new(&layout);
        for row in rows {
            let cells = Cells { row: &row?, layout: &layout, options, now };
            let line = cells.row.line;
            progress.read.fetch_add(1, Relaxed);
            let read = cells.entry();
            if !matches!(read, Ok(Read::Skipped(_))) {
                doubts.note_row(&cells, &mut report);
            }
            match read {
                Err(problem) => report.refuse(line, problem),
                Ok(Read::Skipped(why)) => report.skip(why),
                Ok(Read::Key(hash, named, entry)) => {
                    seen.dates(&entry);
                    doubts.note_key(&cells, &entry);
                    let place = named.map(|named| seen.place(named)).transpose()?;
                    let rank = ids.rank(&hash).to_be_bytes();
                    keys +=
                        scratch.run("INSERT OR IGNORE INTO keys VALUES (?, ?)", (rank, line))?;
                    let sql = "INSERT INTO entries SELECT first_line, ?1, ?2, ?3, ?4 FROM keys
                               WHERE rank = ?5";
                    scratch.run(sql, (line, hash, place, serde_json::to_string(&entry)?, rank))?;
                }
            }
        }
        let is_open = layout.shop.is_none() && !ends_a_line.get();
        if let Some(line) = doubts.broken_off_at().filter(|_| is_open) {
            report.refuse(line, "has fewer cells than the header; the file may be cut off".into());
        }
        for question in doubts.ask(&mut layout, options) {
            report.refuse(header.line, question.into());
        }
        report.describe(&layout, header.line);
        let mut places: Vec<_> = seen.places.into_iter().collect();
        places.sort_by_key(|(_, (index, _))| *index);
        // One date such as 25/03/2024 settles it, unless another says the opposite.
        let proven = seen.orders.iter().next().copied().filter(|_| seen.orders.len() == 1);
        let places = places.into_iter().map(|(named, (_, rows))| (named, rows)).collect();
        Ok(Self {
            scratch,
            ids,
            layout,
            places,
            date_order: options.date_order.or(proven),
            keys,
            report,
        })
    }

    /// Each key's rows come together. The keys are in the file's order, but for writing very many.
    pub fn each(
        &self,
        is_writing: bool,
        mut take: impl FnMut(StagedRow) -> Result<()>,
    ) -> Result<()> {
        let sql = if is_writing && self.keys > MAX_KEYS_IN_FILE_ORDER {
            "SELECT entries.* FROM keys CROSS JOIN entries USING (first_line) ORDER BY rank, line"
        } else {
            "SELECT * FROM entries ORDER BY first_line, line"
        };
        let mut statement = self.scratch.prepare(sql)?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let (first_line, line, key_hash, place, entry): (_, _, _, _, String) =
                row.try_into()?;
            let entry = serde_json::from_str(&entry)?;
            take(StagedRow { first_line, line, key_hash, place, entry })?;
        }
        Ok(())
    }
}
