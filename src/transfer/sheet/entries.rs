//! From a row's cells to what it says of a key.

use serde::{Deserialize, Serialize};

use super::ImportOptions;
use super::cells::{self, Length, Life, folded, is_blank};
use super::columns::{Field, Layout, plain};
use super::dates::Reading;
use super::placing::Named;
use super::report::Skip;
use super::table::{DELIMITERS, Row};
use crate::platform::clock::{DAY, Time};
use crate::platform::input::{Email, Prose, Seats, clip};
use crate::platform::money::Amount;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub enum End {
    /// The file has no column for it.
    #[default]
    Unstated,
    Never,
    At(Reading),
    After(Reading, Length),
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Entry {
    pub email: Option<Email>,
    /// `None` if the file does not say.
    pub life: Option<Life>,
    /// What a refund or a dispute of this row's payment makes of the key.
    pub payment: Option<Life>,
    pub issued_at: Option<Reading>,
    pub end: End,
    pub seats: Option<Seats>,
    pub note: Option<Prose>,
    pub paid_value: Option<Amount>,
}

pub enum Read {
    Skipped(Skip),
    /// Stock names no product, since it needs none.
    Key([u8; 32], Option<Named>, Box<Entry>),
}

pub struct Cells<'a> {
    pub row: &'a Row,
    pub layout: &'a Layout,
    pub options: &'a ImportOptions,
    pub now: Time,
}

type Parsed<T> = Result<T, String>;

