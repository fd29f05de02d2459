//! What every admin request passes through: the session, the CSRF token and the confirmation.

use axum::extract::{Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};

use super::blocks::{Block, Page};
use super::fields::{Field, Form};
use super::routes::{Action, Route};
use super::visit::{Reply, Visit};
use super::{layout, session};
use crate::app::App;
use crate::error::{Kind, Result};
use crate::http::came_by_https;
use crate::web::failure;

pub async fn serve(app: App, route: Route, request: Request) -> Response {
    let visit = match Visit::begin(&app, route, request).await {
        Ok(Some(visit)) => visit,
        Ok(None) => return Redirect::to(session::SIGN_IN).into_response(),
        Err(error) => return layout::failure(&app, None, &error),
    };
    let answer = match route.action {
        Some(action) => act(&visit, route, action).await,
        None => (route.page)(&visit).await.map(|page| layout::render(&app, Some(&visit), page)),
    };
    answer.unwrap_or_else(|error| layout::failure(&app, Some(&visit), &error))
}

async fn act(visit: &Visit, route: Route, action: Action) -> Result<Response> {
    let render = |page| layout::render(&visit.app, Some(visit), page);
    session::check_token(&visit.csrf, &visit.values)?;
    if let Some((verb, consequence)) = route.confirmation
        && !visit.values.is_on("confirmed")
    {
        let back = visit.path.rsplit_once('/').map_or("/admin/", |(page, _)| page);
        let row = visit.query.link_with("row", visit.query.text("row"));
        let fields = [
            Field::hidden("confirmed", "on"),
            Field::text("reason", "Reason").hint("Optional. It goes into the audit log."),
        ];
        let form = Form::new(format!("{}{row}", visit.path), verb, fields).dangerous().cancel(back);
        return Ok(render(
            Page::new(format!("{verb}?")).lead(consequence).narrow().with("", Block::Form(form)),
        ));
    }
    match action(visit).await {
        Ok(Reply::Done(path, message)) => {
            session::leave_message(&visit.session, message).await?;
            Ok(Redirect::to(&path).into_response())
        }
        Ok(Reply::Show(page)) => Ok(render(page)),
        Ok(Reply::File(download)) => Ok(download.into_response()),
        Ok(Reply::SignedOut) => Ok(Redirect::to(session::SIGN_IN).into_response()),
        Err(error)
            if matches!(
                error.kind,
                Kind::BadRequest
                    | Kind::TierCap
                    | Kind::Conflict
                    | Kind::Upstream
                    | Kind::NotConfigured
            ) =>
        {
            let page = (route.page)(visit).await?.refused(&visit.path, &visit.values, &error);
            Ok(failure::mark(render(page), &error))
        }
        Err(error) => Err(error),
    }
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
