//! From a request to a page's handler, and from its error to the error page.

use axum::body::Body;
use axum::extract::{FromRequestParts, Path, Request, State};
use axum::response::{IntoResponse, Redirect, Response};
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::failure;
use super::form::Form;
use super::frame::Frame;
use crate::access::Visitor;
use crate::app::App;
use crate::catalog::profiles::Profile;
use crate::error::{Error, Result};
use crate::http::{read_body, visitor};
use crate::input;

pub struct Visit {
    pub visitor: Visitor,
    pub query: Form,
    /// The way back to the storefront. Links are relative, so they work on any of the server's
    /// addresses and below a proxy's prefix.
    pub root: String,
    subject: Option<String>,
    /// A body cannot be shared between threads, and handlers share their visit.
    body: Mutex<Body>,
}

impl Visit {
    /// The slug or id in the path. A malformed one names no `thing`.
    pub fn subject<T: DeserializeOwned>(&self, thing: &str) -> Result<T> {
        input::parse(Value::from(self.subject.clone())).map_err(|_| Error::not_found(thing))
    }

    pub async fn form(&mut self) -> Result<Form> {
        Ok(Form::parse(&read_body(std::mem::take(self.body.get_mut())).await?))
    }

    /// Where a buyer goes after placing an order.
    pub fn to_order(&self, invoice_id: impl std::fmt::Display) -> Response {
        Redirect::to(&format!("{}order/{invoice_id}", self.root)).into_response()
    }

    pub fn frame(&self, merchant: &Profile) -> Frame {
        Frame::new(&self.visitor.app, &self.root, Some(merchant))
    }
}

pub fn page<F: Future<Output = Result<Response>> + Send + 'static>(
    handler: fn(Visit) -> F,
) -> impl Fn(State<App>, Request) -> BoxFuture<'static, Response> + Clone {
    move |State(app), request| {
        Box::pin(async move {
            let (mut parts, body) = request.into_parts();
            let root = match parts.uri.path().matches('/').count() {
                0 | 1 => "./".into(),
                slashes => "../".repeat(slashes - 1),
            };
            let subject = Path::from_request_parts(&mut parts, &()).await.ok();
            let visit = Visit {
                visitor: visitor(&app, &parts),
                query: Form::parse(parts.uri.query().unwrap_or_default().as_bytes()),
                root: root.clone(),
                subject: subject.map(|Path(text)| text),
                body: Mutex::new(body),
            };
            match handler(visit).await {
                Ok(response) => response,
                Err(error) => failure::show(&app, &root, &error).await,
            }
        })
    }
}
