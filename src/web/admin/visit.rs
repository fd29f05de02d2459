//! One request by a signed-in admin.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{FromRequestParts, Path, Request};
use axum::http::header;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tower_sessions::Session;

use super::blocks::{Block, Page};
use super::routes::Route;
use super::session;
use super::table::{Cell, PAGE_SIZE};
use super::upload::read_form;
use crate::access::{Actor, Need, Permit};
use crate::app::App;
use crate::config::BaseUrl;
use crate::download::Download;
use crate::error::{Error, Result};
use crate::http::came_by_https;
use crate::input::{self, Paging};
use crate::secrets::Secret;
use crate::web::values::Values;

pub struct Visit {
    pub app: App,
    pub actor: Arc<Actor>,
    pub session: Session,
    pub csrf: Secret,
    pub path: String,
    /// The address on which the pages were opened.
    pub origin: BaseUrl,
    pub query: Values,
    /// The posted form.
    pub values: Values,
    pub file: Option<Bytes>,
    /// What the last action left to say.
    pub message: Option<String>,
    route: Route,
    id: Option<String>,
}

/// How an action ends.
pub enum Reply {
    /// Go to this path, and say this there.
    Done(String, &'static str),
    /// For what can be shown only once.
    Show(Page),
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
        let scheme =
            if came_by_https(&parts, &app.config.trusted_proxies) { "https" } else { "http" };
        let text = |name| parts.headers.get(name).and_then(|value| value.to_str().ok());
        let origin = (text(header::ORIGIN).and_then(|origin| origin.parse().ok()))
            .or_else(|| format!("{scheme}://{}", text(header::HOST)?).parse().ok());
        let (values, file) = read_form(&parts, body).await?;
        Ok(Some(Self {
            app: app.clone(),
            actor: Arc::new(actor),
            message: session::take_message(&session).await?,
            session,
            csrf,
            path: parts.uri.path().to_owned(),
            origin: origin.unwrap_or_else(|| app.config.public_url()),
            query: Values::parse(parts.uri.query().unwrap_or_default().as_bytes()),
            values,
            file,
            route,
            id: Path::from_request_parts(&mut parts, &()).await.ok().map(|Path(id)| id),
        }))
    }

    pub async fn permit<N: Need>(&self) -> Result<Permit<N>> {
        let attempt = format!("{} {}", self.route.method(), self.route.path);
        let permit = Permit::request(&self.app, self.actor.clone(), &attempt).await?;
        Ok(permit.because(
            input::parse(self.values.or_null("reason")).map_err(|error| error.at("reason"))?,
        ))
    }

    /// For leaving out what the admin could not use. It grants nothing.
    pub fn may<N: Need>(&self) -> bool {
        N::REQUIREMENT.check(&self.actor).is_ok()
    }

    pub fn id<T: DeserializeOwned>(&self) -> Result<T> {
        input::parse(Value::from(self.id.clone())).map_err(|_| Error::not_found("page"))
    }

    /// The row whose button was pressed.
    pub fn row<T: DeserializeOwned>(&self) -> Result<T> {
        input::parse(self.query.or_null("row")).map_err(|_| Error::not_found("row"))
    }

    pub fn paging(&self) -> Paging {
        let offset = self.query.text("offset").parse::<u32>().unwrap_or(0);
        input::parse(json!({"limit": PAGE_SIZE, "offset": offset})).unwrap_or_default()
    }
}
