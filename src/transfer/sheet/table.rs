//! From a file as people and spreadsheets save it to rows of tidy cells.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::columns::{self, Mapping};
use crate::platform::error::{Error, Result};
use crate::platform::input::{decode, tidy};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// Titles and remarks can stand above the header.
const HEADER_WITHIN: usize = 30;

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    /// Whether a quote opens here and never closes, which swallows the rest of the file.
    pub is_unclosed: bool,
}

/// Bytes that are not UTF-8 become U+FFFD, which matters only in a column that is used.
pub fn text<'a>(bytes: &'a [u8], encoding: Option<&str>) -> Result<Cow<'a, str>> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::bad_request("this is a workbook; save its sheet as CSV"));
    }
    let named = |label: &str| {
        Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Error::invalid("encoding", "must be a name such as windows-1252"))
    };
    Ok(match encoding.map(named).transpose()? {
        Some(encoding) => encoding.decode(bytes).0,
        None => decode(bytes).unwrap_or_else(|_| UTF_8.decode(bytes).0),
    })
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

/// Those that are not empty. Lines count from 1, whichever way they end.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let (mut line, mut counted) = (1, 0);
    reader.into_records().flatten().filter_map(move |record| {
        let bytes = text.as_bytes();
        let from = usize::try_from(record.position()?.byte()).ok()?.clamp(counted, bytes.len());
        let start =
            from + bytes[from..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        line += (counted..start)
            .filter(|&at| {
                bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
            })
            .count();
        counted = start;
        let cells: Vec<_> = record.iter().map(tidy_cell).collect();
        let is_unclosed = record.iter().next_back().is_some_and(|last| {
            let swallowed = last.replace('"', "\"\"");
            text.strip_suffix(&swallowed).is_some_and(|rest| rest.ends_with('"'))
                && last.trim_end().contains(['\n', '\r'])
        });
        cells.iter().any(|cell| !cell.is_empty()).then_some(Row { line, cells, is_unclosed })
    })
}

/// The header is the line, under any delimiter, that looks most like one. Failing that, the widest.
pub fn split<'a>(
    text: &'a str,
    mapping: &Mapping,
) -> Result<(Vec<String>, impl Iterator<Item = Row> + use<'a>)> {
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        rows(text, delimiter).take(HEADER_WITHIN).map(move |row| (delimiter, row))
    });
    let rank = |(_, row): &(u8, Row)| {
        let likeness = columns::likeness(&row.cells, mapping);
        std::cmp::Reverse((likeness, row.cells.iter().filter(|cell| !cell.is_empty()).count()))
    };
    let (delimiter, header) =
        candidates.min_by_key(rank).ok_or_else(|| Error::bad_request("the file is empty"))?;
    let (line, repeated) = (header.line, header.cells.clone());
    Ok((
        header.cells,
        rows(text, delimiter).filter(move |row| row.line > line && row.cells != repeated),
    ))
}
