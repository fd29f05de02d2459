use super::prelude::*;
use crate::access::audit_log::{self, AuditFilter};
use crate::access::review::{self, ReviewFilter, ReviewItem};
use crate::audit::{Act, Action, ActorKind, AuditEntry, Verdict};
use crate::platform::format;

fn target(act: &Act) -> Cell {
    let (Some(kind), Some(id)) = (act.target_kind.as_deref(), act.target_id.as_deref()) else {
        return Cell::Quiet("None".into());
    };
    let label = format!(
        "{} {}",
        kind.replace('_', " "),
        if id.len() >= 36 { format::short_id(id) } else { id.into() }
    );
    let area = match kind {
        "license" => "licenses",
        "product" => "products",
        "policy" => "tiers",
        "order" => "orders",
        "discount_code" => "codes",
        "api_key" => "keys",
        "merchant_profile" => "providers",
        _ => return Cell::text(label),
    };
    Cell::link(label, format_args!("/admin/{area}/{id}"))
}

/// The request's fields that had a value.
fn details(json: &str) -> Cell {
    let fields: serde_json::Map<String, serde_json::Value> =
        serde_json::from_str(json).unwrap_or_default();
    let pairs = fields
        .iter()
        .filter(|(_, value)| !value.is_null() && **value != "")
        .map(|(name, value)| format!("{name}: {value}"));
    Cell::Details(pairs.collect::<Vec<_>>().join("\n"))
}

pub fn table(entries: &[AuditEntry]) -> Table {
    let rows = entries.iter().map(|AuditEntry { act, .. }| {
        [
            Cell::code(&act.action),
            target(act),
            Cell::text(&act.actor_label),
            Cell::status(act.result),
            Cell::time(act.occurred_at),
            details(&act.details),
        ]
    });
    Table::of(
        ["Action", "Target", "By", "Result", "When", "Request"],
        "Nothing recorded here.",
        rows,
    )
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
            Cell::code(&act.action),
            target(act),
            Cell::text(&act.actor_label),
            if act.occurred_at < flagged_before {
                Cell::Badge(format::moment(act.occurred_at), "warn")
            } else {
                Cell::time(act.occurred_at)
            },
            details(&act.details),
            Cell::post_if(
                visit.may::<can::ReviewAudit>(),
                "Acknowledge",
                format!("/admin/review-queue/acknowledge?row={id}"),
            ),
        ]
    });
    let table = Table::of(
        ["Action", "Target", "By", "When", "Request", ""],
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
