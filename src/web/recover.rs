//! Getting a lost key back.

use askama::Template;
use axum::response::Response;

use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use crate::billing::orders::recovery::{self, MailRecovery, Recovery};
use crate::catalog::shop;
use crate::outbox::mail;
use crate::platform::error::{Error, Result};
use crate::platform::id::InvoiceId;
use crate::platform::input;

#[derive(Template)]
#[template(path = "shop/recover.html")]
struct RecoverPage<'a> {
    frame: &'a Frame,
    form: &'a Form,
    problem: Option<String>,
    sends_mail: bool,
    mailed: bool,
}

#[derive(Template)]
#[template(path = "shop/recovered.html")]
struct RecoveredPage<'a> {
    frame: &'a Frame,
    key: &'a str,
}

pub async fn show(visit: Visit) -> Result<Response> {
    ask(&visit, &Form::default(), false).await
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let (form, visitor) = (visit.form(), visit.visitor.clone());
    let recovered = async {
        if form.filled("order").is_none() && mail::is_on(&visitor.app).await? {
            let by_mail = MailRecovery { email: form.get("email")? };
            return recovery::recover_by_mail(visitor, by_mail).await.map(|_| None);
        }
        let invoice_id = order_id_in(form.text("order"))?.to_string();
        let by_order = Recovery { invoice_id, email: form.get("email")? };
        recovery::recover(visitor, by_order).await.map(Some)
    };
    match recovered.await {
        Ok(Some(found)) => {
            let frame = visit.frame(&shop::owner(&visit.visitor.app).await?);
            Ok(frame.render(&RecoveredPage { frame: &frame, key: found.license_key.expose() }))
        }
        Ok(None) => ask(&visit, &form, true).await,
        Err(error) => ask(&visit, &form.refused(error), false).await,
    }
}

async fn ask(visit: &Visit, form: &Form, mailed: bool) -> Result<Response> {
    let frame = visit.frame(&shop::owner(&visit.visitor.app).await?);
    let sends_mail = mail::is_on(&visit.visitor.app).await?;
    let problem = form.problem_outside(&["order", "email"]);
    Ok(form.answer(frame.render(&RecoverPage { frame: &frame, form, problem, sends_mail, mailed })))
}

/// Finds the id in whatever was pasted: the id alone, a link, or a sentence with the link in it.
fn order_id_in(text: &str) -> Result<InvoiceId> {
    (text.replace(input::is_invisible, "").rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '-'))
        .find_map(|word| word.parse().ok())
        .ok_or_else(|| {
            Error::invalid("order", "paste the whole order link, or the long id at its end")
        })
}
