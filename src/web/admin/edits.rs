//! Saving an edit form: only what the person changed, and nothing over someone else's change.

use super::baseline::{Baseline, Comparison};
use super::blocks::Page;
use super::fields::Field;
use super::once;
use super::routes::{Action, Route};
use super::visit::{Reply, Visit};
use crate::platform::error::{Error, Kind, Result};
use crate::web::submission;
use crate::web::values::Values;

/// How often to start over because the record changed between the comparison and the write.
const RETRIES: usize = 4;

pub async fn save(
    visit: &mut Visit,
    route: Route,
    action: Action,
    mut baseline: Baseline,
) -> Result<Reply> {
    // After the Back button, what this form has saved itself is what the person starts from.
    let mut saved = Baseline::default();
    if let Some(sent) = &visit.submission {
        saved = submission::recall(&visit.app, &sent.form).await?.unwrap_or_default();
    }
    baseline.extend(saved.clone());
    let rows = (route.page)(visit).await?.form(&visit.path).and_then(|form| form.rows.clone());
    let (typed, mut retries) = (visit.values.clone(), 0..RETRIES);
    loop {
        // Before the page is read, so that no change can fall between the two unnoticed.
        let rows = rows.clone();
        visit.precondition =
            visit.app.read(|db| rows.map(|rows| rows.snapshot(db)).transpose()).await?;
        let mut page = (route.page)(visit).await?;
        let present = page.form(&visit.path).map_or(&[][..], |form| &form.fields);
        let Comparison { untouched, conflicts, changes } = baseline.compare(&typed, present);
        if let Some(sent) = visit.submission.as_ref().filter(|_| changes.is_empty())
            && let Some(reply) = once::replay(visit, sent, route.repeat).await?
        {
            return Ok(reply);
        }
        visit.values = merged(&typed, present.iter().filter(|it| untouched.contains(it.name)));
        visit.untouched = untouched;
        if !conflicts.is_empty() {
            return Ok(conflict(visit, page, &conflicts));
        }
        match action(visit).await {
            Ok(reply) => {
                if let Some(sent) = &visit.submission {
                    saved.extend(changes);
                    submission::note(&visit.app, &sent.form, saved).await;
                }
                return Ok(reply);
            }
            Err(error) => {
                let overtaken = error.kind == Kind::Conflict && !is_current(visit).await?;
                if !overtaken || retries.next().is_none() {
                    return visit.refusal(async { Ok(page) }, error).await;
                }
            }
        }
    }
}

/// What was typed, with the present values in place of the fields that were left alone.
fn merged<'a>(typed: &Values, untouched: impl Iterator<Item = &'a Field>) -> Values {
    let mut pairs = typed.0.clone();
    for field in untouched {
        pairs.retain(|(name, _)| name != field.name);
        pairs.extend(field.as_held().into_iter().map(|value| (field.name.to_owned(), value)));
    }
    Values(pairs)
}

async fn is_current(visit: &Visit) -> Result<bool> {
    let snapshot = visit.precondition.clone();
    visit.app.read(|db| snapshot.map_or(Ok(true), |it| it.is_current(db))).await
}

/// The page carries the present baseline, so saving it again goes through.
fn conflict(visit: &Visit, mut page: Page, conflicts: &[&str]) -> Reply {
    if let Some(form) = page.form(&visit.path) {
        form.refill_with(&visit.values, |field| {
            let present = || format!("Changed since you opened this page. {}", field.in_words());
            conflicts.contains(&field.name).then(present)
        });
    }
    let notice = "Nothing was saved, because a marked field has changed since you opened this \
                  page. Save again to replace it with what you entered.";
    Reply::Refused(page.notice(Some(notice)), Error::conflict(notice))
}
