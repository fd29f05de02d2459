//! The search box. It posts, so that a key or an address stays out of the browser's history.

use super::customer;
use super::prelude::*;
use crate::customers::search::{self, CustomerSearch};

fn page(visit: &Visit) -> Page {
    let hint = "A key, an order’s link or reference, an invoice’s number or a fingerprint. Or the \
                start of an e-mail address, a company or a machine’s name.";
    let field = Field::text("q", "What the buyer gave you").value(visit.values.text("q"));
    let field = field.required().hint(hint);
    Page::new("Find a customer")
        .with("", Block::Form(Form::new("/admin/search", "Search", [field])))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    visit.permit::<can::ReadLicenses>().await.map(|_| page(visit))
}

pub async fn search(visit: &Visit) -> Result<Reply> {
    let query = CustomerSearch { query: visit.values.secret("q") };
    let found = search::search(visit.permit().await?, query).await?.customers;
    if let [only] = &found[..] {
        return Ok(Reply::Done(customer::path(only.customer_id), "One customer matches."));
    }
    let rows = found.iter().map(|it| {
        [
            Cell::link(
                it.buyer_email.as_deref().unwrap_or("Anonymous"),
                customer::path(it.customer_id),
            ),
            Cell::code(&it.product_slug),
            Cell::status(it.matched_by),
            Cell::or(it.name.as_ref(), "None"),
        ]
    });
    let table = Table::of(
        ["Customer", "Product", "Found by", "Company or machine"],
        "Nobody matches.",
        rows,
    );
    Ok(Reply::Show(page(visit).with("Results", table.whole())))
}
