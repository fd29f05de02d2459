//! A buyer's invoices and credit notes.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use super::form::Form;
use super::frame::Frame;
use super::values::Values;
use super::visit::Visit;
use crate::billing::documents::{self, Business, Document};
use crate::billing::orders::buyer::{self, BuyerOrder};
use crate::platform::error::{Error, Result};
use crate::platform::format;

#[derive(Template)]
#[template(path = "shop/invoices.html")]
struct InvoicesPage<'a> {
    frame: &'a Frame,
    order: &'a BuyerOrder,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "shop/document.html")]
struct DocumentPage<'a> {
    frame: &'a Frame,
    document: &'a Document,
    /// Whether it was reached from an order's list.
    has_list: bool,
}

/// `None` if all three fields are empty.
pub fn business(values: &Values) -> Result<Option<Business>> {
    let (address, tax_number) = (values.optional("address")?, values.optional("tax_number")?);
    match values.optional("company")? {
        Some(company) => Ok(Some(Business { company, address, tax_number })),
        None if address.is_none() && tax_number.is_none() => Ok(None),
        None => Err(lacks_company()),
    }
}

pub fn lacks_company() -> Error {
    Error::invalid("company", "an invoice needs the company’s name, or your own")
}

pub fn print(frame: Frame, all: &[Document], id: &str, has_list: bool) -> Result<Response> {
    let document = all.iter().find(|it| it.id.to_string() == id);
    let document = document.ok_or_else(|| Error::not_found("invoice"))?;
    let frame = &Frame { seller: document.contents.seller.company.to_string(), ..frame };
    Ok(frame.render(&DocumentPage { frame, document, has_list }))
}

pub async fn show(visit: Visit) -> Result<Response> {
    let order = buyer::view(visit.visitor.clone(), visit.subject("order")?).await?;
    let frame = visit.frame(&order.profile);
    if let Some(id) = visit.query.filled("document") {
        return print(frame, &order.documents, id, true);
    }
    let given = order.business.iter().flat_map(|Business { company, address, tax_number }| {
        let [address, tax_number] = [address.as_deref(), tax_number.as_deref()];
        [("company", Some(&**company)), ("address", address), ("tax_number", tax_number)]
    });
    let given = given.filter_map(|(name, text)| Some((name.to_owned(), text?.to_owned())));
    let form = Form::of(Values(given.collect()));
    Ok(frame.render(&InvoicesPage { frame: &frame, order: &order, form: &form }))
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let (invoice_id, form) = (visit.subject("order")?, visit.form());
    let asked = async {
        let business = business(&form)?.ok_or_else(lacks_company)?;
        documents::ask(visit.visitor.clone(), invoice_id, business).await
    };
    let error = match asked.await {
        Ok(order) => {
            let newest = order.documents.iter().rfind(|it| it.kind == documents::Kind::Invoice);
            let query = newest.map(|it| format!("?document={}", it.id)).unwrap_or_default();
            return Ok(Redirect::to(&format!("invoice{query}")).into_response());
        }
        Err(error) => error,
    };
    let (order, form) =
        (buyer::view(visit.visitor.clone(), invoice_id).await?, form.refused(error));
    let frame = visit.frame(&order.profile);
    Ok(form.answer(frame.render(&InvoicesPage { frame: &frame, order: &order, form: &form })))
}
