//! Uploading another shop's CSV file: the file, then a preview, then the import's progress.

use std::io::Cursor;
use std::sync::Arc;

use bytes::Bytes;

use super::import_choices::{self, options};
use super::licenses;
use super::prelude::*;
use crate::licensing::licenses::Status;
use crate::platform::error::{Error, Kind};
use crate::platform::format;
use crate::transfer::sheet::history::{self, Import};
use crate::transfer::sheet::{self, Report};
use crate::transfer::uploads::{self, Upload};
use crate::web::failure;

const PATH: &str = "/admin/import";
const TITLE: &str = "Import licenses";

fn counts(report: &Report) -> Block {
    Block::Facts(vec![
        ("Shop", Cell::or(report.shop, "None that Keysat knows")),
        ("Valid", Cell::text(report.valid)),
        ("Expired", Cell::text(report.expired)),
        ("Stopped", Cell::text(report.stopped)),
        ("Skipped rows", Cell::text(report.skipped_in_words())),
        ("Renewal rows", Cell::text(report.renewal_rows)),
        ("Already here", Cell::text(report.already_here)),
        ("To mend", Cell::text(report.bad_rows)),
    ])
}

fn differences(report: &Report) -> Block {
    let rows = report.differences.iter().map(|it| {
        [
            Cell::link(format_args!("Line {}", it.line), licenses::path(it.license_id)),
            Cell::text(it.field.label()),
            Cell::text(&it.here),
            Cell::text(&it.in_file),
            Cell::or(it.kept_because.map(|why| format!("No: {why}")), "Yes"),
        ]
    });
    Table::of(["Row", "What", "Here", "In the file", "Can change"], "", rows).whole()
}

fn findings(mut page: Page, report: &Report) -> Page {
    page = page.with("", counts(report));
    if report.bad_rows > 0 {
        let rows = (report.problems.iter()).map(|it| {
            [
                Cell::text(format_args!("Line {}", it.line)),
                Cell::Text(format::sentence(&it.problem)),
            ]
        });
        return page.with("To mend first", Table::of(["Row", "Problem"], "", rows).whole());
    }
    if report.differing > 0 {
        page = page.with("Rows that differ from what is here", differences(report));
    }
    let sample = report.sample.iter().map(|it| {
        [
            Cell::or(it.buyer_email.as_ref(), "Anonymous"),
            Cell::code(&it.product_slug),
            Cell::or(it.policy_slug.as_ref(), "None"),
            match it.status {
                Status::Active if it.is_expired => Cell::status("expired"),
                status => Cell::status(status),
            },
            Cell::text(format::machines(it.max_machines)),
            Cell::time(it.expires_at),
        ]
    });
    let headings = ["Holder", "Product", "Tier", "Status", "Seats", "Expires"];
    page.with(
        "The first new licenses",
        Table::of(headings, "There is nothing new.", sample).whole(),
    )
}

async fn preview(visit: &Visit, file: Bytes) -> Result<Page> {
    let chosen = options(&visit.query);
    let header = sheet::header(&file[..], &chosen.clone().unwrap_or_default());
    let (permit, file) = (visit.permit().await?, Box::new(Cursor::new(file)));
    let report = async { sheet::preview(permit, file, chosen?, Arc::default()).await }.await;
    let page = Page::new(TITLE).lead("Nothing is written yet.");
    let another = Cell::Post("Choose another file", format!("{PATH}/discard"));
    let start = |label, applies| {
        Cell::Post(
            label,
            format!("{PATH}/start{}", visit.query.link_with("apply_changes", applies)),
        )
    };
    let page = match &report {
        Ok(report) => {
            let is_ready = report.bad_rows == 0;
            let page =
                page.action(is_ready && report.new_licenses > 0, start("Import", "")).action(
                    is_ready && report.changeable > 0,
                    start("Import, and apply changes", "on"),
                );
            findings(page.action(true, another), report)
        }
        Err(error) if error.kind == Kind::BadRequest => {
            page.action(true, another).notice(Some(failure::explain(error)))
        }
        Err(error) => return Err(error.clone()),
    };
    let form = import_choices::form(visit, header, report.as_ref().ok()).await?;
    Ok(page
        .with("How the file is read", Block::Form(form))
        .note("A choice that you change counts once you have pressed “Preview again”."))
}

fn past(all: &[Import]) -> Block {
    let rows = all.iter().map(|it| {
        [
            Cell::time(it.created_at),
            Cell::or(it.shop.as_ref(), "A CSV file"),
            Cell::text(it.new_licenses),
            Cell::text(it.changed_licenses),
            match it.undone_at {
                Some(_) => Cell::Quiet(format!("Undone: {} removed", it.removed_licenses)),
                None => {
                    Cell::post_if(it.new_licenses > 0, "Undo", format!("{PATH}/undo?row={}", it.id))
                }
            },
        ]
    });
    Table::of(["When", "From", "New", "Changed", ""], "None yet.", rows).whole()
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let page = Page::new(TITLE);
    let page = match uploads::current(&visit.permit().await?) {
        Some(Upload::Waiting(file)) => return preview(visit, file).await,
        Some(Upload::Running(progress)) => {
            return Ok(Page {
                is_live: true,
                ..page.lead(format_args!("{}.", progress.in_words()))
            });
        }
        Some(Upload::Ended(Ok(report))) => page.lead(format_args!(
            "Imported: {}. Already here: {}.",
            report.new_licenses, report.already_here
        )),
        Some(Upload::Ended(Err(error))) => page.notice(Some(failure::explain(&error))),
        None => page.lead("Bring customers from another shop. Their old keys then validate here."),
    };
    let file = Field::file("file", "CSV file").hint("With a header line, and up to 64 MiB.");
    let page = page.with("", Block::Form(Form::new(PATH, "Preview", [file])));
    if !visit.may::<can::ReadLicenses>() {
        return Ok(page);
    }
    let imports = history::list(visit.permit().await?, NoFilter {}, Paging::default()).await?;
    Ok(page.with("Past imports", past(&imports.items)))
}

pub async fn upload(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let file = visit.file.clone().ok_or_else(|| Error::invalid("file", "is required"))?;
    uploads::put(&permit, Upload::Waiting(file));
    Ok(Reply::Done(PATH.into(), "File read. Check the preview."))
}

pub async fn undo(visit: &Visit) -> Result<Reply> {
    history::undo(visit.permit().await?, visit.row()?).await?;
    uploads::discard(&visit.permit().await?);
    Ok(Reply::Done(PATH.into(), "Undone, for the licenses that nothing had touched."))
}

pub async fn start(visit: &Visit) -> Result<Reply> {
    uploads::start(visit.permit().await?, options(&visit.query)?)?;
    Ok(Reply::Done(PATH.into(), "The import has started."))
}

pub async fn discard(visit: &Visit) -> Result<Reply> {
    uploads::discard(&visit.permit().await?);
    Ok(Reply::Done(PATH.into(), "File discarded."))
}
