//! Choosing the state to restore, and saying which earlier one is whole if that one is not.

use std::collections::HashSet;
use std::path::Path;

use tokio::runtime::Handle;

use super::chain::Chain;
use super::destination::{Destination, Login};
use super::file_copy::FileCopy;
use super::lines::{self, Head, Line};
use super::piece::{Kind, Piece};
use super::rebuild::{Reader, Report};
use super::settings::Settings;
use super::shop_folder::ShopFolder;
use super::{DestinationUrl, RecoveryKey};
use crate::platform::clock::Time;
use crate::platform::config::Config;
use crate::platform::db;
use crate::platform::error::{Error, Result};
use crate::releases::store::{Arrived, Stored};

/// All that a restore needs.
#[derive(Clone)]
pub struct Source {
    pub url: DestinationUrl,
    pub login: Option<Login>,
    pub key: RecoveryKey,
    /// The default is the latest state.
    pub at: Option<Time>,
}

pub struct Fetched {
    pub copied_at: Time,
    /// Any piece after this one is news to the restored server.
    pub known: u64,
}

/// A line, as it was listed.
struct Listed {
    line: Line,
    /// The newest state that its server knew to have arrived, or 0. `None` if its head is gone.
    confirmed: Option<u64>,
    pieces: Vec<Piece>,
}

struct Search<'a> {
    source: &'a Source,
    runtime: &'a Handle,
    destination: &'a Destination,
    shop: ShopFolder,
    heads: Vec<Head>,
    /// The live one first.
    lines: Vec<Listed>,
}

impl Source {
    /// Blocks. Leaves a database and its key files in `folder`, set to go on copying to here.
    pub(in crate::backup) fn fetch(
        &self,
        config: &Config,
        runtime: &Handle,
        folder: &Path,
        report: Report<'_>,
    ) -> Result<Fetched> {
        let destination = Destination::open(&self.url, self.login.as_ref())?;
        let fetched = runtime.block_on(self.find(runtime, &destination))?.fetch(folder, report)?;
        Settings::point_at(folder, self, destination.is_on_disk_of(config)).map(|()| fetched)
    }

    /// For a database that has been restored. `report` is told of each file that is missing, and
    /// whether it has come back.
    pub async fn fetch_files(
        &self,
        config: &Config,
        mut report: impl FnMut(&Stored, Result<()>),
    ) -> Result<()> {
        let (files, settings) = {
            let database = db::open(&config.db_path).map_err(Error::internal)?;
            (Stored::all(&database)?, Settings::load(&database)?)
        };
        let Some(settings) = settings else { return Ok(()) };
        let (destination, shop) =
            (Destination::open(&self.url, self.login.as_ref())?, settings.folder());
        for file in files.iter().filter(|file| !file.is_present(config)) {
            let fetched = FileCopy::of(&destination, &shop, &self.key, file).fetch(config).await;
            report(file, fetched.and_then(Arrived::keep));
        }
        Ok(())
    }

    async fn find<'a>(
        &'a self,
        runtime: &'a Handle,
        destination: &'a Destination,
    ) -> Result<Search<'a>> {
        let mut has_pieces = false;
        for shop in ShopFolder::all(destination).await? {
            let (heads, mut lines) = (shop.heads(destination).await?, Vec::new());
            for line in lines::succession(shop.lines(destination).await?, &heads) {
                let confirmed = Head::of(line, &heads).map(|head| head.state);
                lines.push(Listed {
                    line,
                    confirmed,
                    pieces: shop.pieces(destination, line).await?,
                });
            }
            let (mut pieces, key_id) =
                (lines.iter().flat_map(|it| &it.pieces).peekable(), self.key.id());
            has_pieces |= pieces.peek().is_some();
            if pieces.any(|piece| piece.key_id == key_id) {
                return Ok(Search { source: self, runtime, destination, shop, heads, lines });
            }
        }
        Err(Error::conflict(if has_pieces {
            "this recovery key opens no copy there; it is another shop's, or has been replaced"
        } else {
            "there is no Keysat copy there; give the destination as it is on the recovery sheet"
        }))
    }
}

