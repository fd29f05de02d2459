//! A subscription's renewal link. Mail scanners and readers of events open it too.

use askama::Template;
use axum::response::Response;

use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use crate::billing::renewal::{self, Link};
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::money::{Amount, ProviderKind};

#[derive(Template)]
#[template(path = "shop/renew.html")]
struct RenewPage<'a> {
    frame: &'a Frame,
    link: &'a Link,
    form: &'a Form,
}

async fn look(visit: &Visit) -> Result<Link> {
    renewal::link(&visit.visitor, visit.subject("renewal link")?).await
}

fn render(visit: &Visit, link: &Link, form: &Form) -> Response {
    let frame = visit.frame(&link.seller);
    form.answer(frame.render(&RenewPage { frame: &frame, link, form }))
}

/// For `HEAD`, which makes no invoice.
pub async fn peek(visit: Visit) -> Result<Response> {
    Ok(render(&visit, &look(&visit).await?, &Form::default()))
}

pub async fn open(visit: Visit) -> Result<Response> {
    let link = look(&visit).await?;
    if link.is_confirming || link.offer.listed_value == Amount::ZERO {
        return Ok(render(&visit, &link, &Form::default()));
    }
    let (token, provider) =
        (visit.subject("renewal link")?, ProviderKind::named(visit.query.text("provider")));
    let started = renewal::by_link(visit.visitor.clone(), token, None, provider).await?;
    Ok(visit.to_order(started.invoice_id))
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let (token, form) = (visit.subject("renewal link")?, visit.form());
    let key = Some(form.secret("license_key"));
    match renewal::by_link(visit.visitor.clone(), token, key, None).await {
        Ok(started) => Ok(visit.to_order(started.invoice_id)),
        Err(error) => Ok(render(&visit, &look(&visit).await?, &form.refused(error))),
    }
}
