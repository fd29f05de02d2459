use super::prelude::*;
use crate::id::EndpointId;
use crate::outbox::EventTypes;
use crate::outbox::deliveries::{self, DeliveryStatus};
use crate::outbox::endpoints::{self, Endpoint};

fn path(id: EndpointId) -> String {
    format!("/admin/webhooks/{id}")
}

fn state(endpoint: &Endpoint) -> Cell {
    Cell::status(if endpoint.active { "active" } else { "paused" })
}

fn fields(endpoint: Option<&Endpoint>) -> Vec<Field> {
    let events = endpoint.map(|it| it.event_types.clone()).unwrap_or_default();
    let mut fields = vec![
        Field::text("url", "URL").values(endpoint.map(|it| &it.url)).required(),
        Field::text("description", "Description").values(endpoint.map(|it| &it.description)),
        Field::checkboxes("event_types", "Events", EventTypes::names())
            .values(events.listed())
            .hint("* is every event."),
    ];
    fields.extend(endpoint.map(|it| Field::switch("active", "Active", it.active)));
    fields
}

fn input(visit: &Visit) -> Value {
    let values = &visit.values;
    json!({"url": values.text("url"), "description": values.text("description"), "event_types": values.all("event_types")})
}

async fn with_deliveries(
    visit: &Visit,
    page: Page,
    endpoint_id: Option<EndpointId>,
) -> Result<Page> {
    let filter = json!({"status": visit.query.or_null("status"), "endpoint_id": endpoint_id});
    let found = deliveries::list(visit.permit().await?, parse(filter)?, visit.paging()).await?;
    let rows = found.items.iter().map(|delivery| {
        [
            Cell::link(delivery.event_type, path(delivery.endpoint_id)),
            Cell::status(delivery.status),
            Cell::text(delivery.attempts),
            Cell::or(delivery.last_error.as_ref(), "None"),
            Cell::time(delivery.created_at),
            Cell::post_if(
                delivery.status != DeliveryStatus::Delivered && visit.may::<can::WriteWebhooks>(),
                "Retry now",
                format!("/admin/webhooks/retry?row={}", delivery.id),
            ),
        ]
    });
    let table = Table::of(
        ["Event", "Status", "Attempts", "Last error", "Made", ""],
        "No deliveries here.",
        rows,
    );
    let filter =
        Form::filter(&visit.query, [Field::any_of("status", "Status", DeliveryStatus::ALL)]);
    Ok(page.with("Deliveries", Block::Form(filter)).with("", table.paged(visit, &found)))
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let found = endpoints::list(visit.permit().await?, NoFilter {}, everything()).await?;
    let rows = found
        .items
        .iter()
        .map(|it| [Cell::link(&it.url, path(it.id)), Cell::text(&it.description), state(it)]);
    let table = Table::of(
        ["Endpoint", "Description", "Status"],
        "No endpoints. Add one to tell your own server of sales and license changes.",
        rows,
    );
    let page = with_deliveries(visit, Page::new("Webhooks").with("", table.whole()), None).await?;
    Ok(page.form_if(
        visit.may::<can::WriteWebhooks>(),
        "Add an endpoint",
        Form::new("/admin/webhooks", "Add endpoint", fields(None)),
    ))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let created = endpoints::create(visit.permit().await?, parse(input(visit))?).await?;
    let page = Page::new("Endpoint added")
        .action(true, Cell::Go("Open endpoint", path(created.endpoint.id)));
    Ok(Reply::Show(
        page.with("Signing secret", Block::Code(created.secret.expose().into()))
            .note("Copy it now. It is not shown again."),
    ))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let endpoint = endpoints::get(visit.permit().await?, visit.id()?).await?;
    let (path, writes) = (path(endpoint.id), visit.may::<can::WriteWebhooks>());
    let page = Page::new("Webhook endpoint")
        .lead(&endpoint.url)
        .action(true, state(&endpoint))
        .action(writes, Cell::Post("Delete", format!("{path}/delete")));
    let page = with_deliveries(visit, page, Some(endpoint.id)).await?;
    Ok(page.form_if(writes, "Details", Form::new(&path, "Save endpoint", fields(Some(&endpoint)))))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let mut edit = input(visit);
    edit["active"] = json!(visit.values.is_on("active"));
    Ok(Reply::Done(
        path(endpoints::edit(visit.permit().await?, visit.id()?, parse(edit)?).await?.id),
        "Endpoint saved.",
    ))
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    endpoints::delete(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/webhooks".into(), "Endpoint deleted."))
}

pub async fn retry(visit: &Visit) -> Result<Reply> {
    Ok(Reply::Done(
        path(deliveries::retry(visit.permit().await?, visit.row()?).await?.endpoint_id),
        "Sending it again.",
    ))
}
