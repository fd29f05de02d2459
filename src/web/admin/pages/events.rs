//! What providers have told us about orders.

use super::prelude::*;
use crate::billing::orders::provider_events::{self, EventFilter, EventStatus};

pub async fn list(visit: &Visit) -> Result<Page> {
    let filter = EventFilter { status: visit.query.optional("status")?, order_ref: None };
    let page = provider_events::list(visit.permit().await?, filter, visit.paging()).await?;
    let rows = page.items.iter().map(|event| {
        [
            Cell::code(&event.event_type),
            super::orders::link(event.order_ref),
            Cell::status(event.status),
            Cell::time(event.received_at),
            Cell::post_if(
                event.status == EventStatus::Stale && visit.may::<can::ReplayProviderEvents>(),
                "Replay",
                format!("/admin/events/replay?row={}", event.id),
            ),
        ]
    });
    let table = Table::of(
        ["Event", "Order", "Status", "Received", ""],
        "No events here. Orders settle without them too, by polling.",
        rows,
    );
    let filter = Form::filter(&visit.query, [Field::any_of("status", "Status", EventStatus::ALL)]);
    Ok(Page::new("Incoming events")
        .lead("What providers have told us about orders.")
        .with("", Block::Form(filter))
        .with("", table.paged(visit, &page)))
}

pub async fn replay(visit: &Visit) -> Result<Reply> {
    provider_events::replay(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done("/admin/events".into(), "The order has been brought up to date."))
}
