//! Uploading another shop's CSV file: the file, then a preview, then the import's progress.

use std::sync::atomic::Ordering::Relaxed;

use super::prelude::*;
use crate::platform::error::{Error, Kind};
use crate::platform::format;
use crate::transfer::sheet::columns::{self, NO_COLUMN};
use crate::transfer::sheet::{self, DateOrder, File, ImportOptions, Report};
use crate::transfer::uploads::{self, Upload};
use crate::web::failure;
use crate::web::values::Values;

const PATH: &str = "/admin/import";
const TITLE: &str = "Import licenses";
const LABELS: [&str; columns::Field::ALL.len()] = [
    "Key column",
    "E-mail column",
    "Name column",
    "Product column",
    "Tier column",
    "Status column",
    "Issue date column",
    "Expiry column",
    "Seats column",
    "Note column",
    "Paid value column",
];

fn options(values: &Values) -> Result<ImportOptions> {
    let column = |field: &columns::Field| Some((*field, values.filled(field.as_str())?.to_owned()));
    Ok(ImportOptions {
        product_slug: values.optional("product_slug")?,
        policy_slug: values.optional("policy_slug")?,
        columns: Some(columns::Field::ALL.iter().filter_map(column).collect()),
        date_order: values.optional("date_order")?,
        encoding: values.optional("encoding")?,
    })
}

fn choices(visit: &Visit, header: &[String], report: Option<&Report>) -> Form {
    let orders = [
        ("", "As the file shows"),
        (DateOrder::DayFirst.as_str(), "31/01/2030"),
        (DateOrder::MonthFirst.as_str(), "01/31/2030"),
    ];
    let general = [
        Field::text("product_slug", "Product slug").hint("For rows that name none."),
        Field::text("policy_slug", "Tier slug").hint("Likewise. Empty is the default tier."),
        Field::select("date_order", "Dates", orders),
        Field::text("encoding", "Encoding").hint("Such as windows-1252, if it is not Unicode."),
    ];
    let mapping = columns::Field::ALL.iter().zip(LABELS).map(|(field, label)| {
        let found = report
            .and_then(|report| report.columns.get(field))
            .filter(|_| !visit.query.is_on(field.as_str()));
        let usual = (
            String::new(),
            found.map_or("By its usual name".into(), |name| format!("Found: {name}")),
        );
        let named =
            header.iter().filter(|name| !name.is_empty()).map(|name| (name.clone(), name.clone()));
        Field::select(
            field.as_str(),
            label,
            [usual, (NO_COLUMN.into(), "Leave out".into())].into_iter().chain(named),
        )
    });
    Form {
        submit: "Preview again",
        ..Form::filter(&visit.query, general.into_iter().chain(mapping))
    }
}

fn findings(page: Page, report: &Report) -> Page {
    let problems = report
        .problems
        .iter()
        .map(|it| [Cell::text(it.line), Cell::Text(format::sentence(&it.problem))]);
    let sample = report.sample.iter().map(|it| {
        [
            Cell::or(it.buyer_email.as_ref(), "Anonymous"),
            Cell::code(&it.product_slug),
            Cell::or(it.policy_slug.as_ref(), "None"),
            Cell::status(it.status),
            Cell::text(it.max_machines),
            Cell::time(it.expires_at),
        ]
    });
    let page = page.with(
        "",
        Block::Facts(vec![
            ("New licenses", Cell::text(report.new_licenses)),
            ("Already here", Cell::text(report.already_here)),
            ("Bad rows", Cell::text(report.bad_rows)),
            (
                "Ignored columns",
                Cell::or(
                    Some(report.ignored_columns.join(", ")).filter(|names| !names.is_empty()),
                    "None",
                ),
            ),
        ]),
    );
    if report.bad_rows > 0 {
        return page.with("To mend first", Table::of(["Line", "Problem"], "", problems).whole());
    }
    page.with(
        "The first of them",
        Table::of(
            ["Holder", "Product", "Tier", "Status", "Seats", "Expires"],
            "There is nothing new.",
            sample,
        )
        .whole(),
    )
}

async fn preview(visit: &Visit, file: File) -> Result<Page> {
    let chosen = options(&visit.query);
    let header = sheet::header(&file, &chosen.clone().unwrap_or_default());
    let report = async { sheet::preview(visit.permit().await?, file, chosen?).await }.await;
    let page = Page::new(TITLE).lead("Nothing is written yet.");
    let another = Cell::Post("Choose another file", format!("{PATH}/discard"));
    let page = match &report {
        Ok(report) => {
            let start =
                Cell::Post("Import", format!("{PATH}/start{}", visit.query.link_with("row", "")));
            findings(
                page.action(report.bad_rows == 0 && report.new_licenses > 0, start)
                    .action(true, another),
                report,
            )
        }
        Err(error) if error.kind == Kind::BadRequest => {
            page.action(true, another).notice(Some(failure::explain(error)))
        }
        Err(error) => return Err(error.clone()),
    };
    Ok(page
        .with("How the file is read", Block::Form(choices(visit, &header, report.as_ref().ok()))))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let page = Page::new(TITLE);
    let page = match uploads::current(&visit.permit().await?) {
        Some(Upload::Waiting(file)) => return preview(visit, file).await,
        Some(Upload::Running(progress)) => {
            let (done, total) = (progress.done.load(Relaxed), progress.total.load(Relaxed));
            let lead = if total == 0 {
                "Checking the rows.".into()
            } else {
                format!("Writing {done} of {total}.")
            };
            return Ok(Page { is_live: true, ..page.lead(lead) });
        }
        Some(Upload::Ended(Ok(report))) => page.lead(format_args!(
            "Imported: {}. Already here: {}.",
            report.new_licenses, report.already_here
        )),
        Some(Upload::Ended(Err(error))) => page.notice(Some(failure::explain(&error))),
        None => page.lead("Bring customers from another shop. Their old keys then validate here."),
    };
    let file = Field::file("file", "CSV file").hint("With a header line, and up to 64 MiB.");
    Ok(page.with("", Block::Form(Form::new(PATH, "Preview", [file]))))
}

pub async fn upload(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let file = visit.file.as_deref().ok_or_else(|| Error::invalid("file", "is required"))?;
    uploads::put(&permit, Upload::Waiting(file.into()));
    Ok(Reply::Done(PATH.into(), "File read. Check the preview."))
}

pub async fn start(visit: &Visit) -> Result<Reply> {
    uploads::start(visit.permit().await?, options(&visit.query)?)?;
    Ok(Reply::Done(PATH.into(), "The import has started."))
}

pub async fn discard(visit: &Visit) -> Result<Reply> {
    uploads::discard(&visit.permit().await?);
    Ok(Reply::Done(PATH.into(), "File discarded."))
}
