//! `keysat restore`, from an archive or from the off-site copy.

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::Args;
use tokio::runtime::Handle;

use super::prompt;
use crate::backup::notice;
use crate::backup::offsite::{DestinationUrl, Login, RecoveryKey, Source};
use crate::backup::restore::{self, Options, Restored};
use crate::platform::clock::Time;
use crate::platform::config::Config;
use crate::platform::input::{Name, field};

#[derive(Args)]
pub struct RestoreArguments {
    /// An archive from `keysat backup`
    #[arg(required_unless_present = "from", conflicts_with_all = ["from", "at", "username"])]
    file: Option<PathBuf>,
    /// The off-site copy's destination. The recovery key is read from standard input
    #[arg(long, value_name = "URL")]
    from: Option<String>,
    /// The state of this time, such as 2030-01-31T12:00:00Z, in place of the latest
    #[arg(long, value_name = "TIME")]
    at: Option<Time>,
    /// The destination's user name or access key id. Its password is read after the recovery key
    #[arg(long)]
    username: Option<Name>,
    /// Replace existing data, which is moved to a folder beside it
    #[arg(long)]
    overwrite: bool,
    /// Do not believe keys that were issued or changed after the copy was made
    #[arg(long)]
    no_healing: bool,
    /// Leave the files of releases to the server, which fetches them once it runs
    #[arg(long, requires = "from")]
    no_files: bool,
}

pub async fn run(config: Config, arguments: RestoreArguments) -> anyhow::Result<()> {
    let options = Options { overwrite: arguments.overwrite, heals: !arguments.no_healing };
    let folder = config.data_folder().display().to_string();
    let mut file_source = None;
    let Restored { copied_at, kept } = if let Some(file) = arguments.file {
        restore::from_archive(&config, &file, options)?
    } else {
        // Not by clap, whose error would repeat a password that the URL holds.
        let url: DestinationUrl = field("--from", arguments.from)?;
        let key =
            prompt::secret("Recovery key")?.context("no recovery key came on standard input")?;
        let key = RecoveryKey::read(&key)?;
        let password = prompt::password_for(arguments.username.as_ref())?;
        let source =
            Source { url, key, login: Login::new(arguments.username, password)?, at: arguments.at };
        file_source = (!arguments.no_files).then(|| source.clone());
        let (runtime, config) = (Handle::current(), config.clone());
        let fetch = move || restore::from_offsite(&config, &source, options, &runtime, progress());
        tokio::task::spawn_blocking(fetch).await??
    };
    if let Some(kept) = kept {
        writeln!(stdout(), "The data that was here is now in {}.", kept.display())?;
    }
    writeln!(stdout(), "Restored the state of {copied_at} into {folder}. You can start Keysat.")?;
    describe(options.heals)?;
    // Last, since the shop can sell and validate without them.
    if let Some(source) = file_source {
        let fetched = source.fetch_files(&config, |file, result| match result {
            Ok(()) => eprintln!("Fetched {}", file.label),
            Err(error) => eprintln!("Cannot fetch {}: {error}", file.label),
        });
        fetched
            .await
            .unwrap_or_else(|error| eprintln!("Cannot fetch the files of releases: {error}"));
    }
    let missing = restore::missing_files(&config)?;
    for file in missing.iter().take(10) {
        let remedy = "Keysat fetches it if the off-site copy has it. Otherwise, upload it again";
        writeln!(stdout(), "The file {} is missing. {remedy}.", file.label)?;
    }
    if missing.len() > 10 {
        writeln!(stdout(), "So are {} more.", missing.len() - 10)?;
    }
    Ok(())
}

fn progress() -> impl FnMut(usize, usize) {
    let mut shown_at: Option<Instant> = None;
    move |done, all| {
        if done == all {
            eprintln!("Read {all} of {all} pieces. Building the indexes and checking the data");
        } else if shown_at.is_none_or(|at| at.elapsed() >= Duration::from_secs(2)) {
            eprintln!("Reading piece {} of {all}", done + 1);
            shown_at = Some(Instant::now());
        }
    }
}

pub fn note(config: &Config, heals: bool) -> anyhow::Result<()> {
    writeln!(stdout(), "Noted. The data is of {} or later.", notice::leave(config, heals)?)?;
    describe(heals)
}

fn describe(heals: bool) -> anyhow::Result<()> {
    let sold = if heals { "come back when their keys are next used" } else { "stay unknown" };
    Ok(writeln!(
        stdout(),
        "Licenses that were sold since then {sold}.\n\
         Keys, passwords, products and revocations are as they were then: repeat any change made \
         since."
    )?)
}
