//! Finding licenses.

use super::prelude::*;
use crate::licensing::License;
use crate::licensing::licenses::{self, LicenseFilter, Status};
use crate::platform::format;
use crate::platform::id::LicenseId;
use crate::transfer::export;

pub fn path(id: LicenseId) -> String {
    format!("/admin/licenses/{id}")
}

pub fn state(visit: &Visit, license: &License) -> Cell {
    let expired = license.is_expired(visit.app.clock.now());
    Cell::status(if expired && license.status == Status::Active {
        "expired"
    } else {
        license.status.as_str()
    })
}

pub fn holder(license: &License) -> String {
    license
        .buyer_email
        .as_deref()
        .map_or_else(|| format!("License {}", format::short_id(license.id)), str::to_owned)
}

pub fn seats(license: &License) -> Cell {
    match i64::from(license.max_machines) {
        0 => Cell::text(license.active_count),
        max => Cell::text(format_args!("{} of {max}", license.active_count)),
    }
}

fn table(visit: &Visit, found: &[License], empty: &'static str) -> Table {
    let rows = found.iter().map(|license| {
        [
            Cell::link(holder(license), path(license.id)),
            Cell::code(&license.product_slug),
            Cell::or(license.policy_slug.as_ref(), "None"),
            seats(license),
            state(visit, license),
            Cell::time(license.issued_at),
        ]
    });
    Table::of(["Holder", "Product", "Tier", "Seats", "Status", "Issued"], empty, rows)
}

/// Not a status, but chosen in the same box.
const RECOVERED: &str = "recovered";

fn filter(visit: &Visit) -> Result<LicenseFilter> {
    let query = &visit.query;
    let is_recovered = query.text("status") == RECOVERED;
    Ok(LicenseFilter {
        status: if is_recovered { None } else { query.optional("status")? },
        recovered: is_recovered.then_some(true),
        product_id: None,
        product_slug: query.optional("product")?,
    })
}

pub async fn export(visit: &Visit) -> Result<Reply> {
    export::licenses(visit.permit().await?, filter(visit)?).await.map(Reply::File)
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let page = licenses::list(visit.permit().await?, filter(visit)?, visit.paging()).await?;
    let statuses = Status::ALL.iter().map(|status| status.as_str()).chain([RECOVERED]);
    let filters = Form::filter(
        &visit.query,
        [Field::any_of("status", "Status", statuses), Field::text("product", "Product slug")],
    );
    let table = table(
        visit,
        &page.items,
        "No licenses here. They appear when someone buys, or when you issue one from a product’s \
         page.",
    );
    Ok(Page::new("Licenses")
        .action(
            true,
            Cell::Post(
                "Export CSV",
                format!("/admin/licenses/export{}", visit.query.link_with("offset", "0")),
            ),
        )
        .action(visit.may::<can::WriteLicenses>(), Cell::Go("Import", "/admin/import".into()))
        .with("", Block::Form(filters))
        .with("", table.paged(visit, &page)))
}
