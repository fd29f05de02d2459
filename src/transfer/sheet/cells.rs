//! What one cell says. A cell is understood or refused: only those listed here count as empty.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::dates::Reading;
use super::hazards;
use crate::licensing::presented::{MAX_IMPORTED_LENGTH, MIN_IMPORTED_LENGTH, imported_hash};
use crate::platform::clock::{CENTURY, DAY, Time};
use crate::platform::input::{Email, Seats, text_enum, typed};
use crate::platform::money::Amount;

const BLANKS: &[&str] = &[
    "",
    "-",
    "–",
    "—",
    "n/a",
    "n.a.",
    "na",
    "null",
    "(null)",
    "\\n",
    "none",
    "nil",
    "nan",
    "0000-00-00",
    "0000-00-00 00:00:00",
];
const NO_END: &[&str] = &[
    "never",
    "lifetime",
    "perpetual",
    "forever",
    "unlimited",
    "noexpiry",
    "neverexpires",
    "infinite",
    "inf",
    "∞",
    "♾",
];
const YES: &[&str] = &[
    "1", "1.0", "1,0", "1.00", "1,00", "true", "t", "yes", "y", "on", "ja", "wahr", "oui", "vrai",
    "✓", "✔", "✅", "☑",
];
const NO: &[&str] = &[
    "0", "0.0", "0,0", "0.00", "0,00", "false", "f", "no", "n", "off", "nein", "falsch", "non",
    "faux", "☐",
];
/// Some write one for "no", and others tick a box with it.
const CROSSES: &[&str] = &["✗", "✘", "✕", "✖", "×", "❌"];

text_enum! {
    /// In rising order of what it takes away.
    #[schema(as = ImportStatus)]
    pub enum Life {
        Active = "active",
        Expired = "expired",
        Suspended = "suspended",
        Revoked = "revoked",
        /// Stock, which nobody has bought.
        Unsold = "unsold",
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Length {
    Seconds(i64),
    Months(i64),
}

impl Length {
    pub fn after(self, start: Time) -> Time {
        match self {
            Self::Seconds(seconds) => start + seconds,
            Self::Months(months) => start.plus_months(months),
        }
    }
}

pub fn is_among(list: &[&str], text: &str) -> bool {
    list.iter().any(|word| word.eq_ignore_ascii_case(text))
}

pub fn is_blank(text: &str) -> bool {
    is_among(BLANKS, text)
}

/// Whatever its case and spacing. Other signs count, so that `Pro+` is not `Pro`.
pub fn folded(text: &str) -> String {
    let kept = text.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | '_'));
    kept.flat_map(char::to_lowercase).collect()
}

fn is_endless(text: &str) -> bool {
    is_among(NO_END, &folded(text))
}

/// Such as "REFUNDED" or "not issued yet", in place of a key.
fn is_remark(text: &str) -> bool {
    let is_telling = |word: &str| {
        hazards::says_stopped(word)
            || is_among(&["no", "not", "pending", "missing", "unknown", "unassigned"], word)
    };
    text.chars().all(|c| c.is_alphabetic() || c == ' ') && text.split(' ').any(is_telling)
}

pub fn key(text: &str) -> Result<[u8; 32], String> {
    if text.to_lowercase().contains("e+") && text.replace(',', ".").parse::<f64>().is_ok() {
        return Err("has been rounded by a spreadsheet; export it again".into());
    }
    if is_remark(text) {
        return Err("is a remark, which anyone could guess; leave its cell empty".into());
    }
    if text.split([',', ';']).filter(|part| part.trim().len() >= MIN_IMPORTED_LENGTH).count() > 1 {
        return Err("looks like several; give each a row".into());
    }
    imported_hash(text).ok_or_else(|| {
        format!(
            "must be {MIN_IMPORTED_LENGTH} to {MAX_IMPORTED_LENGTH} characters, without its dashes"
        )
    })
}

/// The cell may be a JSON object of the seller's own, which need not have one.
pub fn email(text: &str) -> Result<Option<Email>, String> {
    if let Ok(Value::Object(fields)) = serde_json::from_str(text) {
        let mut addresses = fields.iter().filter(|(name, _)| folded(name).ends_with("email"));
        return Ok(addresses.find_map(|(_, it)| it.as_str()?.parse().ok()));
    }
    let address =
        text.rsplit_once('<').and_then(|(_, rest)| rest.strip_suffix('>')).unwrap_or(text);
    address.trim_start_matches("mailto:").parse().map(Some)
}