impl Cells<'_> {
    fn all(&self, field: Field) -> impl Iterator<Item = &str> {
        let places = self.layout.columns.get(&field).into_iter().flatten();
        let cells = places.filter_map(|&place| self.row.cells.get(place)).map(String::as_str);
        cells.filter(|cell| !is_blank(cell))
    }

    pub fn text(&self, field: Field) -> &str {
        // Where a shop has a column for the day and one for the time, that may lack the day.
        let is_clock =
            |cell: &&str| field == Field::IssuedAt && cell.find(':').is_some_and(|at| at < 3);
        self.all(field).find(|cell| !is_clock(cell)).or(self.all(field).next()).unwrap_or_default()
    }

    /// A problem names the field and, unless that is a key, the value.
    fn parse<T>(field: Field, text: &str, read: impl FnOnce(&str) -> Parsed<T>) -> Parsed<T> {
        read(text).map_err(|problem| match field {
            Field::Key => format!("the key {problem}"),
            _ => format!("{field} '{}' {problem}", clip(text, 60)),
        })
    }

    /// `None` for a blank.
    fn read<T>(&self, field: Field, read: impl FnOnce(&str) -> Parsed<T>) -> Parsed<Option<T>> {
        let text = Some(self.text(field)).filter(|text| !text.is_empty());
        text.map(|text| Self::parse(field, text, read)).transpose()
    }

    fn has_happened(&self, field: Field) -> Parsed<bool> {
        self.all(field).try_fold(false, |any, text| {
            Ok(Self::parse(field, text, |text| cells::has_happened(text, self.now))? || any)
        })
    }

    fn check_shape(&self) -> Parsed<()> {
        let Self { row, layout, .. } = self;
        if row.is_unclosed {
            return Err("a quotation mark opens here and is never closed".into());
        }
        if row.cells.iter().skip(layout.header.len()).any(|cell| !cell.is_empty()) {
            let advice = "put quotes around a cell with a separator in it";
            return Err(format!("has more cells than the header; {advice}"));
        }
        for (&field, text) in layout.columns.keys().map(|field| (field, self.text(*field))) {
            if text.contains('\u{fffd}') {
                return Err(format!(
                    "the {field} is not UTF-8; save the file as UTF-8, or name its encoding, such \
                     as windows-1252"
                ));
            }
            // A stray quote swallows the rows up to the next one.
            if field != Field::Note && text.contains('\n') && !text.starts_with('{') {
                let advice = "a quotation mark may be missing";
                return Err(format!("the {field} runs over several lines; {advice}"));
            }
        }
        if (0..row.cells.len()).any(|place| self.has_swallowed_rows(place)) {
            return Err("a cell holds what look like rows; a quotation mark may be stray".into());
        }
        Ok(())
    }

    /// Whether each of the cell's lines has the cells that a row would have there.
    fn has_swallowed_rows(&self, place: usize) -> bool {
        let (cell, width) = (&self.row.cells[place], self.layout.header.len());
        let Some((first, rest)) = cell.split_once('\n').filter(|_| width > 2) else { return false };
        let (whole, last) = rest.rsplit_once('\n').unwrap_or(("", rest));
        DELIMITERS.into_iter().any(|delimiter| {
            let count = |line: &str| line.split(char::from(delimiter)).count();
            count(first) + place == width
                && count(last) == place + 1
                && whole.lines().all(|line| count(line) == width)
                && !cell.contains(&format!("{} ", char::from(delimiter)))
        })
    }

    fn skip(&self) -> Option<Skip> {
        let (key, first) =
            (self.text(Field::Key), self.row.cells.iter().find(|it| !it.is_empty())?);
        let is_total = || ["total", "totals", "grandtotal", "sum"].contains(&plain(first).as_str());
        match key {
            _ if (key.is_empty() || key == first) && first.len() < 16 && is_total() => {
                Some(Skip::Totals)
            }
            "" => Some(Skip::NoKey),
            _ => None,
        }
    }

    /// The seller's word for it, or else the shop's, or else the usual one.
    pub fn meaning(&self, status: &str) -> Option<Life> {
        let word = folded(status.trim_end_matches('.'));
        let chosen = self
            .options
            .statuses
            .iter()
            .flatten()
            .find(|(it, _)| folded(it.trim_end_matches('.')) == word);
        let own = self.layout.shop.and_then(|shop| shop.statuses.iter().find(|it| it.0 == word));
        chosen.map(|it| *it.1).or(own.map(|it| it.1)).or_else(|| cells::life(&word))
    }

    fn life(&self) -> Parsed<Option<Life>> {
        let unknown = "must be active, expired, suspended or revoked; or say which it means";
        let mut life = self.read(Field::Status, |it| self.meaning(it).ok_or(unknown.into()))?;
        if life.is_none() && self.layout.shop.is_some() && self.layout.has(Field::Status) {
            return Err("has no status".into());
        }
        let switches = self.layout.columns.get(&Field::Enabled).map_or(0, Vec::len);
        if self.all(Field::Enabled).count() < switches {
            return Err("does not say whether the key is enabled".into());
        }
        for text in self.all(Field::Enabled) {
            let works = Self::parse(Field::Enabled, text, cells::works)?;
            life = life.max(Some(if works { Life::Active } else { Life::Suspended }));
        }
        for (field, stopped) in
            [(Field::Suspended, Life::Suspended), (Field::Revoked, Life::Revoked)]
        {
            let own = if self.has_happened(field)? { stopped } else { Life::Active };
            life = life.max(self.layout.has(field).then_some(own));
        }
        Ok(life)
    }

    /// A dispute can still be won, so it only suspends.
    fn payment(&self) -> Parsed<Option<Life>> {
        let is_lost =
            self.has_happened(Field::Disputed)? & !self.has_happened(Field::DisputeWon)?;
        let is_stated = self.layout.has(Field::Refunded) || self.layout.has(Field::Disputed);
        Ok(is_stated.then_some(match self.has_happened(Field::Refunded)? {
            true => Life::Revoked,
            false if is_lost => Life::Suspended,
            false => Life::Active,
        }))
    }

    /// With any column for it, a row that leaves them all blank never ends.
    fn end(&self) -> Parsed<End> {
        if let Some(stated) = self.read(Field::ExpiresAt, cells::end)? {
            return Ok(stated.map_or(End::Never, End::At));
        }
        let lengths = [
            self.read(Field::ValidDays, |text| cells::length(text, DAY))?,
            self.read(Field::ValidSeconds, |text| cells::length(text, 1))?,
            self.read(Field::Recurrence, cells::recurrence)?,
        ];
        if let Some(length) = lengths.into_iter().find_map(Option::flatten) {
            let start = self.read(Field::IssuedAt, |text| cells::date(text, true))?;
            return Ok(End::After(
                start.ok_or("has a term, but no date at which it began")?,
                length,
            ));
        }
        let fields = [Field::ExpiresAt, Field::ValidDays, Field::ValidSeconds, Field::Recurrence];
        Ok(if fields.iter().any(|it| self.layout.has(*it)) { End::Never } else { End::Unstated })
    }

    fn note(&self) -> Parsed<Option<Prose>> {
        let name = self.all(Field::Name).collect::<Vec<_>>().join(" ");
        let note = format!("{name}\n{}", self.text(Field::Note)).parse::<Prose>();
        Ok(Some(note.map_err(|problem| format!("the note {problem}"))?).filter(|it| !it.is_empty()))
    }

    /// Whether it stops before a column that is used.
    pub fn is_short(&self) -> bool {
        self.layout.columns.values().flatten().any(|at| *at >= self.row.cells.len())
    }

    pub fn entry(&self) -> Parsed<Read> {
        self.check_shape()?;
        if let Some(skip) = self.skip() {
            return Ok(Read::Skipped(skip));
        }
        let shop = self.layout.shop;
        // A shop writes every cell, so this is where a download broke off.
        if shop.is_some() && self.is_short() {
            return Err("has fewer cells than the header".into());
        }
        let (life, key) =
            (self.life()?, Self::parse(Field::Key, self.text(Field::Key), cells::key));
        if life == Some(Life::Unsold) {
            let stock = |key| Read::Key(key, None, Box::new(Entry { life, ..Entry::default() }));
            return Ok(key.map_or(Read::Skipped(Skip::Unsold), stock));
        }
        let is_unlimited =
            shop.is_some_and(|it| it.has_unlimited_as_blank) && self.layout.has(Field::Seats);
        let (key, name) = (key?, |field| clip(self.text(field), 200));
        let entry = Entry {
            email: self.read(Field::Email, cells::email)?.flatten(),
            life,
            payment: self.payment()?,
            issued_at: self.read(Field::IssuedAt, |text| cells::date(text, false))?,
            end: self.end()?,
            seats: self
                .read(Field::Seats, cells::seats)?
                .or(is_unlimited.then_some(Seats::UNLIMITED)),
            paid_value: self.read(Field::PaidValue, cells::paid_value)?,
            note: self.note()?,
        };
        let tier = name(Field::Tier);
        let named = Named {
            product: name(Field::Product),
            product_id: name(Field::ProductId),
            tier: tier
                .strip_prefix('(')
                .and_then(|it| it.strip_suffix(')'))
                .unwrap_or(&tier)
                .into(),
            tier_id: name(Field::TierId),
        };
        Ok(Read::Key(key, Some(named), Box::new(entry)))
    }
}
