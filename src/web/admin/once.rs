//! A form that is sent twice acts once, and both answers lead to the same place.

use futures_util::future::BoxFuture;
use serde_json::Value;

use super::blocks::Page;
use super::table::Cell;
use super::visit::{Reply, Visit};
use crate::platform::error::Result;
use crate::web::submission::{self, Submission};

/// What a form's second sending gets.
#[derive(Clone, Copy)]
pub enum Repeat {
    /// The first one's redirect.
    Redirected,
    /// A secret, from the operation's first answer, if the admin may still have it.
    ShowsSecret(for<'a> fn(&'a Visit, Value) -> BoxFuture<'a, Result<Reply>>),
    /// For an action whose result does not last, and that does no harm twice.
    ActsAgain,
}

/// `None` if this is the first sending, or the earlier ones were refused.
pub async fn replay(visit: &Visit, sent: &Submission, repeat: Repeat) -> Result<Option<Reply>> {
    if let Some((path, message)) = submission::recall(&visit.app, &sent.reply).await? {
        return Ok(Some(Reply::DoneBefore(path, message)));
    }
    let Some(answer) = submission::recall(&visit.app, &sent.answer).await? else { return Ok(None) };
    if let Repeat::ShowsSecret(show) = repeat {
        return show(visit, answer).await.map(Some);
    }
    // The server stopped between the change and its reply.
    let page = Page::new("Done already")
        .lead("This form was sent before, and has had its effect.")
        .narrow()
        .action(true, Cell::Go("Overview", "/admin/".into()));
    Ok(Some(Reply::Show(page)))
}

pub async fn noted(visit: &Visit, sent: &Submission, reply: Reply) -> Reply {
    if let Reply::Done(path, message) = &reply {
        let redirect = (path.clone(), *message);
        submission::note(&visit.app, &sent.reply, redirect).await;
    }
    reply
}
