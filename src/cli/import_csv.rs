//! `keysat import csv`, `list` and `undo`. Results go to standard output, and the rest to errors.

use std::fs::File;
use std::io::{Write, stdout};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clap::Args;
use futures_util::FutureExt;
use serde_json::json;

use crate::access::Permit;
use crate::licensing::cache;
use crate::platform::app::App;
use crate::platform::id::ImportId;
use crate::platform::input::{NoFilter, Paging, field};
use crate::transfer::MAX_FILE_BYTES;
use crate::transfer::sheet::columns::NONE;
use crate::transfer::sheet::report::Difference;
use crate::transfer::sheet::{self, ImportOptions, Progress, Report, history};

const HOW_TO_ANSWER: &str = "Answer with --column FIELD=COLUMN, --ignore COLUMN, --status \
    WORD=MEANING, --product NAME=SLUG or --tier NAME=SLUG. `--help` explains them.";

#[derive(Args)]
pub struct CsvArguments {
    /// Of up to 64 MiB
    file: PathBuf,
    /// A slug, for rows that name no product, or for all if the file names just one. Or NAME=SLUG,
    /// for one of the file's products; NAME=none leaves it out
    #[arg(long, value_name = "[NAME=]SLUG")]
    product: Vec<String>,
    /// Likewise, for a tier. NAME can be PRODUCT/TIER
    #[arg(long, value_name = "[NAME=]SLUG")]
    tier: Vec<String>,
    /// Such as `key=Serial`, `expires_at=Ends`, `enabled=Active`, or `status=none`
    #[arg(long, value_name = "FIELD=COLUMN")]
    column: Vec<String>,
    /// Set a column aside
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    /// What a status word means: active, expired, suspended, revoked or unsold
    #[arg(long, value_name = "WORD=MEANING")]
    status: Vec<String>,
    #[arg(long, value_parser = ["day-first", "month-first"])]
    date_order: Option<String>,
    /// Such as windows-1252, if the file is not Unicode
    #[arg(long)]
    encoding: Option<String>,
    /// Apply what the file says otherwise of licenses that are here already
    #[arg(long)]
    apply_changes: bool,
    /// Only report what would happen, with the first rows as they are read
    #[arg(long)]
    dry_run: bool,
}

fn pairs(given: &[String]) -> impl Iterator<Item = (String, String)> {
    given.iter().filter_map(|it| it.rsplit_once('=')).map(|(a, b)| (a.into(), b.into()))
}

impl CsvArguments {
    fn options(&self) -> anyhow::Result<ImportOptions> {
        let plain = |given: &[String]| given.iter().rfind(|it| !it.contains('=')).cloned();
        anyhow::ensure!(plain(&self.status).is_none(), "--status takes WORD=MEANING");
        let status = |(word, life)| anyhow::Ok((word, field("--status", life)?));
        let mut options = ImportOptions {
            product_slug: field("product_slug", plain(&self.product))?,
            policy_slug: field("policy_slug", plain(&self.tier))?,
            products: Some(pairs(&self.product).collect()),
            tiers: Some(pairs(&self.tier).collect()),
            columns: None,
            meanings: Some(self.ignore.iter().map(|it| (it.clone(), NONE.into())).collect()),
            statuses: Some(pairs(&self.status).map(status).collect::<anyhow::Result<_>>()?),
            date_order: field("date_order", self.date_order.clone())?,
            encoding: field("encoding", self.encoding.clone())?,
            apply_changes: Some(self.apply_changes),
        };
        for pair in &self.column {
            let (name, column) = pair.split_once('=').context("--column takes FIELD=COLUMN")?;
            let columns = options.columns.get_or_insert_default();
            if let Some(earlier) = columns.insert(field("columns", name)?, column.into()) {
                options.meanings.get_or_insert_default().insert(earlier, name.into());
            }
        }
        Ok(options)
    }
}

