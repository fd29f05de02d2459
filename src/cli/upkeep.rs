//! Backups, key rotations and the check-up.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde_json::json;
use tempfile::NamedTempFile;

use crate::access::{Permit, master_keys};
use crate::backup::archive;
use crate::installation::doctor::{self, Area, Health};
use crate::installation::secret_key;
use crate::platform::app::App;
use crate::platform::background;
use crate::platform::config::Config;
use crate::platform::input::NoFilter;
use crate::platform::secrets::{RotationStage, key_file};
use crate::releases::store::Stored;

/// The file appears whole or not at all, and never in place of another.
pub async fn backup(app: &App, path: PathBuf) -> anyhow::Result<()> {
    let cannot_write = || format!("cannot write {}", path.display());
    ensure!(!path.exists(), "{} exists; give the backup a new name", path.display());
    let file = NamedTempFile::new_in(key_file::folder_of(&path)).with_context(cannot_write)?;
    let archive = archive::create(Permit::local(app).await?, NoFilter {}).await?;
    let written = background::spawn(move || {
        (archive.contents)(&mut BufWriter::new(file.as_file()))?;
        file.as_file().sync_all()?;
        Ok(file)
    });
    written
        .await
        .with_context(cannot_write)?
        .persist_noclobber(&path)
        .with_context(cannot_write)?;
    key_file::sync_folder_of(&path)?;
    for file in app.read(|db| Stored::all(db)).await? {
        if !file.is_intact(&app.config) {
            eprintln!("Warning: {} is missing or damaged. Upload it again.", file.label);
        }
    }
    Ok(writeln!(
        stdout(),
        "Saved {}. It holds your keys unencrypted, so keep it safe.",
        path.display()
    )?)
}

pub async fn rotate_master_key(
    app: &App,
    stage: RotationStage,
    as_json: bool,
) -> anyhow::Result<()> {
    let new_key = master_keys::rotate(Permit::local(app).await?, stage).await?;
    let report = match new_key.as_ref().map(crate::platform::secrets::Secret::expose) {
        key if as_json => json!({"stage": stage, "master_key": key}).to_string(),
        Some(key) => format!(
            "master_key: {key}\n\nBoth keys work now. Once nothing uses the old one, which the \
             Settings page shows, run this again with --finish."
        ),
        None if stage == RotationStage::Finish => "The old master key no longer works.".into(),
        None => "The new master key no longer works, and the old one stays.".into(),
    };
    Ok(writeln!(stdout(), "{report}")?)
}

pub async fn rotate_secret_key(app: &App, finish: bool) -> anyhow::Result<()> {
    let permit = Permit::local(app).await?;
    let report = if finish {
        secret_key::finish(permit).await?;
        "The old secret key is gone. Earlier backups hold their own copy of it.".into()
    } else {
        let count = secret_key::start(permit).await?;
        format!(
            "Secrets now under the new key: {count}. Take a backup, then run this again with \
             --finish."
        )
    };
    Ok(writeln!(stdout(), "{report}")?)
}

pub async fn doctor(config: Config, only: Option<Area>, as_json: bool) -> anyhow::Result<()> {
    let checks = doctor::examine(config, only).await;
    if as_json {
        writeln!(stdout(), "{:#}", json!({"checks": checks}))?;
    } else {
        for check in &checks {
            writeln!(stdout(), "{:8} {}: {}", check.status.as_str(), check.name, check.finding)?;
            if let Some(remedy) = &check.remedy {
                writeln!(stdout(), "{:8} {remedy}.", "")?;
            }
        }
    }
    let failures = checks.iter().filter(|check| check.status == Health::Failure).count();
    ensure!(failures == 0, "checks that failed: {failures}");
    Ok(())
}
