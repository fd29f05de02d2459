//! From a request to a page's handler, and from its error to the error page.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Path, Request, State};
use axum::http::request::Parts;
use axum::http::{Method, header};
use axum::response::{IntoResponse, Redirect, Response};
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::failure;
use super::form::Form;
use super::frame::Frame;
use super::submission::{self, Submission};
use crate::access::Visitor;
use crate::catalog::profiles::Profile;
use crate::http::{read_body, visitor};
use crate::platform::app::App;
use crate::platform::background::to_the_end;
use crate::platform::error::{Error, Result};
use crate::platform::input::{self, Slug};
use crate::platform::secrets::Secret;
use crate::releases::offers::Downloads;
use crate::releases::{Holder, Os};

pub struct Visit {
    pub visitor: Visitor,
    pub query: Form,
    /// The way back to the storefront. Links are relative, so they work on any of the server's
    /// addresses and below a proxy's prefix.
    pub root: String,
    /// What this very form did when it was sent before, as given to `note_done`.
    pub done_before: Option<String>,
    own_system: Option<Os>,
    subject: Option<String>,
    form: Form,
    submission: Option<Submission>,
}

impl Visit {
    /// The slug or id in the path. A malformed one names no `thing`.
    pub fn subject<T: DeserializeOwned>(&self, thing: &str) -> Result<T> {
        input::field(thing, self.subject.clone()).map_err(|_| Error::not_found(thing))
    }

    pub fn form(&mut self) -> Form {
        std::mem::take(&mut self.form)
    }

    /// For an action that places no order, so that a repeat of its form can say the same.
    pub async fn note_done(&self, message: &str) {
        if let (Some(sent), None) = (&self.submission, &self.done_before) {
            submission::note(&self.visitor.app, &sent.reply, message.to_owned()).await;
        }
    }

    /// Where a buyer goes after placing an order.
    pub fn to_order(&self, invoice_id: impl std::fmt::Display) -> Response {
        Redirect::to(&format!("{}order/{invoice_id}", self.root)).into_response()
    }

    /// Without a key, the public ones.
    pub async fn downloads(&self, product: &Slug, key: Option<&Secret>) -> Result<Downloads> {
        let holder = Holder { visitor: self.visitor.clone(), key: key.cloned() };
        Downloads::for_page(holder, product.clone(), self.own_system).await
    }

    pub fn frame(&self, merchant: &Profile) -> Frame {
        Frame::new(&self.visitor.app, &self.root, Some(merchant))
    }
}

/// Boxed, so that what surrounds it is compiled once, and not for each page.
type Handler = Arc<dyn Fn(Visit) -> BoxFuture<'static, Result<Response>> + Send + Sync>;

pub fn page<F: Future<Output = Result<Response>> + Send + 'static>(
    handler: fn(Visit) -> F,
) -> impl Fn(State<App>, Request) -> BoxFuture<'static, Response> + Clone {
    serve(Arc::new(move |visit| Box::pin(handler(visit))))
}

fn serve(handler: Handler) -> impl Fn(State<App>, Request) -> BoxFuture<'static, Response> + Clone {
    move |State(app), request| {
        let handler = handler.clone();
        Box::pin(async move {
            let (mut parts, body) = request.into_parts();
            let root = match parts.uri.path().matches('/').count() {
                0 | 1 => "./".into(),
                slashes => "../".repeat(slashes - 1),
            };
            let answer = async {
                let subject = Path::from_request_parts(&mut parts, &()).await.ok();
                let form = match parts.method {
                    Method::POST => Form::parse(&read_body(body).await?),
                    _ => Form::default(),
                };
                let visit = Visit {
                    visitor: visitor(&app, &parts),
                    query: Form::of_query(parts.uri.query().unwrap_or_default()),
                    root: root.clone(),
                    done_before: None,
                    own_system: (parts.headers.get(header::USER_AGENT))
                        .and_then(|agent| Os::of_browser(agent.to_str().ok()?)),
                    subject: subject.map(|Path(text)| text),
                    submission: Submission::of(None, parts.uri.path(), &form, &[])
                        .filter(|_| !is_from_another_site(&parts)),
                    form,
                };
                once(visit, handler).await
            };
            match answer.await {
                Ok(response) => response,
                Err(error) => failure::show(&app, &root, &error).await,
            }
        })
    }
}

/// A form that has placed an order leads to that order again.
async fn once(mut visit: Visit, handler: Handler) -> Result<Response> {
    let Some(sent) = visit.submission.clone() else { return handler(visit).await };
    // A second click drops the first request, whose turn must last until its order is stored.
    to_the_end(async move {
        let app = visit.visitor.app.clone();
        let _lock = sent.answer.lock(&app).await;
        let answer: Value = submission::recall(&app, &sent.answer).await?.unwrap_or_default();
        if let Some(invoice_id) = answer["invoice_id"].as_str() {
            return Ok(visit.to_order(invoice_id));
        }
        visit.done_before = submission::recall(&app, &sent.reply).await?;
        visit.visitor.idempotency_key = Some(sent.answer);
        handler(visit).await
    })
    .await
}

/// A seller may copy our form to their own site, token and all. Every buyer there then has the same
/// token, and must not get another's order.
fn is_from_another_site(parts: &Parts) -> bool {
    let text = |name: &str| parts.headers.get(name).and_then(|value| value.to_str().ok());
    if let Some(site) = text("sec-fetch-site") {
        return matches!(site, "cross-site" | "same-site");
    }
    // Over plain HTTP there is only this. Our own pages send `null`, as they name no referrer.
    let origin = text(header::ORIGIN.as_str()).and_then(|origin| origin.split_once("://"));
    origin.is_some_and(|(_, host)| Some(host) != text(header::HOST.as_str()))
}
