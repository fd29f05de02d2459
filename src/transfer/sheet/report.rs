//! What an import would do, or has done.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::cells::Life;
use super::columns::{Field, Layout};
use crate::licensing::licenses::Status;
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::id::{ImportId, LicenseId};
use crate::platform::input::{Email, Prose, Seats, Slug, clip, text_enum};

const MAX_PROBLEMS_LISTED: usize = 100;
/// So that one cause does not hide the others.
const MAX_ALIKE_LISTED: usize = 20;
pub const MAX_DIFFERENCES_LISTED: usize = 1000;
pub const SAMPLE_ROWS: usize = 10;

text_enum! {
    pub enum Skip {
        Totals = "totals",
        NoKey = "no_key",
        Unsold = "unsold",
        LeftOut = "product_left_out",
    }
}

#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ImportProblem)]
pub struct Problem {
    pub line: usize,
    pub problem: String,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ImportedRow)]
pub struct Sample {
    pub buyer_email: Option<Email>,
    pub product_slug: Slug,
    pub policy_slug: Option<Slug>,
    pub status: Status,
    /// Whether it is past its end and its grace.
    pub is_expired: bool,
    pub issued_at: Time,
    pub expires_at: Option<Time>,
    pub max_machines: Seats,
    pub note: Option<Prose>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ImportedColumn)]
pub struct Meaning {
    pub column: String,
    /// Null if it is not used.
    pub field: Option<Field>,
    /// It stops the import until it is mapped or set aside.
    pub is_undecided: bool,
}

/// A product and tier of the file, and ours for them. Those are null where there is none.
#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ImportMatch)]
pub struct Match {
    pub product: String,
    pub tier: String,
    pub rows: usize,
    pub product_slug: Option<Slug>,
    pub policy_slug: Option<Slug>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ImportDifference)]
pub struct Difference {
    pub line: usize,
    pub license_id: LicenseId,
    pub field: Field,
    pub here: String,
    pub in_file: String,
    /// Why it is never applied. Null if `apply_changes` applies it.
    pub kept_because: Option<&'static str>,
}

#[derive(Debug, Clone, Default, Serialize, ToSchema)]
#[schema(as = ImportReport)]
pub struct Report {
    /// For undoing it. Null unless something was written.
    pub import_id: Option<ImportId>,
    /// Null if the header is that of no shop that we know.
    pub shop: Option<&'static str>,
    /// The first column that each field was read from.
    #[schema(value_type = HashMap<String, String>)]
    pub columns: BTreeMap<Field, String>,
    pub ignored_columns: Vec<String>,
    /// Every column, in the file's order.
    pub meanings: Vec<Meaning>,
    /// The file's status words, and what each was taken for. Null is an unknown one.
    #[schema(value_type = HashMap<String, Value>)]
    pub statuses: BTreeMap<String, Option<Life>>,
    pub matches: Vec<Match>,
    pub new_licenses: usize,
    /// These three add up to `new_licenses`.
    pub valid: usize,
    pub expired: usize,
    pub stopped: usize,
    /// Rows that make no license.
    pub skipped: usize,
    /// How many of them are `totals`, have `no_key`, are `unsold`, or have a `product_left_out`.
    #[schema(value_type = HashMap<String, usize>)]
    pub skipped_because: BTreeMap<Skip, usize>,
    /// Further rows of a key, which went into its one license.
    pub renewal_rows: usize,
    pub already_here: usize,
    /// Those of them that the file describes otherwise.
    pub differing: usize,
    /// Those of them in which `apply_changes` changes something, or has.
    pub changeable: usize,
    /// The first 1,000.
    pub differences: Vec<Difference>,
    pub bad_rows: usize,
    /// Up to 100. An undecided column is among them, on the header's line.
    pub problems: Vec<Problem>,
    /// The first 10 new licenses.
    pub sample: Vec<Sample>,
}

impl Report {
    /// Says what each column was taken for, and asks about the undecided ones.
    pub(super) fn describe(&mut self, layout: &Layout, header_line: usize) {
        let meaning = |(place, name): (usize, &String)| Meaning {
            column: name.clone(),
            field: layout.field_at(place),
            is_undecided: layout.undecided.contains(&place),
        };
        let matters = |(place, name): &(usize, &String)| {
            !name.is_empty() || layout.undecided.contains(place) || !layout.unused.contains(place)
        };
        self.meanings = layout.header.iter().enumerate().filter(matters).map(meaning).collect();
        let ignored = self.meanings.iter().filter(|it| it.field.is_none());
        self.ignored_columns = ignored.map(|it| it.column.clone()).collect();
        let first =
            |(field, places): (&Field, &Vec<usize>)| (*field, layout.header[places[0]].clone());
        self.columns = layout.columns.iter().map(first).collect();
        self.shop = layout.shop.map(|shop| shop.name);
        for name in layout.undecided.iter().map(|place| clip(&layout.header[*place], 100)) {
            let problem = format!(
                "the column '{name}' could end or stop a license, or name another product; say \
                 what it means, or set it aside"
            );
            self.refuse(header_line, problem);
        }
    }

    pub(super) fn refuse(&mut self, line: usize, problem: String) {
        self.bad_rows += 1;
        if self.problems.iter().filter(|it| it.problem == problem).count() < MAX_ALIKE_LISTED {
            let at = self.problems.partition_point(|it| it.line <= line);
            self.problems.insert(at, Problem { line, problem });
            self.problems.truncate(MAX_PROBLEMS_LISTED);
        }
    }

    pub(super) fn skip(&mut self, why: Skip) {
        self.skipped += 1;
        *self.skipped_because.entry(why).or_default() += 1;
    }

    /// Such as `3 (2 unsold, 1 totals)`.
    pub fn skipped_in_words(&self) -> String {
        let part = |(why, count): (&Skip, _)| format!("{count} {}", why.as_str().replace('_', " "));
        let parts: Vec<_> = self.skipped_because.iter().map(part).collect();
        if parts.is_empty() {
            "0".into()
        } else {
            format!("{} ({})", self.skipped, parts.join(", "))
        }
    }

    pub fn check(&self) -> Result<()> {
        if self.bad_rows == 0 {
            return Ok(());
        }
        let lines: Vec<_> = self
            .problems
            .iter()
            .map(|Problem { line, problem }| format!("line {line}: {problem}"))
            .collect();
        Err(Error::bad_request(format_args!(
            "nothing was imported. Bad rows: {}\n{}",
            self.bad_rows,
            lines.join("\n")
        )))
    }
}
