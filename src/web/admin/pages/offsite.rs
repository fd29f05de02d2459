//! The off-site copy, and the healing that follows a restore.

use serde::Deserialize;
use serde_json::Value;

use super::prelude::*;
use crate::backup::offsite::settings::{self, NewOffsite, SavedOffsite};
use crate::backup::offsite::status::{self, Offsite, State};
use crate::billing::healing::{self, Healing};
use crate::platform::format;
use crate::platform::secrets::Secret;

pub const PATH: &str = "/admin/settings/offsite";
const RECOVERED: &str = "/admin/licenses?status=recovered";

pub fn badge(copy: &Offsite) -> Cell {
    let tone = match copy.state {
        _ if copy.is_late() => "bad",
        State::Current | State::Behind if copy.problem.is_none() => "good",
        _ => "warn",
    };
    Cell::Badge(format::sentence(&copy.age_in_words()).trim_end_matches('.').into(), tone)
}

/// For the top of the overview.
pub fn alarm(copy: &Offsite) -> Option<String> {
    let problem = copy.problem.as_ref().filter(|_| copy.is_late())?;
    Some(format!("The off-site copy is {}: {problem}.", copy.age_in_words()))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let copy = status::get(visit.permit().await?).await?;
    let (is_on, is_held) = (copy.state != State::Off, copy.state == State::Held);
    let mut page = Page::new("Off-site copy")
        .lead("Every change is encrypted and sent at once, so that a dead disk loses no sale.")
        .action(true, badge(&copy))
        .action(is_held, Cell::Post("This is the live shop", format!("{PATH}/confirm")))
        .action(is_on, Cell::Post("Stop copying", format!("{PATH}/stop")));
    page.notices.extend(copy.problem.iter().chain(&copy.warnings).map(|it| format::sentence(it)));
    if is_on {
        let facts = vec![
            ("Newest state", Cell::time_or(copy.copied_at, "None yet")),
            ("Files of releases still to send", Cell::text(copy.files_waiting)),
            ("Last proved to restore", Cell::time_or(copy.proved_at, "Not yet")),
        ];
        page = page
            .with("The copy", Block::Facts(facts))
            .note("Keysat tries a restore once a week, and keeps 30 days of history.")
            .action(!is_held, Cell::Post("Prove now", format!("{PATH}/prove")))
            .action(true, Cell::Post("Replace recovery key", format!("{PATH}/recovery-key")));
    }
    let fields = [
        Field::text("url", "Address").values(&copy.url).required().hint(
            "A disk: file:///mnt/usb/keysat. A bucket: s3://name/keysat?endpoint=https://… \
             WebDAV: https://…",
        ),
        Field::text("username", "User name or access key id").values(&copy.username),
        Field {
            required: false,
            ..Field::password("password", "Password or secret key")
                .hint("Empty keeps the stored one.")
        },
    ];
    let form = Form::new(PATH, "Save destination", fields);
    page = page
        .with("Destination", Block::Form(form))
        .note("A new address comes with a new recovery key.");
    Ok(with_restores(page, &healing::get(visit.permit().await?).await?))
}

fn with_restores(page: Page, Healing { restores, recovered_licenses }: &Healing) -> Page {
    if restores.is_empty() {
        return page;
    }
    let rows = restores.iter().map(|restore| {
        [
            Cell::time(restore.lost_from),
            Cell::time(restore.lost_until),
            Cell::status(if restore.heals { "active" } else { "ended" }),
            Cell::text(if restore.is_searching { "Still asking" } else { "Listed under Orders" }),
        ]
    });
    let heals = restores.iter().any(|restore| restore.heals);
    page.with(
        "Restores",
        Table::of(["Lost from", "Until", "Healing", "Lost payments"], "", rows).whole(),
    )
    .note("While healing is active, a key from the lost time brings its license back.")
    .action(*recovered_licenses > 0, Cell::Go("Recovered licenses", RECOVERED.into()))
    .action(heals, Cell::Post("End healing", format!("{PATH}/end-healing")))
}

/// The overview's rows.
pub async fn health(visit: &Visit, copy: &Offsite) -> Result<Vec<[Cell; 2]>> {
    let mut rows = vec![[Cell::link("Off-site copy", PATH), badge(copy)]];
    if let count @ 1.. = healing::get(visit.permit().await?).await?.recovered_licenses {
        let label = Cell::link("Licenses recovered after a restore", RECOVERED);
        rows.push([label, Cell::Badge(format::grouped(count), "warn")]);
    }
    Ok(rows)
}

fn sheet(text: &Secret, warnings: &[String]) -> Reply {
    let mut page = Page::new("Your recovery key")
        .action(true, Cell::Print)
        .action(true, Cell::Go("I have printed it", PATH.into()))
        .with("Recovery sheet", Block::Code(text.expose().into()))
        .note(
            "Print this page now. The key is not shown again, and the copy is useless without it.",
        );
    page.notices.extend(warnings.iter().map(|warning| format::sentence(warning)));
    Reply::Show(page)
}

fn saved(saved: Option<&Secret>, warnings: &[String]) -> Reply {
    saved.map_or(Reply::Done(PATH.into(), "Saved. The recovery key stays."), |it| {
        sheet(it, warnings)
    })
}

pub async fn save(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let new = NewOffsite {
        url: values.get("url")?,
        username: values.optional("username")?,
        password: values.is_on("password").then(|| values.secret("password")),
    };
    let SavedOffsite { offsite, sheet, .. } = settings::set(permit, new).await?;
    Ok(saved(sheet.as_ref(), &offsite.warnings))
}

pub async fn replace_key(visit: &Visit) -> Result<Reply> {
    let SavedOffsite { offsite, sheet, .. } = settings::replace_key(visit.permit().await?).await?;
    Ok(saved(sheet.as_ref(), &offsite.warnings))
}

#[derive(Deserialize)]
struct Answered {
    recovery_key: Option<Secret>,
    sheet: Option<Secret>,
    warnings: Vec<String>,
}

pub async fn again(visit: &Visit, answer: Value) -> Result<Reply> {
    let Answered { recovery_key, sheet, warnings } = serde_json::from_value(answer)?;
    if let Some(key) = recovery_key {
        settings::check_may_show_again(visit.permit().await?, key).await?;
    }
    Ok(saved(sheet.as_ref(), &warnings))
}

pub async fn confirm(visit: &Visit) -> Result<Reply> {
    settings::confirm(visit.permit().await?).await?;
    Ok(Reply::Done(PATH.into(), "Confirmed. A new whole copy is on its way."))
}

pub async fn prove(visit: &Visit) -> Result<Reply> {
    settings::prove(visit.permit().await?).await?;
    Ok(Reply::Done(PATH.into(), "The proof has started. Reload this page for its result."))
}

pub async fn stop(visit: &Visit) -> Result<Reply> {
    settings::stop(visit.permit().await?).await?;
    Ok(Reply::Done(PATH.into(), "Stopped. What is at the destination stays there."))
}

pub async fn end_healing(visit: &Visit) -> Result<Reply> {
    healing::end(visit.permit().await?).await?;
    Ok(Reply::Done(PATH.into(), "Healing has ended."))
}
