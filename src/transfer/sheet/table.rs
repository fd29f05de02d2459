//! From a file as people and spreadsheets save it to rows of tidy cells, one row at a time.

use std::io::{self, Cursor, Read};

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{ImportOptions, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::input::{encoding_of, tidy};
use crate::transfer::MAX_FILE_BYTES;

pub const DELIMITERS: [u8; 4] = *b",;\t|";
/// Titles and remarks can stand above the header.
const HEADER_WITHIN_ROWS: usize = 30;
const HEADER_WITHIN_BYTES: u64 = 256 << 10;
const MAX_ROW_BYTES: usize = 1 << 20;
const MAX_COLUMNS: usize = 1000;
/// Follows the file on a line of its own. It ends up in a cell if a quotation never closes.
const END: &str = "\n\u{fffe}\n";

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    /// Whether a quote opens here and never closes, which swallows the rest of the file.
    pub is_unclosed: bool,
}

pub fn too_large() -> Error {
    let limit = MAX_FILE_BYTES >> 20;
    Error::new(Kind::TooLarge, format_args!("a file can have {limit} MiB at most; split it"))
}

/// Passes on so many bytes, and then fails.
struct Limited<R> {
    source: R,
    left: usize,
    error: fn() -> Error,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.left = self.left.checked_sub(count).ok_or_else(|| io::Error::other((self.error)()))?;
        Ok(count)
    }
}

/// Makes each way of ending a line a line feed.
struct LineFeeds<R> {
    source: R,
    follows_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.source.read(buffer)?, 0);
            for at in 0..count {
                let byte = buffer[at];
                if !(std::mem::replace(&mut self.follows_return, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

fn unreadable(error: &io::Error) -> Error {
    let ours = error.get_ref().and_then(|inner| inner.downcast_ref::<Error>());
    ours.cloned().unwrap_or_else(|| Error::bad_request(format_args!("cannot read it: {error}")))
}

/// Up to `count` bytes of it, and all of it still to be read.
fn peek<R: Read>(mut source: R, count: u64) -> Result<(Vec<u8>, impl Read + use<R>)> {
    let mut start = Vec::new();
    source.by_ref().take(count).read_to_end(&mut start).map_err(|it| unreadable(&it))?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}

/// Bytes that are not of the encoding become U+FFFD, which matters only in a column that is used.
fn as_utf8<R: Read>(file: R, label: Option<&str>) -> Result<impl Read + use<R>> {
    let (start, file) = peek(Limited { source: file, left: MAX_FILE_BYTES, error: too_large }, 4)?;
    if start == b"PK\x03\x04" || start == b"\xd0\xcf\x11\xe0" {
        return Err(Error::bad_request("this is a workbook; save its sheet as CSV"));
    }
    let encoding = match label {
        None => encoding_of(&start).0,
        Some(label) => Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Error::invalid("encoding", "must be a name such as windows-1252"))?,
    };
    let source =
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).bom_override(true).build(file);
    Ok(LineFeeds { source, follows_return: false })
}

/// Without what spreadsheets add to keep a cell as text, and the quotes that a leading space hides.
fn tidy_cell(cell: &str) -> String {
    let cell = tidy(cell.trim_end_matches('\u{1a}'));
    let quoted = cell
        .strip_prefix('=')
        .unwrap_or(cell)
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    tidy(quoted.or(cell.strip_prefix('\'')).unwrap_or(cell)).to_owned()
}

/// Those that are not empty. Lines count from 1.
fn rows(text: impl Read, delimiter: u8) -> impl Iterator<Item = Result<Row>> {
    let error = || Error::bad_request("a row has over 1 MiB; a quotation mark may be missing");
    let source = Limited { source: text.chain(END.as_bytes()), left: MAX_ROW_BYTES, error };
    let mut reader = (csv::ReaderBuilder::new().has_headers(false).flexible(true))
        .delimiter(delimiter)
        .from_reader(source);
    let mut record = csv::ByteRecord::new();
    let line_of = |position: &csv::Position| usize::try_from(position.line()).unwrap_or(usize::MAX);
    let all = std::iter::from_fn(move || {
        reader.get_mut().left = MAX_ROW_BYTES;
        let from = line_of(reader.position());
        let at_line = |it: Error| Error::new(it.kind, format_args!("line {from}: {}", it.message));
        match reader.read_byte_record(&mut record).map_err(csv::Error::into_kind) {
            Ok(true) if record.len() > MAX_COLUMNS => {
                let problem = format!("a row can have {MAX_COLUMNS} cells at most");
                return Some(Err(at_line(Error::bad_request(problem))));
            }
            Ok(true) if record.as_slice() != END.trim().as_bytes() => {}
            Ok(_) => return None,
            Err(csv::ErrorKind::Io(error)) => return Some(Err(at_line(unreadable(&error)))),
            Err(other) => return Some(Err(Error::internal(format_args!("{other:?}")))),
        }
        let is_unclosed = record.as_slice().ends_with(END.as_bytes());
        let cells = record.iter().map(String::from_utf8_lossy);
        let lines: usize = cells.clone().map(|cell| cell.matches('\n').count()).sum();
        let line = line_of(reader.position()) - lines - usize::from(!is_unclosed);
        Some(Ok(Row { line, is_unclosed, cells: cells.map(|cell| tidy_cell(&cell)).collect() }))
    });
    all.filter(|row| row.as_ref().map_or(true, |row| row.cells.iter().any(|it| !it.is_empty())))
}

/// The header is the line, under any delimiter, that looks most like one. Failing that, the widest.
pub fn split<R: Read>(
    file: R,
    options: &ImportOptions,
) -> Result<(Row, impl Iterator<Item = Result<Row>> + use<R>)> {
    let (start, text) = peek(as_utf8(file, options.encoding.as_deref())?, HEADER_WITHIN_BYTES)?;
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        let first = rows(&start[..], delimiter).map_while(Result::ok).take(HEADER_WITHIN_ROWS);
        first.map(move |row| (delimiter, row))
    });
    let rank = |(_, row): &(u8, Row)| {
        let likeness = columns::likeness(&row.cells, options);
        std::cmp::Reverse((likeness, row.cells.iter().filter(|cell| !cell.is_empty()).count()))
    };
    let (delimiter, header) =
        candidates.min_by_key(rank).ok_or_else(|| Error::bad_request("the file is empty"))?;
    let (line, repeated) = (header.line, header.cells.clone());
    let is_data = move |row: &Row| row.line > line && row.cells != repeated;
    Ok((header, rows(text, delimiter).filter(move |row| row.as_ref().map_or(true, &is_data))))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn rows_keep_their_cells_and_their_lines(
            cells in prop::collection::vec(("é[a,;\"\n]{0,6}z", 0..3_usize), 1..8),
            line_end in prop::sample::select(&["\n", "\r\n", "\r"][..]),
        ) {
            let (mut text, mut expected) = ("key,note".to_owned(), Vec::new());
            for (cell, gap) in cells {
                text += &"\n".repeat(gap + 1);
                expected.push((text.lines().count() + 1, vec!["k".to_owned(), cell.clone()]));
                text = format!("{text}k,\"{}\"", cell.replace('"', "\"\""));
            }
            let text = text.replace('\n', line_end);
            let (_, rows) = split(text.as_bytes(), &ImportOptions::default()).unwrap();
            let read: Vec<_> = rows.map(|row| row.map(|it| (it.line, it.cells)).unwrap()).collect();
            prop_assert_eq!(read, expected);
        }
    }
}
