//! The audit chain, the ledgers, the clock, backups and the public address.

use std::time::Duration;

use super::Check;
use crate::access::{Permit, audit_log};
use crate::backup::archive;
use crate::backup::offsite::status::Offsite;
use crate::billing::stored;
use crate::licensing::Issuer;
use crate::platform::app::App;
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::id::LicenseId;
use crate::platform::{data_folder, outbound};

pub const CLOCK_REMEDY: &str =
    "Set the clock, and turn on NTP. Expiry and webhook checks depend on it";

pub async fn examine(app: &App) -> [Check; 5] {
    [
        audit_chain(app).await,
        ledgers(app).await,
        clock(app).await,
        last_backup(app).await,
        public_url(app).await,
    ]
}

async fn audit_chain(app: &App) -> Check {
    const NAME: &str = "audit chain";
    match async { audit_log::verify(Permit::local(app).await?).await }.await {
        Ok(intact) => Check::ok(NAME, format_args!("intact, with {} entries", intact.entries)),
        Err(error) => Check::failure(
            NAME,
            error,
            "The database was changed outside Keysat. Compare it with a backup, and rotate the \
             master key",
        ),
    }
}

/// How many licenses there are, and those whose stored terms are not what their ledger says.
async fn compare_ledgers(app: &App) -> Result<(usize, Vec<LicenseId>)> {
    let (mut after, mut total, mut wrong) = (String::new(), 0, Vec::new());
    loop {
        let checked = app.read(move |db| stored::check_after(db, &after)).await?;
        let Some((last, _)) = checked.last() else { return Ok((total, wrong)) };
        (after, total) = (last.to_string(), total + checked.len());
        wrong.extend(checked.into_iter().filter(|(_, agrees)| !agrees).map(|(id, _)| id));
    }
}

async fn ledgers(app: &App) -> Check {
    const NAME: &str = "ledgers";
    match compare_ledgers(app).await {
        Ok((total, wrong)) if wrong.is_empty() => {
            Check::ok(NAME, format_args!("they agree with the terms of all licenses ({total})"))
        }
        Ok((total, wrong)) => {
            let named: Vec<_> = wrong.iter().take(10).map(LicenseId::to_string).collect();
            Check::failure(
                NAME,
                format_args!(
                    "the terms of {} of {total} licenses are not what their ledger says: {}",
                    wrong.len(),
                    named.join(", ")
                ),
                "The database was changed outside Keysat. Save each license on its page, which \
                 writes its terms again from its ledger",
            )
        }
        Err(error) => Check::failure(NAME, error, "Check the database"),
    }
}

async fn clock(app: &App) -> Check {
    const NAME: &str = "clock";
    let sql = "SELECT coalesce((SELECT occurred_at FROM audit_log ORDER BY id DESC LIMIT 1), \
               (SELECT max(created_at) FROM issuer_keys))";
    let now = app.clock.now();
    match app.read(|db| db.value::<Time>(sql, [])).await {
        Ok(newest) if newest - now > 5 * MINUTE => Check::failure(
            NAME,
            format_args!("it says {now}, but the data goes up to {newest}"),
            CLOCK_REMEDY,
        ),
        Ok(_) => Check::ok(NAME, now),
        Err(error) => Check::failure(NAME, error, "Check the database"),
    }
}

async fn last_backup(app: &App) -> Check {
    const NAME: &str = "backup";
    const REMEDY: &str =
        "Run `keysat backup FILE`, unless StartOS or another tool backs the data folder up";
    let is_copied = app.read(Offsite::of).await.is_ok_and(|copy| copy.copied_at.is_some());
    match app.read(|db| archive::last_taken_at(db)).await.ok().flatten() {
        Some(at) if app.clock.now() - at <= 30 * DAY => {
            Check::ok(NAME, format_args!("last taken at {at}"))
        }
        _ if is_copied => Check::ok(NAME, "the off-site copy takes its place"),
        Some(at) => Check::warning(NAME, format_args!("none since {at}"), REMEDY),
        None => Check::warning(NAME, "none has been taken", REMEDY),
    }
}

/// The public key tells this server from any other that might answer there.
async fn public_url(app: &App) -> Check {
    const NAME: &str = "public URL";
    let url = app.config.public_url();
    let fetch = async || -> Result<bool, String> {
        let client = outbound::client(Duration::from_secs(10)).build().map_err(outbound::cause)?;
        let answer = client
            .get(format!("{url}/v1/issuer/public-key"))
            .send()
            .await
            .map_err(outbound::cause)?;
        let body = outbound::read_answer(answer).await?;
        let shown: serde_json::Value = serde_json::from_slice(&body).unwrap_or_default();
        Ok(shown["public_key_pem"] == Issuer::of(app).public_key().public_key_pem)
    };
    match fetch().await {
        Ok(false) => Check::failure(
            NAME,
            format_args!("another server answers at {url}"),
            "Correct KEYSAT_PUBLIC_URL, or the proxy behind it",
        ),
        Err(cause) => Check::warning(
            NAME,
            format_args!("{url} does not answer from here: {cause}"),
            "Check that Keysat runs, and open the address from outside: some routers do not loop \
             back",
        ),
        Ok(true) if !data_folder::is_being_served(&app.config) => Check::warning(
            NAME,
            format_args!("a copy of this installation answers at {url}, and none runs here"),
            "If this is the new machine, stop the old one and point the address here",
        ),
        Ok(true) if url.to_url().scheme() == "https" => {
            Check::ok(NAME, format_args!("{url} leads here"))
        }
        Ok(true) => Check::warning(
            NAME,
            format_args!("{url} leads here, but without TLS"),
            "Set KEYSAT_PUBLIC_URL to the https address that buyers use",
        ),
    }
}
