//! `keysat offsite`.

use std::io::{Write, stdout};

use clap::{Args, Subcommand};
use serde_json::json;

use super::prompt;
use crate::access::Permit;
use crate::backup::offsite::settings::{self, NewOffsite, SavedOffsite};
use crate::backup::offsite::status;
use crate::platform::app::App;
use crate::platform::input::{Name, field};

#[derive(Args)]
pub struct OffsiteArguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Show how the copy stands (the default)
    Status,
    /// Set the destination. A new one comes with a new recovery key
    Set {
        url: String,
        /// Or an access key's id. Its password is read from standard input
        #[arg(long)]
        username: Option<Name>,
    },
    /// Make a new recovery key, and a new whole copy
    ReplaceKey,
    /// Confirm that this server is the live one
    Confirm,
    /// Have the server try a restore of the copy now
    Prove,
    /// Stop copying. What is at the destination stays
    Stop,
}

pub async fn run(app: &App, arguments: OffsiteArguments) -> anyhow::Result<()> {
    let permit = Permit::local(app).await?;
    let plain = |offsite| SavedOffsite { offsite, recovery_key: None, sheet: None };
    let saved = match arguments.command.unwrap_or(Command::Status) {
        Command::Status => plain(status::get(permit).await?),
        Command::Set { url, username } => {
            let (url, password) = (field("url", url)?, prompt::password_for(username.as_ref())?);
            let password = password.filter(|it| !it.expose().is_empty());
            settings::set(permit, NewOffsite { url, username, password }).await?
        }
        Command::ReplaceKey => settings::replace_key(permit).await?,
        Command::Confirm => plain(settings::confirm(permit).await?),
        Command::Prove => plain(settings::prove(permit).await?),
        Command::Stop => plain(settings::stop(permit).await?),
    };
    let (mut out, copy) = (stdout(), &saved.offsite);
    if arguments.json {
        return Ok(writeln!(out, "{:#}", json!(saved))?);
    }
    if let Some(sheet) = &saved.sheet {
        writeln!(out, "{}\nPrint this now. The key is not shown again.\n", sheet.expose())?;
    }
    writeln!(out, "Off-site copy: {}", copy.age_in_words())?;
    let times = [("Copied", copy.copied_at), ("Proved", copy.proved_at)];
    let facts = (copy.url.iter().map(|url| format!("Destination: {url}")))
        .chain(times.iter().filter_map(|(what, at)| Some(format!("{what} at: {}", (*at)?))))
        .chain(copy.problem.iter().map(|problem| format!("Problem: {problem}")))
        .chain(copy.warnings.iter().map(|warning| format!("Warning: {warning}")));
    Ok(facts.into_iter().try_for_each(|fact| writeln!(out, "{fact}"))?)
}
