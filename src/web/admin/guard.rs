//! What every admin request passes through: the session, the CSRF token, the confirmation, and the
//! check for a repeat.

use axum::extract::{Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};

use super::baseline::Baseline;
use super::blocks::{Block, Page};
use super::fields::{Field, Form};
use super::routes::{Action, Route};
use super::visit::{Reply, Visit};
use super::{edits, layout, once, session};
use crate::http::came_by_https;
use crate::platform::app::App;
use crate::platform::background::to_the_end;
use crate::platform::error::Result;
use crate::web::failure;

pub async fn serve(app: App, route: Route, request: Request) -> Response {
    let sign_in = session::sign_in_for(request.uri());
    let mut visit = match Visit::begin(&app, route, request).await {
        Ok(Some(visit)) => visit,
        Ok(None) => return Redirect::to(&sign_in).into_response(),
        Err(error) => return layout::failure(&app, None, &error),
    };
    let Some(action) = route.action else {
        let page = (route.page)(&visit).await;
        return respond(&visit, page.map(Reply::Show)).await;
    };
    // A second click drops the first request, whose turn must last until its reply is stored.
    let answer = to_the_end(async move {
        let reply = act_once(&mut visit, route, action).await;
        Ok(respond(&visit, reply).await)
    });
    answer.await.unwrap_or_else(|error| layout::failure(&app, None, &error))
}

async fn act_once(visit: &mut Visit, route: Route, action: Action) -> Result<Reply> {
    session::check_token(&visit.csrf, &visit.values)?;
    if let Some(confirmation) = route.confirmation
        && !visit.values.is_on("confirmed")
    {
        return Ok(Reply::Show(question(visit, confirmation)));
    }
    let Some(sent) = visit.submission.clone() else { return act(visit, route, action).await };
    let _lock = sent.form.lock(&visit.app).await;
    // An edit form knows a repeat by its baseline, since A, then B, then A again must save A.
    if !visit.is_edit()
        && let Some(reply) = once::replay(visit, &sent, route.repeat).await?
    {
        return Ok(reply);
    }
    let reply = act(visit, route, action).await?;
    Ok(once::noted(visit, &sent, reply).await)
}

async fn act(visit: &mut Visit, route: Route, action: Action) -> Result<Reply> {
    if let Some(baseline) = Baseline::posted(&visit.values)? {
        return edits::save(visit, route, action, baseline).await;
    }
    match action(visit).await {
        Err(error) => visit.refusal((route.page)(visit), error).await,
        reply => reply,
    }
}

fn question(visit: &Visit, (verb, consequence): (&'static str, &'static str)) -> Page {
    let back = visit.path.rsplit_once('/').map_or("/admin/", |(page, _)| page);
    let row = visit.query.link_with("row", visit.query.text("row"));
    let fields = [
        Field::hidden("confirmed", "on"),
        Field::text("reason", "Reason").hint("Optional. It goes into the audit log."),
    ];
    let form = Form::new(format!("{}{row}", visit.path), verb, fields).dangerous().cancel(back);
    Page::new(format!("{verb}?")).lead(consequence).narrow().with("", Block::Form(form))
}

async fn respond(visit: &Visit, reply: Result<Reply>) -> Response {
    let render = |page| layout::render(&visit.app, Some(visit), page);
    let redirect = async |path: String, message: String| {
        session::leave_message(&visit.session, &message).await?;
        Ok(Redirect::to(&path).into_response())
    };
    let response = match reply {
        Ok(Reply::Done(path, message)) => redirect(path, message.into()).await,
        Ok(Reply::DoneBefore(path, message)) => redirect(path, message).await,
        Ok(Reply::Show(page)) => Ok(render(page)),
        Ok(Reply::Refused(page, error)) => Ok(failure::mark(render(page), &error)),
        Ok(Reply::File(download)) => Ok(download.into_response()),
        Ok(Reply::SignedOut) => Ok(Redirect::to(session::SIGN_IN).into_response()),
        Err(error) => Err(error),
    };
    response.unwrap_or_else(|error| layout::failure(&visit.app, Some(visit), &error))
}

/// Cookies are `Secure` only where the request came by HTTPS, since an onion address is plain HTTP.
pub async fn harden(State(app): State<App>, request: Request, next: Next) -> Response {
    let (parts, body) = request.into_parts();
    let https = came_by_https(&parts, &app.config.trusted_proxies);
    let mut response = crate::web::private(next.run(Request::from_parts(parts, body)).await);
    let headers = response.headers_mut();
    // With `no-referrer`, a browser would hide the `Origin` of our own forms too.
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    for (_, cookie) in headers.iter_mut().filter(|(name, _)| https && *name == header::SET_COOKIE) {
        *cookie = HeaderValue::from_bytes(&[cookie.as_bytes(), b"; Secure"].concat())
            .expect("still a header");
    }
    response
}
