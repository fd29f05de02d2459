//! Signing in and out, and what the session cookie stands for.

use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, Uri, header};
use axum::response::{AppendHeaders, IntoResponse, Redirect, Response};
use tower_sessions::Session;
use tower_sessions::cookie::Cookie;

use super::blocks::{Block, Page};
use super::fields::{Field, Form};
use super::layout;
use super::visit::{Reply, Visit};
use crate::access::Actor;
use crate::access::sign_in::{self, Pass, SignIn};
use crate::http::{read_body, visitor};
use crate::platform::app::App;
use crate::platform::clock::DAY;
use crate::platform::error::{Error, Result};
use crate::platform::secrets::Secret;
use crate::web::failure;
use crate::web::values::Values;

pub const SIGN_IN: &str = "/admin/sign-in";
/// The sign-in form's CSRF token is a cookie, so that a stranger's visit stores nothing.
const FORM_COOKIE: &str = "keysat_form";
const BROWSER_COOKIE: &str = "keysat_browser";

impl From<tower_sessions::session::Error> for Error {
    fn from(cause: tower_sessions::session::Error) -> Self {
        Self::internal(cause)
    }
}

fn cookie(headers: &HeaderMap, name: &str) -> Option<Secret> {
    let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
    let found =
        lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == name)?;
    let is_ours = !found.value().is_empty()
        && found.value().bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    is_ours.then(|| found.value().to_owned().into())
}

fn set_cookie(name: &str, value: &Secret) -> AppendHeaders<[(header::HeaderName, String); 1]> {
    let line = format!(
        "{name}={}; Path={SIGN_IN}; HttpOnly; SameSite=Lax; Max-Age={}",
        value.expose(),
        365 * DAY
    );
    AppendHeaders([(header::SET_COOKIE, line)])
}

pub fn check_token(expected: &Secret, values: &Values) -> Result<()> {
    if expected.matches(&values.secret("csrf")) {
        return Ok(());
    }
    Err(Error::forbidden(
        "this form has expired or came from another site; reload the page and try again",
    ))
}

/// The signed-in admin and their CSRF token. A `HEAD` neither prolongs a session nor ends it.
pub async fn resume(
    app: &App,
    parts: &Parts,
    session: &Session,
) -> Result<Option<(Actor, Secret)>> {
    let (Some(mut pass), Some(csrf)) =
        (session.get::<Pass>("pass").await?, session.get("csrf").await?)
    else {
        return Ok(None);
    };
    let actor = pass.actor(&visitor(app, parts)).await?;
    match actor {
        _ if parts.method == Method::HEAD => {}
        Some(_) => session.insert("pass", pass).await?,
        None => session.flush().await?,
    }
    Ok(actor.map(|actor| (actor, csrf)))
}

pub async fn leave_message(session: &Session, message: &str) -> Result<()> {
    Ok(session.insert("message", message).await?)
}

pub async fn take_message(session: &Session) -> Result<Option<String>> {
    // Removing marks the session as changed even if there is nothing to remove.
    match session.get_value("message").await? {
        Some(_) => Ok(session.remove("message").await?),
        None => Ok(None),
    }
}

/// Only a link to grant a scope is followed after the sign-in, so no link can lead elsewhere.
fn onward(link: &str) -> Option<&str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"?=:_".contains(&byte);
    link.strip_prefix("/admin/grant/")?.bytes().all(is_plain).then_some(link)
}

pub fn sign_in_for(page: &Uri) -> String {
    let link = page.path_and_query().map(|it| it.as_str().replace("%3A", ":")).unwrap_or_default();
    onward(&link).map_or(SIGN_IN.into(), |link| format!("{SIGN_IN}?next={link}"))
}

pub async fn show(State(app): State<App>, uri: Uri, headers: HeaderMap) -> Response {
    let query = Values::parse(uri.query().unwrap_or_default().as_bytes());
    form(&app, &headers, query.text("next"), None).await
}

async fn form(
    app: &App,
    headers: &HeaderMap,
    next: &str,
    refused: Option<(&Values, &Error)>,
) -> Response {
    let token = cookie(headers, FORM_COOKIE).unwrap_or_else(|| Secret::generate(""));
    let fields = [
        Field::text("name", "Name").value("admin").required().autocomplete("username"),
        Field::password("password", "Password").autocomplete("current-password"),
        Field::text("code", "Authenticator code")
            .hint("Only if you use two-step sign-in.")
            .autocomplete("one-time-code"),
    ];
    let fields = fields.into_iter().chain(onward(next).map(|link| Field::hidden("next", link)));
    let mut page = Page::new("Sign in").narrow();
    if sign_in::has_owner(app).await.is_ok_and(|exists| !exists) {
        page = page
            .with("Set a password first", Block::Code("keysat set-password".into()))
            .note("Run this on the server, then sign in as admin.");
    }
    page = page.with("", Block::Form(Form::new(SIGN_IN, "Sign in", fields)));
    let response = match refused {
        Some((values, error)) => failure::mark(
            layout::render_outside(app, &token, page.refused(SIGN_IN, values, error)),
            error,
        ),
        None => layout::render_outside(app, &token, page),
    };
    (set_cookie(FORM_COOKIE, &token), response).into_response()
}

pub async fn submit(State(app): State<App>, session: Session, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let values = Values::parse(&read_body(body).await.unwrap_or_default());
    match enter(&app, &parts, &session, &values).await {
        Ok(browser_token) => {
            let next = Redirect::to(onward(values.text("next")).unwrap_or("/admin/"));
            (set_cookie(BROWSER_COOKIE, &browser_token), next).into_response()
        }
        Err(error) => {
            form(&app, &parts.headers, values.text("next"), Some((&values, &error))).await
        }
    }
}

async fn enter(app: &App, parts: &Parts, session: &Session, values: &Values) -> Result<Secret> {
    check_token(
        &cookie(&parts.headers, FORM_COOKIE).unwrap_or_else(|| Secret::generate("")),
        values,
    )?;
    let attempt = SignIn {
        name: values.text("name").to_owned(),
        password: values.secret("password"),
        code: values.secret("code"),
        browser_token: cookie(&parts.headers, BROWSER_COOKIE).unwrap_or_default(),
    };
    let (pass, browser_token) = sign_in::sign_in(&visitor(app, parts), attempt).await?;
    // A new id, so that a cookie planted before the sign-in is worth nothing.
    session.cycle_id().await?;
    session.insert("pass", pass).await?;
    session.insert("csrf", Secret::generate("").expose()).await?;
    Ok(browser_token)
}

pub async fn sign_out(visit: &Visit) -> Result<Reply> {
    visit.session.flush().await?;
    Ok(Reply::SignedOut)
}
