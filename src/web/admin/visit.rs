//! One request by a signed-in admin.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{FromRequestParts, Path, Request};
use axum::http::{Method, header};
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;
use tower_sessions::Session;

use super::blocks::{Block, Page};
use super::once::Repeat;
use super::routes::Route;
use super::session;
use super::table::{Cell, PAGE_SIZE};
use super::upload::{LargeFile, Posted, read_form};
use crate::access::idempotency::IdempotencyKey;
use crate::access::{Actor, Need, Permit};
use crate::catalog::preferences::Preferences;
use crate::http::requested_origin;
use crate::platform::app::App;
use crate::platform::clock::TimeZone;
use crate::platform::config::BaseUrl;
use crate::platform::db::Snapshot;
use crate::platform::download::Download;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::input::{self, Paging, Patch};
use crate::platform::secrets::Secret;
use crate::web::submission::Submission;
use crate::web::values::Values;

pub struct Visit {
    pub app: App,
    pub actor: Arc<Actor>,
    pub session: Session,
    pub csrf: Secret,
    pub path: String,
    /// The address on which the pages were opened.
    pub origin: BaseUrl,
    pub zone: TimeZone,
    pub query: Values,
    /// The posted form. On an edit form, a field that was left alone has its present value.
    pub values: Values,
    pub file: Option<Bytes>,
    pub large_file: LargeFile,
    /// What the last action left to say.
    pub message: Option<String>,
    pub submission: Option<Submission>,
    /// The fields of an edit form that the person left alone.
    pub(super) untouched: BTreeSet<String>,
    /// The record as it was when the edit form was compared with it.
    pub precondition: Option<Snapshot>,
    route: Route,
    id: Option<String>,
}

/// How an action ends.
pub enum Reply {
    /// Go to this path, and say this there.
    Done(String, &'static str),
    /// The same, for a form's second sending.
    DoneBefore(String, String),
    /// For what can be shown only once.
    Show(Page),
    /// The form again, to be corrected.
    Refused(Page, Error),
    File(Download),
    SignedOut,
}

impl Reply {
    pub fn secret(title: &str, label: &str, secret: &Secret, next: Cell) -> Self {
        let page =
            Page::new(title).action(true, next).with(label, Block::Code(secret.expose().into()));
        Self::Show(page.note("Copy it now. It is not shown again."))
    }
}

impl Visit {
    /// `None` without a live session.
    pub async fn begin(app: &App, route: Route, request: Request) -> Result<Option<Self>> {
        let (mut parts, body) = request.into_parts();
        let session = parts
            .extensions
            .get::<Session>()
            .cloned()
            .ok_or_else(|| Error::internal("no session layer"))?;
        let Some((actor, csrf)) = session::resume(app, &parts, &session).await? else {
            return Ok(None);
        };
        let origin = (parts.headers.get(header::ORIGIN))
            .and_then(|origin| origin.to_str().ok()?.parse().ok())
            .or_else(|| requested_origin(&parts, &app.config));
        let Posted { values, file, large_file } = read_form(&parts, body).await?;
        let (address, bytes) = (parts.uri.to_string(), file.as_deref().unwrap_or_default());
        let submission = match route.repeat {
            Repeat::ActsAgain => None,
            _ => Submission::of(Some(&actor.hash), &address, &values, bytes),
        };
        let message = match parts.method {
            Method::HEAD => None,
            _ => session::take_message(&session).await?,
        };
        Ok(Some(Self {
            app: app.clone(),
            actor: Arc::new(actor),
            message,
            session,
            csrf,
            path: parts.uri.path().to_owned(),
            origin: origin.unwrap_or_else(|| app.config.public_url()),
            zone: app.read(Preferences::load).await?.time_zone,
            query: Values::parse(parts.uri.query().unwrap_or_default().as_bytes()),
            values,
            file,
            large_file,
            submission,
            untouched: BTreeSet::new(),
            precondition: None,
            route,
            id: Path::from_request_parts(&mut parts, &()).await.ok().map(|Path(id)| id),
        }))
    }

    pub fn permit<N: Need>(&self) -> BoxFuture<'_, Result<Permit<N>>> {
        Box::pin(async {
            let permit = Permit::request(&self.app, self.actor.clone(), &self.attempt()).await?;
            let permit = permit.because(self.values.optional("reason")?);
            Ok(permit.remembering(self.idempotency_key()).provided(self.precondition.clone()))
        })
    }

    fn attempt(&self) -> String {
        format!("{} {}", self.route.method(), self.route.path)
    }

    fn idempotency_key(&self) -> Option<IdempotencyKey> {
        self.submission.as_ref().filter(|_| !self.is_edit()).map(|sent| sent.answer.clone())
    }

    pub fn is_edit(&self) -> bool {
        self.values.is_on("baseline")
    }

    /// A field of an edit: `value`, or "keep" if the person left the form's field `name` alone.
    pub fn changed<T, F: From<T> + Default>(&self, name: &str, value: T) -> F {
        if self.untouched.contains(name) { F::default() } else { value.into() }
    }

    /// Whether the form has this field, and the person has changed it.
    pub fn has_changed(&self, name: &str) -> bool {
        !self.values.all(name).is_empty() && !self.untouched.contains(name)
    }

    /// For optional text, which an empty field clears.
    pub fn patch<T: DeserializeOwned>(&self, name: &str) -> Result<Patch<T>> {
        Ok(if self.has_changed(name) { self.values.optional(name)?.into() } else { Patch::Keep })
    }

    /// Shows the posted form again on its `page`, if the error is one that the admin can mend.
    pub async fn refusal(
        &self,
        page: impl Future<Output = Result<Page>>,
        error: Error,
    ) -> Result<Reply> {
        use Kind::{BadRequest, Conflict, NotConfigured, TierCap, TooLarge, Upstream};
        if !matches!(
            error.kind,
            BadRequest | TooLarge | TierCap | Conflict | Upstream | NotConfigured
        ) {
            return Err(error);
        }
        Ok(Reply::Refused(page.await?.refused(&self.path, &self.values, &error), error))
    }

    /// For leaving out what the admin could not use. It grants nothing.
    pub fn may<N: Need>(&self) -> bool {
        N::REQUIREMENT.check(&self.actor).is_ok()
    }

    pub fn id<T: DeserializeOwned>(&self) -> Result<T> {
        input::field("id", self.id.clone()).map_err(|_| Error::not_found("page"))
    }

    /// The row whose button was pressed.
    pub fn row<T: DeserializeOwned>(&self) -> Result<T> {
        self.query.get("row").map_err(|_| Error::not_found("row"))
    }

    pub fn paging(&self) -> Paging {
        let offset = self.query.text("offset").parse::<u32>().unwrap_or(0);
        Paging::new(PAGE_SIZE, offset.into())
    }
}
