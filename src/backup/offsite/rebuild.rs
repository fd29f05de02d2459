//! From a state's pieces to a database and its key files in a staging folder. It blocks.

use std::fs::{self, File};
use std::path::Path;

use tokio::runtime::Handle;

use super::RecoveryKey;
use super::destination::Destination;
use super::dump::{FILES, FINISH};
use super::piece::{self, Piece};
use crate::backup::archive::{DATABASE, KEY_FILES};
use crate::backup::restore::check_keys_fit;
use crate::platform::db::{self, Execute};
use crate::platform::error::{Error, Result};
use crate::platform::secrets::key_file;

/// A piece that cannot be used, and why.
pub type Damage = (Piece, &'static str);

/// Told how many pieces are done, of how many. An error stops the work.
pub type Report<'a> = &'a mut dyn FnMut(usize, usize) -> Result<()>;

pub struct Reader<'a> {
    pub runtime: &'a Handle,
    pub destination: &'a Destination,
    pub key: &'a RecoveryKey,
    /// The path of the line's folder.
    pub line: String,
}

impl Reader<'_> {
    /// The outer error is the destination's, and the inner one the piece's.
    pub fn read(&self, piece: Piece) -> Result<Result<String, Damage>> {
        let path = piece.path(&self.line);
        let file = self.runtime.block_on(self.destination.get(&path))?.ok_or("is missing");
        Ok(file.and_then(|file| piece::open(self.key, &path, &file)).map_err(|why| (piece, why)))
    }

    pub fn rebuild(
        &self,
        pieces: &[Piece],
        folder: &Path,
        report: Report<'_>,
    ) -> Result<Result<(), Damage>> {
        let path = folder.join(DATABASE);
        let _ = fs::remove_file(&path);
        let database = db::open(&path).map_err(Error::internal)?;
        // A failed attempt is thrown away whole. An index is sorted on disk, to spare memory.
        database.execute_batch(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF;
             PRAGMA temp_store = FILE; PRAGMA cache_size = -48000",
        )?;
        for (done, piece) in pieces.iter().enumerate() {
            report(done, pieces.len())?;
            match self.read(*piece)? {
                Ok(sql) => database.execute_batch(&sql)?,
                Err(damage) => return Ok(Err(damage)),
            }
        }
        report(pieces.len(), pieces.len())?;
        let files: Vec<(String, String)> =
            database.rows(&format!("SELECT * FROM {FILES}"), [], |row| row.try_into())?;
        for (name, contents) in files {
            if name == FINISH {
                database.execute_batch(&contents)?;
            } else if KEY_FILES.contains(&name.as_str()) {
                let line = contents.trim_end_matches('\n').to_owned();
                key_file::write(&folder.join(name), &line.into()).map_err(Error::internal)?;
            }
        }
        (check_keys_fit(folder).and_then(|()| db::check_references(&database)))
            .map_err(|error| Error::conflict(format_args!("{error:#}")))?;
        Ok(Ok(File::open(path)?.sync_all()?))
    }
}
