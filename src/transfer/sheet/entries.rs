//! From a row's cells to the license that it describes.

use std::collections::BTreeMap;

use super::columns::{Field, plain};
use super::dates::Reading;
use super::table::Row;
use crate::licensing::licenses::Status;
use crate::licensing::presented::{MAX_IMPORTED_LENGTH, MIN_IMPORTED_LENGTH, imported_hash};
use crate::platform::input::{Email, Prose, Seats, clip, typed};
use crate::platform::money::Amount;

const BLANKS: [&str; 7] = ["", "na", "null", "none", "nil", "nan", "00000000"];
const NO_END: [&str; 7] =
    ["never", "lifetime", "perpetual", "forever", "unlimited", "noexpiry", "neverexpires"];

pub struct Entry {
    pub line: usize,
    pub key_hash: [u8; 32],
    pub email: Option<Email>,
    pub product: String,
    pub tier: String,
    pub status: Status,
    pub says_expired: bool,
    pub issued_at: Option<Reading>,
    pub expires_at: Option<Reading>,
    pub seats: Option<Seats>,
    pub note: Option<Prose>,
    pub paid_value: Option<Amount>,
}

struct Cells<'a> {
    row: &'a Row,
    columns: &'a BTreeMap<Field, usize>,
}

impl Cells<'_> {
    fn text(&self, field: Field) -> &str {
        let cell = self
            .columns
            .get(&field)
            .and_then(|&place| self.row.cells.get(place))
            .map_or("", String::as_str);
        if cell.len() <= 10 && !cell.contains('\u{fffd}') && BLANKS.contains(&plain(cell).as_str())
        {
            ""
        } else {
            cell
        }
    }

    /// `None` for a blank. A problem names the field and, unless that is a key, the value.
    fn read<T>(
        &self,
        field: Field,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let text = Some(self.text(field)).filter(|text| !text.is_empty());
        text.map(|text| {
            read(text).map_err(|problem| match field {
                Field::Key => format!("the key {problem}"),
                _ => format!("{field} '{}' {problem}", clip(text, 60)),
            })
        })
        .transpose()
    }
}

fn key(text: &str) -> Result<[u8; 32], String> {
    if text.to_lowercase().contains("e+") && text.replace(',', ".").parse::<f64>().is_ok() {
        return Err("has been rounded by a spreadsheet; export it again".into());
    }
    imported_hash(text).ok_or_else(|| {
        format!(
            "must be {MIN_IMPORTED_LENGTH} to {MAX_IMPORTED_LENGTH} characters, without its dashes"
        )
    })
}

fn email(text: &str) -> Result<Email, String> {
    let address =
        text.rsplit_once('<').and_then(|(_, rest)| rest.strip_suffix('>')).unwrap_or(text);
    address.trim_start_matches("mailto:").parse()
}

/// Words such as "inactive" and "cancelled" mean different things in different shops.
fn status(text: &str) -> Result<(Status, bool), String> {
    match plain(text).as_str() {
        "active" | "activated" | "valid" | "enabled" | "paid" | "completed" | "delivered"
        | "sold" | "expiring" => Ok((Status::Active, false)),
        "expired" => Ok((Status::Active, true)),
        "suspended" | "disabled" | "paused" | "blocked" => Ok((Status::Suspended, false)),
        "revoked" | "refunded" | "banned" | "chargeback" => Ok((Status::Revoked, false)),
        _ => Err("must be active, expired, suspended or revoked".into()),
    }
}

fn seats(text: &str) -> Result<Seats, String> {
    if NO_END.contains(&plain(text).as_str()) {
        return Ok(Seats::UNLIMITED);
    }
    let whole = [".0", ",0", ".00", ",00"]
        .iter()
        .find_map(|zeros| text.strip_suffix(zeros))
        .unwrap_or(text);
    // "3.000" is three with its decimals as likely as it is three thousand.
    if whole.ends_with(".000") {
        return Err("could be read in two ways; write it without the dot".into());
    }
    typed::whole(whole.trim_start_matches('+'))?.try_into()
}

/// `19.00` could be 19 cents or 1,900, so it is refused where a number of seats is not.
fn paid_value(text: &str) -> Result<Amount, String> {
    let units = typed::whole(text).ok().filter(|_| !text.ends_with(".000"));
    units.ok_or("must be whole satoshis or cents, such as 50000")?.try_into()
}

fn date(text: &str, to_end: bool) -> Result<Option<Reading>, String> {
    if to_end && NO_END.contains(&plain(text).as_str()) {
        return Ok(None);
    }
    Reading::of(text, to_end).map(Some).ok_or_else(|| "is not a date such as 2030-01-31".into())
}

impl Entry {
    pub fn read(row: &Row, width: usize, columns: &BTreeMap<Field, usize>) -> Result<Self, String> {
        if row.is_unclosed {
            return Err("a quotation mark opens here and is never closed".into());
        }
        if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(
                "has more cells than the header; put quotes around a cell with a separator in it"
                    .into(),
            );
        }
        let cells = Cells { row, columns };
        if let Some(field) = columns.keys().find(|field| cells.text(**field).contains('\u{fffd}')) {
            return Err(format!(
                "the {field} is not UTF-8; save the file as UTF-8, or name its encoding, such as \
                 windows-1252"
            ));
        }
        // A stray quote swallows the rows up to the next one.
        if let Some(field) = columns
            .keys()
            .find(|field| **field != Field::Note && cells.text(**field).contains(['\n', '\r']))
        {
            return Err(format!(
                "the {field} runs over several lines; a quotation mark may be missing"
            ));
        }
        let (status, says_expired) =
            cells.read(Field::Status, status)?.unwrap_or((Status::Active, false));
        let note = format!(
            "{}\n{}",
            cells.text(Field::Name),
            cells.text(Field::Note).replace("\r\n", "\n").replace('\r', "\n")
        );
        Ok(Self {
            line: row.line,
            key_hash: cells.read(Field::Key, key)?.ok_or("has no key")?,
            email: cells.read(Field::Email, email)?,
            product: cells.text(Field::Product).to_owned(),
            tier: cells.text(Field::Tier).to_owned(),
            status,
            says_expired,
            issued_at: cells.read(Field::IssuedAt, |text| date(text, false))?.flatten(),
            expires_at: cells.read(Field::ExpiresAt, |text| date(text, true))?.flatten(),
            seats: cells.read(Field::Seats, seats)?,
            paid_value: cells.read(Field::PaidValue, paid_value)?,
            note: Some(note.parse::<Prose>().map_err(|problem| format!("the note {problem}"))?)
                .filter(|note| !note.is_empty()),
        })
    }
}
