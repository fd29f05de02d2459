//! `keysat import`.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Context;
use clap::{Args, Subcommand};
use serde_json::json;

use super::existing::with_existing;
use crate::access::Permit;
use crate::installation;
use crate::platform::app::App;
use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::platform::input::field;
use crate::transfer::original::{self, Report, Source};
use crate::transfer::sheet::{self, ImportOptions, Progress};

#[derive(Subcommand)]
pub enum ImportCommand {
    /// Take over the original Keysat daemon's database. Stop both servers first
    Keysat {
        path: PathBuf,
        /// Only report what would happen
        #[arg(long)]
        dry_run: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Import another shop's customers and keys. The server may be running
    Csv(CsvArguments),
}

#[derive(Args)]
pub struct CsvArguments {
    file: PathBuf,
    /// For rows that name no product, or for all if the file names just one
    #[arg(long, value_name = "SLUG")]
    product: Option<String>,
    /// Likewise, for the tier
    #[arg(long, value_name = "SLUG")]
    tier: Option<String>,
    /// Such as key=Serial, or status=none
    #[arg(long, value_name = "FIELD=COLUMN")]
    column: Vec<String>,
    #[arg(long, value_parser = ["day-first", "month-first"])]
    date_order: Option<String>,
    /// Such as windows-1252, if the file is not Unicode
    #[arg(long)]
    encoding: Option<String>,
    /// Only report what would happen, with the first rows as they are read
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(config: Config, command: ImportCommand) -> anyhow::Result<()> {
    match command {
        ImportCommand::Keysat { path, dry_run, json } => {
            let report = keysat(config, &path, dry_run).await.context("nothing was imported")?;
            if json {
                return Ok(writeln!(stdout(), "{:#}", json!(report))?);
            }
            describe(&report, dry_run)
        }
        ImportCommand::Csv(arguments) => {
            with_existing(config, async |app| csv(app, arguments).await).await
        }
    }
}

async fn keysat(mut config: Config, path: &Path, dry_run: bool) -> anyhow::Result<Report> {
    let (source, scratch) = (Source::open(path)?, tempfile::TempDir::new()?);
    if dry_run {
        if config.db_path.exists() {
            with_existing(config.clone(), async |app| Ok(app.read(original::check_empty).await?))
                .await?;
        }
        config = config.in_folder(scratch.path());
    }
    let app = installation::open(config, Clock::system())?;
    let report = async {
        let _alone = data_folder::lock_for_serving(&app.config)?;
        anyhow::Ok(original::import(Permit::local(&app).await?, source).await?)
    }
    .await;
    app.close().await;
    report
}

fn describe(report: &Report, dry_run: bool) -> anyhow::Result<()> {
    let mut out = stdout();
    let imported = report
        .imported
        .iter()
        .map(|(table, count)| (*table, count))
        .filter(|(_, count)| **count > 0)
        .collect::<Vec<_>>();
    let left_behind =
        report.left_behind.iter().map(|(table, count)| (table.as_str(), count)).collect();
    let changed = report.changed.iter().map(|(change, count)| (*change, count)).collect();
    for (title, counts) in [
        (if dry_run { "Would import" } else { "Imported" }, imported),
        ("Left behind", left_behind),
        ("Different now", changed),
    ] {
        writeln!(out, "{title}:{}", if counts.is_empty() { " nothing" } else { "" })?;
        counts.iter().try_for_each(|(what, count)| writeln!(out, "{count:>9} {what}"))?;
    }
    Ok(writeln!(
        out,
        "The original's two wire names stay in use until you turn them off under Settings."
    )?)
}

async fn csv(app: &App, arguments: CsvArguments) -> anyhow::Result<()> {
    let file = std::fs::read(&arguments.file)
        .with_context(|| format!("cannot read {}", arguments.file.display()))?;
    let column = |pair: &String| {
        let (name, column) = pair.split_once('=').context("--column takes FIELD=COLUMN")?;
        anyhow::Ok((field("columns", name)?, column.to_owned()))
    };
    let options = ImportOptions {
        product_slug: field("product_slug", arguments.product)?,
        policy_slug: field("policy_slug", arguments.tier)?,
        date_order: field("date_order", arguments.date_order)?,
        encoding: field("encoding", arguments.encoding)?,
        columns: Some(arguments.column.iter().map(column).collect::<anyhow::Result<_>>()?),
    };
    let permit = Permit::local(app).await?;
    let report = if arguments.dry_run {
        sheet::preview(permit, file.into(), options).await?
    } else {
        let progress = Arc::new(Progress::default());
        tokio::select! {
            report = sheet::import(permit, file.into(), options, progress.clone()) => report?,
            never = show(&progress) => never,
        }
    };
    report.check()?;
    let mut out = stdout();
    let columns: Vec<_> =
        report.columns.iter().map(|(field, column)| format!("{field}={column}")).collect();
    eprintln!("Columns: {}", columns.join(", "));
    if !report.ignored_columns.is_empty() {
        eprintln!("Ignored columns: {}", report.ignored_columns.join(", "));
    }
    for row in report.sample.iter().filter(|_| arguments.dry_run) {
        writeln!(out, "{}", json!(row))?;
    }
    let verb = if arguments.dry_run { "Would import" } else { "Imported" };
    Ok(writeln!(out, "{verb}: {}. Already here: {}.", report.new_licenses, report.already_here)?)
}

async fn show<T>(progress: &Progress) -> T {
    loop {
        tokio::time::sleep(Duration::from_millis(500)).await;
        match (progress.done.load(Relaxed), progress.total.load(Relaxed)) {
            (_, 0) => eprintln!("Checking the rows"),
            (done, total) => eprintln!("Writing {done} of {total}"),
        }
    }
}
