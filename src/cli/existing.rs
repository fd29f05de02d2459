//! Commands that work on an existing installation, with the daemon running or stopped.

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::Subcommand;
use serde_json::json;

use crate::access::{Permit, acl, audit_log};
use crate::platform::app::App;
use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::input::read_text_file;
use crate::{audit, installation};

#[derive(Subcommand)]
pub enum AclCommand {
    /// Print all allow-lists as YAML
    Get,
    /// Check a file, and change nothing
    Validate { file: PathBuf },
    /// Apply a file, whole or not at all
    Set { file: PathBuf },
}

#[derive(Subcommand)]
pub enum AuditCommand {
    /// Check that no entry has been edited or removed
    Verify {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

/// Never makes a data folder: run in the wrong place, a command would report on an empty one.
pub async fn with_existing<T>(
    config: Config,
    work: impl AsyncFnOnce(&App) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    ensure!(
        config.db_path.exists(),
        "there is no database at {}; set KEYSAT_DB_PATH",
        config.db_path.display()
    );
    let app = installation::open(config, Clock::system())?;
    let result = work(&app).await;
    app.close().await;
    result
}

pub async fn acl(app: &App, command: AclCommand) -> anyhow::Result<()> {
    let permit = Permit::local(app).await?;
    let refused =
        |file: &PathBuf| format!("{} cannot be used, and nothing was changed", file.display());
    let report = match command {
        AclCommand::Get => acl::get(permit).await?,
        AclCommand::Validate { file } => {
            let count = acl::validate(permit, read_text_file(&file)?)
                .await
                .with_context(|| refused(&file))?;
            format!("The file is valid. Entries that it would change: {count}\n")
        }
        AclCommand::Set { file } => {
            let count =
                acl::set(permit, read_text_file(&file)?).await.with_context(|| refused(&file))?;
            format!("Entries changed: {count}\n")
        }
    };
    Ok(stdout().write_all(report.as_bytes())?)
}

pub async fn verify_audit(app: &App, as_json: bool) -> anyhow::Result<()> {
    let audit::Intact { entries, head_id, head_hash } =
        audit_log::verify(Permit::local(app).await?).await?;
    if as_json {
        let intact = json!({"entries": entries, "head_id": head_id, "head_hash": head_hash});
        return Ok(writeln!(stdout(), "{intact:#}")?);
    }
    Ok(writeln!(
        stdout(),
        "The audit log is intact. Entries: {entries}. Newest: {head_id} {head_hash}"
    )?)
}