impl Search<'_> {
    fn chain(&self, listed: &Listed) -> Chain {
        let key_id = self.source.key.id();
        Chain::of(listed.pieces.iter().filter(|piece| piece.key_id == key_id).copied())
    }

    fn reader(&self, listed: &Listed) -> Reader<'_> {
        let (key, line) = (&self.source.key, self.shop.line(listed.line));
        Reader { runtime: self.runtime, destination: self.destination, key, line }
    }

    /// The states that will do, newest first. A time names a second, which may have several. One
    /// that is newer than the head may be an upload that was cut off.
    fn wanted(&self, listed: &Listed) -> Vec<Piece> {
        let mut states: Vec<_> =
            listed.pieces.iter().filter(|it| it.kind == Kind::State).copied().collect();
        states.sort_by_key(|state| std::cmp::Reverse(state.number));
        match self.source.at {
            None => states.retain(|state| Some(state.number) >= listed.confirmed),
            Some(at) => {
                let second = states.iter().map(|state| state.at).find(|time| *time <= at);
                states.retain(|state| Some(state.at) == second);
            }
        }
        states
    }

    fn fetch(&self, folder: &Path, report: Report<'_>) -> Result<Fetched> {
        for (index, listed) in self.lines.iter().enumerate() {
            let (mut wanted, is_latest) = (self.wanted(listed), self.source.at.is_none());
            // Without a head, nothing says that the newest state was cut off.
            wanted.truncate(if is_latest && listed.confirmed.is_none() { 1 } else { usize::MAX });
            let is_listed = |number| number == 0 || wanted.iter().any(|it| it.number == number);
            let missing = listed.confirmed.filter(|number| is_latest && !is_listed(*number));
            let mut problem =
                missing.map(|it| format!("its newest piece, number {it}, is missing"));
            let before = wanted.last().map(|state| state.number).or(missing).unwrap_or(0);
            let mut chain = self.chain(listed);
            for state in wanted {
                match self.rebuild(listed, &mut chain, state, folder, report)? {
                    Ok(()) => {
                        let known = if is_latest { lines::highest(&self.heads) } else { 0 };
                        return Ok(Fetched { copied_at: state.at, known: known.max(state.number) });
                    }
                    Err(_) if is_latest && listed.confirmed.is_some_and(|it| it < state.number) => {
                    }
                    Err(why) => problem = Some(why),
                }
            }
            if let Some(problem) = problem {
                let advice = match self.earlier_whole(index, chain, before)? {
                    Some(at) => format!("The state of {at} is whole; to restore it, add --at {at}"),
                    None => "No earlier state is whole".into(),
                };
                return Err(Error::conflict(format_args!("{problem}. {advice}")));
            }
        }
        let states =
            self.lines.iter().flat_map(|listed| self.chain(listed).states().collect::<Vec<_>>());
        Err(Error::conflict(match states.map(|state| state.at).min() {
            Some(oldest) => format!("it has no state that old; the oldest is of {oldest}"),
            None => "its first whole copy was never finished".into(),
        }))
    }

    /// The inner error says why the state is not whole. `chain` loses the pieces that are damaged.
    fn rebuild(
        &self,
        listed: &Listed,
        chain: &mut Chain,
        state: Piece,
        folder: &Path,
        report: Report<'_>,
    ) -> Result<Result<(), String>> {
        if state.key_id != self.source.key.id() {
            return Ok(Err(format!("the state of {} needs another recovery key", state.at)));
        }
        let (reader, mut damage) = (self.reader(listed), None);
        // A damaged base can be made up for by the one before it.
        loop {
            let pieces = match chain.pieces_of(state) {
                Ok(pieces) => pieces,
                Err(gap) => return Ok(Err(damage.unwrap_or_else(|| gap.in_words(listed.line)))),
            };
            let Err((piece, why)) = reader.rebuild(&pieces, folder, report)? else {
                return Ok(Ok(()));
            };
            damage.get_or_insert(format!("the piece {} {why}", piece.path(&reader.line)));
            chain.remove(piece.number);
        }
    }

    /// Reads each of its pieces, so that the advice holds.
    fn earlier_whole(&self, index: usize, chain: Chain, mut before: u64) -> Result<Option<Time>> {
        let older = self.lines[index + 1..].iter().map(|listed| self.chain(listed));
        for (listed, mut chain) in self.lines[index..].iter().zip([chain].into_iter().chain(older))
        {
            let (reader, mut sound) = (self.reader(listed), HashSet::new());
            'states: while let Some(pieces) = chain.whole_before(before) {
                for piece in &pieces {
                    if sound.insert(piece.number) && reader.read(*piece)?.is_err() {
                        chain.remove(piece.number);
                        continue 'states;
                    }
                }
                return Ok(pieces.last().map(|state| state.at));
            }
            before = u64::MAX;
        }
        Ok(None)
    }
}
