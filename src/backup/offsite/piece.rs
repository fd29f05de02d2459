//! One file of the copy: its name, which gives its place, and its contents.

use std::fmt::{self, Display};
use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;

use super::RecoveryKey;
use crate::platform::clock::Time;
use crate::platform::error::Result;
use crate::platform::input::text_enum;

/// No more is read of a file, packed or unpacked. It is far above what is written.
pub const MAX_BYTES: usize = 64 << 20;
/// So that no listing is long.
const PIECES_A_FOLDER: u64 = 1000;

text_enum! {
    pub enum Kind {
        /// Of a base, as is `Last`.
        Part = "part",
        Last = "last",
        /// Changes, with more to follow.
        More = "more",
        /// Changes after which the copy is the database as it was at the piece's time.
        State = "state",
    }
}

impl Kind {
    pub fn is_base(self) -> bool {
        matches!(self, Self::Part | Self::Last)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Piece {
    /// Rises through all of a shop's lines, and is never used twice.
    pub number: u64,
    /// The piece of the same sort that it continues. A base starts with 0, and changes that
    /// continue none name the first piece of their base.
    pub follows: u64,
    pub at: Time,
    pub key_id: u32,
    pub kind: Kind,
}

impl Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, follows, at, key_id, kind } = self;
        let at = at.to_string().replace(['-', ':'], "");
        write!(f, "{number:012}_{follows:012}_{at}_{key_id:08x}_{kind}.age")
    }
}

impl Piece {
    pub fn named(name: &str) -> Option<Self> {
        let mut parts = name.strip_suffix(".age")?.split('_');
        let piece = Self {
            number: parts.next()?.parse().ok()?,
            follows: parts.next()?.parse().ok()?,
            at: parts.next()?.parse().ok()?,
            key_id: u32::from_str_radix(parts.next()?, 16).ok()?,
            kind: Kind::named(parts.next()?)?,
        };
        (piece.follows < piece.number && piece.to_string() == name).then_some(piece)
    }

    /// `line` is the path of its line's folder.
    pub fn folder(&self, line: &str) -> String {
        format!("{line}/{:09}", self.number / PIECES_A_FOLDER)
    }

    pub fn path(&self, line: &str) -> String {
        format!("{}/{self}", self.folder(line))
    }
}

/// The path goes inside, so that one piece cannot be passed off as another.
pub fn seal(key: &RecoveryKey, path: &str, sql: &str) -> Result<Vec<u8>> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    write!(packed, "-- {path}\nBEGIN;\n{sql}COMMIT;\n")?;
    key.encrypt(&packed.finish()?)
}

/// Its SQL, or what is wrong with it.
pub fn open(key: &RecoveryKey, path: &str, file: &[u8]) -> Result<String, &'static str> {
    let packed = key.decrypt(file).ok_or("is cut short or altered")?;
    let mut sql = String::new();
    let read = GzDecoder::new(&packed[..]).take(MAX_BYTES as u64).read_to_string(&mut sql);
    if read.is_err() || !sql.ends_with("COMMIT;\n") {
        return Err("is not one that Keysat wrote");
    }
    if !sql.starts_with(&format!("-- {path}\n")) {
        return Err("has been swapped for another");
    }
    Ok(sql)
}