/// Of a [`folded`] word. Those such as "inactive" and "cancelled" differ from shop to shop.
pub fn life(word: &str) -> Option<Life> {
    Some(match word {
        "active" | "activated" | "valid" | "enabled" | "paid" | "completed" | "delivered"
        | "sold" | "expiring" => Life::Active,
        "expired" => Life::Expired,
        "suspended" | "disabled" | "paused" | "blocked" => Life::Suspended,
        "revoked" | "refunded" | "banned" | "chargeback" => Life::Revoked,
        "available" | "unsold" | "instock" => Life::Unsold,
        _ => return None,
    })
}

/// Of a column that says whether a key works.
pub fn works(text: &str) -> Result<bool, String> {
    match life(&folded(text)) {
        Some(life) => Ok(life == Life::Active),
        None if is_among(YES, text) => Ok(true),
        None if is_among(NO, text) || is_among(CROSSES, text) => Ok(false),
        None => Err("must be yes or no".into()),
    }
}

/// Of a column that says whether something has happened, or when.
pub fn has_happened(text: &str, now: Time) -> Result<bool, String> {
    let day = Reading::of(text, false).filter(|_| text.contains(['-', '/', ' ']));
    match day.and_then(Reading::latest) {
        _ if is_among(YES, text) => Ok(true),
        _ if is_among(NO, text) => Ok(false),
        Some(day) if day <= now + DAY => Ok(true),
        _ => Err("must be yes, no, or a day that has passed".into()),
    }
}

fn number(text: &str) -> Result<i64, String> {
    let zeros = [".0", ",0", ".00", ",00"];
    let whole = zeros.iter().find_map(|zeros| text.strip_suffix(zeros)).unwrap_or(text);
    // "3.000" is three with its decimals as likely as it is three thousand.
    if whole.ends_with(".000") {
        return Err("could be read in two ways; write it without the dot".into());
    }
    Ok(typed::whole(whole.trim_start_matches('+'))?)
}

pub fn seats(text: &str) -> Result<Seats, String> {
    if is_endless(text) { Ok(Seats::UNLIMITED) } else { number(text)?.try_into() }
}

/// So many times `unit` seconds. `None` is for ever, as 0 is.
pub fn length(text: &str, unit: i64) -> Result<Option<Length>, String> {
    let seconds = if is_endless(text) { 0 } else { number(text)?.saturating_mul(unit) };
    Ok((seconds > 0).then_some(Length::Seconds(seconds.min(CENTURY))))
}

pub fn recurrence(text: &str) -> Result<Option<Length>, String> {
    Ok(Some(Length::Months(match folded(text).as_str() {
        "monthly" | "month" => 1,
        "quarterly" => 3,
        "biannually" | "semiannually" => 6,
        "yearly" | "annually" | "annual" | "year" => 12,
        "everytwoyears" => 24,
        _ if is_endless(text) => return Ok(None),
        _ => return Err("must be monthly, quarterly, biannually, yearly or every_two_years".into()),
    })))
}

/// `19.00` could be 19 cents or 1,900, so it is refused where a number of seats is not.
pub fn paid_value(text: &str) -> Result<Amount, String> {
    let units = typed::whole(text).ok().filter(|_| !text.ends_with(".000"));
    units.ok_or("must be whole satoshis or cents, such as 50000")?.try_into()
}

pub fn date(text: &str, to_end: bool) -> Result<Reading, String> {
    Reading::of(text, to_end).ok_or_else(|| "is not a date such as 2030-01-31".into())
}

/// `None` is never.
pub fn end(text: &str) -> Result<Option<Reading>, String> {
    let day = text.split(' ').next().unwrap_or(text);
    let is_last_year = day.len() == 10 && day.split(['-', '/', '.']).any(|part| part == "9999");
    if is_endless(text) || text.starts_with("9999-") || is_last_year {
        Ok(None)
    } else {
        date(text, true).map(Some)
    }
}
