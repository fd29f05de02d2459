//! Importing another shop's customers and keys from CSV: all of the file, or none of it.

pub mod columns;
mod dates;
mod entries;
pub mod plan;
mod table;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use dates::DateOrder;

use self::columns::{Field, Mapping};
use self::plan::{Planned, Survey};
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::billing::ledger::{Opening, Origin};
use crate::billing::stored::Draft;
use crate::licensing::licenses::Status;
use crate::platform::app::Tx;
use crate::platform::background;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::input::{Email, Name, Prose, Seats, Slug, set};
use crate::platform::secrets::Secret;

const MAX_PROBLEMS_LISTED: usize = 100;
const SAMPLE_ROWS: usize = 10;

pub type File = Arc<[u8]>;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ImportOptions {
    /// For rows that name no product, or for all if the file names just one.
    pub product_slug: Option<Slug>,
    /// Likewise.
    pub policy_slug: Option<Slug>,
    /// Each field's column, where it has no usual name. `none` leaves a field out.
    #[schema(value_type = Option<HashMap<String, String>>)]
    pub columns: Option<Mapping>,
    /// Needed only if the file's dates could be read both ways.
    pub date_order: Option<DateOrder>,
    /// For a file that is neither UTF-8 nor UTF-16.
    pub encoding: Option<Name>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "csv": "email,key\nbuyer@example.com,AAAA-BBBB-CCCC\n", "dry_run": true,
})))]
pub struct CsvImport {
    csv: Secret,
    options: Option<ImportOptions>,
    /// Only reports, and lists bad rows rather than failing on them.
    dry_run: Option<bool>,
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
    pub issued_at: Time,
    pub expires_at: Option<Time>,
    pub max_machines: Seats,
    pub note: Option<Prose>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ImportReport)]
pub struct Report {
    /// The column that each field was read from.
    #[schema(value_type = HashMap<String, String>)]
    pub columns: BTreeMap<Field, String>,
    pub ignored_columns: Vec<String>,
    pub new_licenses: usize,
    pub already_here: usize,
    pub bad_rows: usize,
    /// The first 100.
    pub problems: Vec<Problem>,
    /// The first 10 new licenses.
    pub sample: Vec<Sample>,
}

/// How far the writing has come.
#[derive(Default)]
pub struct Progress {
    pub done: AtomicUsize,
    pub total: AtomicUsize,
}

impl Report {
    fn of(survey: &Survey) -> Self {
        let sample = |Planned { entry, place, issued_at, expires_at }: &Planned| Sample {
            buyer_email: entry.email.clone(),
            product_slug: place.product.slug.clone(),
            policy_slug: place.tier.as_ref().map(|tier| tier.slug.clone()),
            status: entry.status,
            issued_at: *issued_at,
            expires_at: *expires_at,
            max_machines: entry.seats.unwrap_or(place.plan.terms.max_machines),
            note: entry.note.clone(),
        };
        let is_ignored = |(place, name): &(usize, &String)| {
            !name.is_empty() && survey.columns.values().all(|used| used != place)
        };
        Self {
            columns: survey
                .columns
                .iter()
                .map(|(field, &place)| (*field, survey.header[place].clone()))
                .collect(),
            ignored_columns: survey
                .header
                .iter()
                .enumerate()
                .filter(is_ignored)
                .map(|(_, name)| name.clone())
                .collect(),
            new_licenses: survey.new.len(),
            already_here: survey.already_here,
            bad_rows: survey.problems.len(),
            problems: survey.problems.iter().take(MAX_PROBLEMS_LISTED).cloned().collect(),
            sample: survey.new.iter().take(SAMPLE_ROWS).map(sample).collect(),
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

/// The names in the file's header, for choosing columns by.
pub fn header(file: &[u8], options: &ImportOptions) -> Vec<String> {
    let text = table::text(file, options.encoding.as_deref()).unwrap_or_default();
    table::split(&text, &options.columns.clone().unwrap_or_default())
        .map(|(header, _)| header)
        .unwrap_or_default()
}

async fn survey(
    permit: &Permit<can::WriteLicenses>,
    file: File,
    options: ImportOptions,
) -> Result<Survey> {
    let (app, actor) = (permit.app().clone(), permit.actor().clone());
    background::spawn(move || app.read_at_length(|db| plan::survey(db, &actor, &file, &options)))
        .await
}

pub async fn preview(
    permit: Permit<can::WriteLicenses>,
    file: File,
    options: ImportOptions,
) -> Result<Report> {
    Ok(Report::of(&survey(&permit, file, options).await?))
}

/// It sends no events and no mail: these are old sales.
pub async fn import(
    permit: Permit<can::WriteLicenses>,
    file: File,
    options: ImportOptions,
    progress: Arc<Progress>,
) -> Result<Report> {
    let survey = survey(&permit, file, options.clone()).await?;
    let mut report = Report::of(&survey);
    report.check()?;
    progress.total.store(survey.new.len(), Ordering::Relaxed);
    let input = serde_json::json!({"options": options, "new_licenses": report.new_licenses});
    permit
        .write(Action::Import, input, move |tx, _, _| {
            for planned in survey.new {
                // Another import may have brought it since the survey.
                if plan::is_known(tx, planned.entry.key_hash)? {
                    (report.new_licenses, report.already_here) =
                        (report.new_licenses - 1, report.already_here + 1);
                } else {
                    write(tx, planned)?;
                }
                progress.done.fetch_add(1, Ordering::Relaxed);
            }
            Ok(if report.new_licenses == 0 {
                Outcome::Unchanged(report)
            } else {
                Outcome::Changed(Target::new("import", "csv"), report)
            })
        })
        .await
}

fn write(tx: &Tx<'_>, Planned { entry, place, issued_at, expires_at }: Planned) -> Result<()> {
    let opening = Opening::new(Origin::Import, place.plan.clone(), issued_at, expires_at)
        .overriding(|rights| set(&mut rights.max_machines, entry.seats));
    let opening = match entry.paid_value {
        Some(value) => Opening { value, ..opening },
        None => opening.at_list_price(tx.now),
    };
    let draft = Draft {
        product_id: place.product.id,
        order_ref: None,
        ledger: opening.into_ledger(tx.now),
        buyer_email: entry.email,
        nostr_npub: None,
        note: entry.note,
    };
    let license_id = draft.insert(tx, entry.status, issued_at)?;
    tx.insert("imported_keys", columns![key_hash: entry.key_hash, license_id])
}

pub async fn import_text(permit: Permit<can::WriteLicenses>, input: CsvImport) -> Result<Report> {
    let (file, options) = (input.csv.expose().as_bytes().into(), input.options.unwrap_or_default());
    if input.dry_run == Some(true) {
        preview(permit, file, options).await
    } else {
        import(permit, file, options, Arc::default()).await
    }
}
