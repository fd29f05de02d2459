//! Importing another shop's customers and keys from CSV: all of the file, or none of it.
//!
//! `table` reads rows, `columns` and `shops` say what is where, and `entries` what a row says.
//! `doubts` finds what the seller must be asked.
//! `staging` puts each key's rows together, and `plan` walks through the licenses that they make.

mod cells;
pub mod columns;
mod dates;
mod differences;
mod doubts;
mod entries;
mod hazards;
pub mod history;
mod ids;
mod placing;
mod plan;
mod renewals;
pub mod report;
mod shops;
mod staging;
mod table;

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::cells::Life;
use self::columns::{Field, Mapping};
pub use self::dates::DateOrder;
use self::ids::Ids;
use self::plan::Walk;
pub use self::report::Report;
use self::staging::Staged;
pub use self::table::too_large;
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::licensing::cache;
use crate::platform::error::Result;
use crate::platform::input::{Name, Slug};
use crate::platform::secrets::Secret;
use crate::platform::{background, format};

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ImportOptions {
    /// For rows that name no product, or for all if the file names just one.
    pub product_slug: Option<Slug>,
    /// Likewise.
    pub policy_slug: Option<Slug>,
    /// From the file's products to our slugs. `none` leaves one out.
    pub products: Option<BTreeMap<String, String>>,
    /// From the file's tiers, as `tier` or as `product/tier`, to our slugs.
    pub tiers: Option<BTreeMap<String, String>>,
    /// Each field's column, where it has no usual name. `none` leaves a field out.
    #[schema(value_type = Option<HashMap<String, String>>)]
    pub columns: Option<Mapping>,
    /// The other way round: each column's field. `none` sets a column aside.
    pub meanings: Option<BTreeMap<String, String>>,
    /// What the file's status words mean.
    pub statuses: Option<BTreeMap<String, Life>>,
    /// Needed only if the file's dates could be read both ways.
    pub date_order: Option<DateOrder>,
    /// For a file that is neither UTF-8 nor UTF-16.
    pub encoding: Option<Name>,
    /// Applies the `differences` of licenses that are here already.
    pub apply_changes: Option<bool>,
}

impl ImportOptions {
    /// The columns that are named for it, in either way.
    fn chosen_for(&self, field: Field) -> Vec<&str> {
        let meant = self.meanings.iter().flatten().filter(|(_, it)| *it == field.as_str());
        let mapped = self.columns.as_ref().and_then(|columns| columns.get(&field));
        mapped.into_iter().chain(meant.map(|(column, _)| column)).map(String::as_str).collect()
    }

    pub fn applies_changes(&self) -> bool {
        self.apply_changes == Some(true)
    }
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

#[derive(Default)]
pub struct Progress {
    read: AtomicUsize,
    done: AtomicUsize,
    total: AtomicUsize,
    is_writing: AtomicBool,
}

impl Progress {
    fn begin(&self, total: usize, is_writing: bool) {
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
        self.is_writing.store(is_writing, Relaxed);
    }

    pub fn in_words(&self) -> String {
        let [read, done, total] = [&self.read, &self.done, &self.total]
            .map(|count| format::grouped(count.load(Relaxed).try_into().unwrap_or(i64::MAX)));
        match self.is_writing.load(Relaxed) {
            true => format!("Writing {done} of {total}"),
            false if total == "0" => format!("Reading row {read}"),
            false => format!("Checking {done} of {total}"),
        }
    }
}

/// The names in the file's header, for choosing columns by.
pub fn header(file: impl Read, options: &ImportOptions) -> Vec<String> {
    table::split(file, options).map(|(header, _)| header.cells).unwrap_or_default()
}

async fn survey(
    permit: &Permit<can::WriteLicenses>,
    file: Box<dyn Read + Send>,
    options: ImportOptions,
    progress: Arc<Progress>,
) -> Result<(Staged, Report)> {
    let ids = permit.read(|db, _| Ids::load(db)).await?;
    let (app, actor) = (permit.app().clone(), permit.actor().clone());
    let surveyed = background::spawn(move || {
        let folder = app.config.db_path.parent().unwrap_or(Path::new("."));
        let (options, progress) = (&options, &*progress);
        let staged = Staged::read(file, options, (folder, app.clock.now(), ids), progress)?;
        let found = app.read_at_length(|db| {
            Walk { db, actor: &actor, staged: &staged, options, progress, writing: None }.run()
        })?;
        Ok((staged, found.report))
    });
    surveyed.await
}

pub async fn preview(
    permit: Permit<can::WriteLicenses>,
    file: Box<dyn Read + Send>,
    options: ImportOptions,
    progress: Arc<Progress>,
) -> Result<Report> {
    Ok(survey(&permit, file, options, progress).await?.1)
}

/// New licenses send no events and no mail: these are old sales.
pub async fn import(
    permit: Permit<can::WriteLicenses>,
    file: Box<dyn Read + Send>,
    options: ImportOptions,
    progress: Arc<Progress>,
) -> Result<Report> {
    let (staged, report) = survey(&permit, file, options.clone(), progress.clone()).await?;
    report.check()?;
    let applies = options.applies_changes();
    let to_change = move |report: &Report| if applies { report.changeable } else { 0 };
    if report.new_licenses + to_change(&report) == 0 {
        return Ok(report);
    }
    let input = serde_json::json!({
        "options": options, "new_licenses": report.new_licenses, "changed": to_change(&report),
    });
    let Report { sample, differences, .. } = report;
    let written = permit.write(Action::Import, input, move |tx, actor, _| {
        // Once more, since anything may have changed meanwhile.
        let (number, staged, options) = (history::next_number(tx)?, &staged, &options);
        let writing = Some((tx, number));
        let found = Walk { db: tx, actor, staged, options, progress: &progress, writing }.run()?;
        found.report.check()?;
        let changed = to_change(&found.report);
        if changed > 0 {
            cache::outdate_everywhere(tx)?;
        }
        let id = history::record(tx, number, &found, changed)?;
        // The preview's lists are in the file's order.
        let report = Report { import_id: Some(id), sample, differences, ..found.report };
        Ok(Outcome::Changed(Target::new("import", "csv"), report))
    });
    written.await
}

pub async fn import_text(permit: Permit<can::WriteLicenses>, input: CsvImport) -> Result<Report> {
    struct Text(Secret);
    impl AsRef<[u8]> for Text {
        fn as_ref(&self) -> &[u8] {
            self.0.expose().as_bytes()
        }
    }
    let (file, options) =
        (Box::new(Cursor::new(Text(input.csv))), input.options.unwrap_or_default());
    if input.dry_run == Some(true) {
        preview(permit, file, options, Arc::default()).await
    } else {
        import(permit, file, options, Arc::default()).await
    }
}
