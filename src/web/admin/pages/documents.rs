//! Invoices and credit notes.

use super::prelude::*;
use crate::billing::documents::{self, Document, DocumentFilter, NewDocument};
use crate::billing::orders::{AdminOrder, OrderStatus};
use crate::platform::clock::DAY;
use crate::platform::format;
use crate::transfer::export;
use crate::web::documents::{business, lacks_company};

pub fn table(documents: &[Document]) -> Table {
    let rows = documents.iter().map(|it| {
        let (sums, currency) = (it.contents.sums, it.contents.currency);
        [
            Cell::link(it.title(), format_args!("/admin/documents/{}", it.id)),
            Cell::Quiet(it.role().into()),
            Cell::text(&it.contents.buyer.company),
            Cell::text(format::sum(sums.total_value, currency)),
            Cell::text(format::sum(sums.tax_value, currency)),
            Cell::text(format::day(it.issued_at)),
        ]
    });
    let empty = "None here. A buyer gets one by giving a company, at checkout or afterwards.";
    Table::of(["Document", "State", "To", "Total", "Tax in it", "Issued (UTC)"], empty, rows)
}

fn filter(Visit { query, .. }: &Visit) -> Result<DocumentFilter> {
    Ok(DocumentFilter {
        order_ref: None,
        since: query.date("since", None)?.map(|end| end + 1 - DAY),
        until: query.date("until", None)?.map(|end| end + 1),
    })
}

pub async fn export(visit: &Visit) -> Result<Reply> {
    export::documents(visit.permit().await?, filter(visit)?).await.map(Reply::File)
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let page = documents::list(visit.permit().await?, filter(visit)?, visit.paging()).await?;
    let export = format!("/admin/documents/export{}", visit.query.link_with("offset", "0"));
    let filters = [Field::date("since", "From", None), Field::date("until", "Up to", None)];
    Ok(Page::new("Invoices")
        .lead("Your legal details and your tax rate come from your profile, under Providers.")
        .action(true, Cell::Post("Export CSV", export))
        .with("", Block::Form(Form::filter(&visit.query, filters)))
        .with("", table(&page.items).paged(visit, &page)))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let document = documents::get(visit.permit().await?, visit.id()?).await?;
    Ok(Page::new(document.title())
        .narrow()
        .action(true, super::orders::link(document.order_ref))
        .action(true, Cell::Print)
        .with("", Block::Document(document.into())))
}

/// Adds an order's documents, and the form that issues one.
pub fn of_order(visit: &Visit, mut page: Page, shown: &AdminOrder) -> Page {
    let AdminOrder { order, business, documents, .. } = shown;
    if !documents.is_empty() {
        page = page.with("Invoices", table(documents).whole());
    }
    let it = business.as_ref();
    let fields = [
        Field::text("company", "Company").values(it.map(|it| &it.company)).required(),
        Field::text("tax_number", "Tax number").values(it.and_then(|it| it.tax_number.as_ref())),
        Field::lines("address", "Address").values(it.and_then(|it| it.address.as_ref())),
        Field::text("tax_rate", "Tax rate").hint("In percent, for this order. Empty keeps it."),
    ];
    let form =
        Form::new(format!("/admin/orders/{}/invoice", order.order_ref), "Issue invoice", fields);
    let has_money = order.status == OrderStatus::Settled && order.refundable() > 0;
    let title = if documents.is_empty() { "Invoice" } else { "Correct the invoice" };
    page.form_if(has_money && visit.may::<can::WriteOrders>(), title, form)
}

pub async fn issue(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let business = business(&visit.values)?.ok_or_else(lacks_company)?;
    let new = NewDocument { business, tax_rate: visit.values.basis_points("tax_rate")? };
    let order_ref = documents::issue(permit, visit.id()?, new).await?.order.order_ref;
    Ok(Reply::Done(format!("/admin/orders/{order_ref}"), "The newest invoice has these details."))
}
