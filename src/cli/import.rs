//! `keysat import`.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Subcommand;
use serde_json::json;

use super::existing::with_existing;
use super::import_csv::{self, CsvArguments};
use crate::access::Permit;
use crate::installation;
use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::platform::id::ImportId;
use crate::transfer::original::{self, Report, Source};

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
    /// List past imports from CSV
    List,
    /// Remove the licenses that an import added, but for those that anything has touched
    Undo { id: ImportId },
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
            with_existing(config, async |app| import_csv::run(app, arguments).await).await
        }
        ImportCommand::List => with_existing(config, import_csv::list).await,
        ImportCommand::Undo { id } => {
            with_existing(config, async |app| import_csv::undo(app, id).await).await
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
    let changed = report.changed.iter().map(|(change, count)| (change.as_str(), count)).collect();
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
        "The original's wire names stay in use until you turn them off under Settings."
    )?)
}
