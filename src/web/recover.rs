//! Getting a lost key back.

use askama::Template;
use axum::response::Response;
use serde_json::json;

use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use crate::catalog::shop;
use crate::error::{Error, Result};
use crate::id::InvoiceId;
use crate::input;
use crate::sales::buyer;

#[derive(Template)]
#[template(path = "shop/recover.html")]
struct RecoverPage<'a> {
    frame: &'a Frame,
    form: &'a Form,
    problem: Option<String>,
}

#[derive(Template)]
#[template(path = "shop/recovered.html")]
struct RecoveredPage<'a> {
    frame: &'a Frame,
    key: &'a str,
}

pub async fn show(visit: Visit) -> Result<Response> {
    let owner = shop::owner(&visit.visitor.app).await?;
    Ok(ask(&visit.frame(&owner), &Form::default()))
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let form = visit.form().await?;
    let owner = shop::owner(&visit.visitor.app).await?;
    let frame = visit.frame(&owner);
    let recovered = async {
        let invoice_id = order_id_in(form.text("order"))?;
        let recovery = json!({"invoice_id": invoice_id, "email": form.text("email")});
        buyer::recover(visit.visitor, input::parse(recovery)?).await
    };
    Ok(match recovered.await {
        Ok(found) => {
            frame.render(&RecoveredPage { frame: &frame, key: found.license_key.expose() })
        }
        Err(error) => ask(&frame, &form.refused(error)),
    })
}

fn ask(frame: &Frame, form: &Form) -> Response {
    let problem = form.problem_outside(&["order", "email"]);
    form.answer(frame.render(&RecoverPage { frame, form, problem }))
}

/// Finds the id in whatever was pasted: the id alone, a link, or a sentence with the link in it.
fn order_id_in(text: &str) -> Result<InvoiceId> {
    (text.replace(input::is_invisible, "").rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '-'))
        .find_map(|word| word.parse().ok())
        .ok_or_else(|| {
            Error::invalid("order", "paste the whole order link, or the long id at its end")
        })
}