pub async fn run(app: &App, arguments: CsvArguments) -> anyhow::Result<()> {
    let (options, path) = (arguments.options()?, &arguments.file);
    let file =
        Box::new(File::open(path).with_context(|| format!("cannot read {}", path.display()))?);
    if file.metadata()?.len() > MAX_FILE_BYTES as u64 {
        return Err(sheet::too_large().into());
    }
    let (permit, progress) = (Permit::local(app).await?, Arc::new(Progress::default()));
    let work = if arguments.dry_run {
        sheet::preview(permit, file, options, progress.clone()).boxed()
    } else {
        sheet::import(permit, file, options, progress.clone()).boxed()
    };
    let report = tokio::select! {
        report = work => report,
        never = show(&progress) => never,
    };
    let checked =
        report.inspect(|it| explain(it, &arguments)).and_then(|it| it.check().map(|()| it));
    let report = checked.inspect_err(|error| {
        if error.message.contains("Bad rows") {
            eprintln!("{HOW_TO_ANSWER}");
        }
    })?;
    if arguments.apply_changes && report.import_id.is_some() {
        tokio::time::sleep(cache::NOTICED_WITHIN).await;
    }
    let mut out = stdout();
    for row in report.sample.iter().filter(|_| arguments.dry_run) {
        writeln!(out, "{}", json!(row))?;
    }
    let verb = if arguments.dry_run { "Would import" } else { "Imported" };
    Ok(writeln!(out, "{verb}: {}. Already here: {}.", report.new_licenses, report.already_here)?)
}

fn explain(report: &Report, arguments: &CsvArguments) {
    let Report { valid, expired, stopped, renewal_rows, differing, changeable, .. } = report;
    eprintln!("Shop: {}", report.shop.unwrap_or("none that Keysat knows"));
    let used = report.meanings.iter().filter_map(|it| Some(format!("{}={}", it.field?, it.column)));
    eprintln!("Columns: {}", used.collect::<Vec<_>>().join(", "));
    if !report.ignored_columns.is_empty() {
        eprintln!("Ignored columns: {}", report.ignored_columns.join(", "));
    }
    for it in report.matches.iter().filter(|it| it.product_slug.is_some()) {
        let ours = [&it.product_slug, &it.policy_slug].map(|it| it.as_deref().unwrap_or_default());
        let [theirs, ours] = [[&*it.product, &it.tier], ours].map(|it| it.join("/"));
        let theirs = Some(theirs.trim_matches('/')).filter(|it| !it.is_empty());
        eprintln!("Into {}: {}", ours.trim_matches('/'), theirs.unwrap_or("rows that name none"));
    }
    eprintln!(
        "Valid: {valid}. Expired: {expired}. Stopped: {stopped}. Skipped: {}. Renewal rows: \
         {renewal_rows}.",
        report.skipped_in_words()
    );
    for Difference { line, field, here, in_file, kept_because, .. } in &report.differences {
        let kept = kept_because.map(|why| format!("; kept, since {why}")).unwrap_or_default();
        eprintln!("line {line}: {field} is {here} here, and {in_file} in the file{kept}");
    }
    match (arguments.apply_changes, arguments.dry_run) {
        _ if *differing == 0 => {}
        (true, false) => eprintln!("Differing: {differing}. Changed: {changeable}."),
        _ => eprintln!("Differing: {differing}. --apply-changes would change: {changeable}."),
    }
    if let Some(id) = report.import_id.filter(|_| report.new_licenses > 0) {
        eprintln!("To undo it: keysat import undo {id}");
    }
}

async fn show<T>(progress: &Progress) -> T {
    loop {
        tokio::time::sleep(Duration::from_millis(500)).await;
        eprintln!("{}", progress.in_words());
    }
}

pub async fn list(app: &App) -> anyhow::Result<()> {
    for it in history::list(Permit::local(app).await?, NoFilter {}, Paging::default()).await?.items
    {
        let undone = it.undone_at.map(|_| format!(", undone: {} removed", it.removed_licenses));
        writeln!(
            stdout(),
            "{} {} {}: {} new, {} changed{}",
            it.id,
            it.created_at,
            it.shop.as_deref().unwrap_or("CSV"),
            it.new_licenses,
            it.changed_licenses,
            undone.unwrap_or_default()
        )?;
    }
    Ok(())
}

pub async fn undo(app: &App, id: ImportId) -> anyhow::Result<()> {
    let it = history::undo(Permit::local(app).await?, id).await?;
    tokio::time::sleep(cache::NOTICED_WITHIN).await;
    let (removed, kept) = (it.removed_licenses, it.new_licenses - it.removed_licenses);
    Ok(writeln!(stdout(), "Removed: {removed}. Kept, since they have been touched: {kept}.")?)
}
