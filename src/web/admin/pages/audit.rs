use super::prelude::*;
use crate::access::audit_log::{self, AuditFilter};
use crate::access::review::{self, ReviewFilter, ReviewItem};
use crate::audit::{Act, Action, ActorKind, AuditEntry, Verdict};
use crate::platform::format;

fn sentence(act: &Act) -> Cell {
    let start = act.summary.strip_suffix(&act.mention).unwrap_or_default().trim_end();
    let mut parts = match &act.page {
        Some(page) => vec![Cell::text(start), Cell::link(&act.mention, page)],
        None => vec![Cell::text(&act.summary)],
    };
    parts.extend((act.result == Verdict::Denied).then(|| Cell::status(act.result)));
    Cell::Several(parts)
}

/// The action's name, and the request's fields that had a value.
fn details(act: &Act) -> Cell {
    let fields: serde_json::Map<String, serde_json::Value> =
        serde_json::from_str(&act.details).unwrap_or_default();
    let pairs = fields
        .iter()
        .filter(|(_, value)| !value.is_null() && **value != "")
        .map(|(name, value)| format!("{name}: {value}"));
    Cell::Details([act.action.clone()].into_iter().chain(pairs).collect::<Vec<_>>().join("\n"))
}

pub fn table(entries: &[AuditEntry]) -> Table {
    let rows = (entries.iter())
        .map(|AuditEntry { act, .. }| [sentence(act), Cell::time(act.occurred_at), details(act)]);
    Table::of(["What happened", "When", "Request"], "Nothing recorded here.", rows)
}

pub async fn log(visit: &Visit) -> Result<Page> {
    let query = &visit.query;
    let filter = AuditFilter {
        action: query.optional("action")?,
        actor_kind: query.optional("actor_kind")?,
        actor_hash: query.optional("actor_hash")?,
        result: query.optional("result")?,
        until: query.date("until", None)?.map(|end| end + 1),
        ..AuditFilter::default()
    };
    let page = audit_log::list(visit.permit().await?, filter, visit.paging()).await?;
    let filters = [
        Field::any_of("action", "Action", Action::ALL),
        Field::any_of("actor_kind", "By", ActorKind::ALL),
        Field::any_of("result", "Result", Verdict::ALL),
        Field::date("until", "Up to", None),
    ];
    Ok(Page::new("Audit log")
        .with("", Block::Form(Form::filter(query, filters)))
        .with("", table(&page.items).paged(visit, &page)))
}

pub async fn queue(visit: &Visit) -> Result<Page> {
    let page = review::list(visit.permit().await?, ReviewFilter::default(), visit.paging()).await?;
    let flagged_before = visit.app.clock.now() - review::FLAGGED_AFTER;
    let rows = page.items.iter().map(|ReviewItem { id, act, .. }| {
        [
            sentence(act),
            if act.occurred_at < flagged_before {
                Cell::Badge(format::moment_in(act.occurred_at, &visit.zone), "warn")
            } else {
                Cell::time(act.occurred_at)
            },
            details(act),
            Cell::post_if(
                visit.may::<can::ReviewAudit>(),
                "Acknowledge",
                format!("/admin/review-queue/acknowledge?row={id}"),
            ),
        ]
    });
    let table = Table::of(
        ["What happened", "When", "Request", ""],
        "Nothing is waiting for a review.",
        rows,
    );
    Ok(Page::new("Review queue")
        .lead("These actions have taken effect. Check that each was meant.")
        .with("", table.paged(visit, &page)))
}

pub async fn acknowledge(visit: &Visit) -> Result<Reply> {
    review::acknowledge(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done("/admin/review-queue".into(), "Acknowledged."))
}
