use serde::Deserialize;
use serde_json::Value;

use super::prelude::*;
use crate::outbox::EventTypes;
use crate::outbox::deliveries::{self, DeliveryFilter, DeliveryStatus};
use crate::outbox::endpoints::{self, Endpoint, EndpointEdit, NewEndpoint};
use crate::outbox::secret_rotation::{self, SecretRotation};
use crate::platform::id::EndpointId;
use crate::platform::secrets::{RotationStage, Secret};

const ADDED: &str = "Endpoint added";
const NEW_SECRET: &str = "New secret";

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

fn input(visit: &Visit) -> Result<NewEndpoint> {
    let values = &visit.values;
    Ok(NewEndpoint {
        url: values.get("url")?,
        description: values.get("description")?,
        event_types: values.ticked("event_types")?,
        secret: None,
    })
}

async fn with_deliveries(
    visit: &Visit,
    page: Page,
    endpoint_id: Option<EndpointId>,
) -> Result<Page> {
    let filter = DeliveryFilter { status: visit.query.optional("status")?, endpoint_id };
    let found = deliveries::list(visit.permit().await?, filter, visit.paging()).await?;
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
    let created = endpoints::create(visit.permit().await?, input(visit)?).await?;
    Ok(show_secret(ADDED, created.endpoint.id, &created.secret))
}

fn show_secret(title: &str, id: EndpointId, secret: &Secret) -> Reply {
    Reply::secret(title, "Signing secret", secret, Cell::Go("Open endpoint", path(id)))
}

/// What is needed of the stored answer.
#[derive(Deserialize)]
struct WithSecret {
    id: EndpointId,
    secret: Secret,
}

async fn show_secret_again(visit: &Visit, title: &str, answer: Value) -> Result<Reply> {
    let WithSecret { id, secret } = serde_json::from_value(answer)?;
    endpoints::check_may_show_again(visit.permit().await?, id, secret.clone()).await?;
    Ok(show_secret(title, id, &secret))
}

pub async fn added_again(visit: &Visit, answer: Value) -> Result<Reply> {
    show_secret_again(visit, ADDED, answer).await
}

pub async fn new_secret_again(visit: &Visit, answer: Value) -> Result<Reply> {
    show_secret_again(visit, NEW_SECRET, answer).await
}

async fn rotate(visit: &Visit, stage: RotationStage, done: &'static str) -> Result<Reply> {
    let rotation = SecretRotation { stage: Some(stage) };
    let rotated = secret_rotation::rotate(visit.permit().await?, visit.id()?, rotation).await?;
    let id = rotated.endpoint.id;
    Ok(rotated.secret.map_or(Reply::Done(path(id), done), |secret| show_secret(done, id, &secret)))
}

pub async fn start_rotation(visit: &Visit) -> Result<Reply> {
    rotate(visit, RotationStage::Start, NEW_SECRET).await
}

pub async fn finish_rotation(visit: &Visit) -> Result<Reply> {
    rotate(visit, RotationStage::Finish, "The old secret is retired.").await
}

pub async fn undo_rotation(visit: &Visit) -> Result<Reply> {
    rotate(visit, RotationStage::Undo, "The new secret is dropped.").await
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let endpoint = endpoints::get(visit.permit().await?, visit.id()?).await?;
    let (path, writes) = (path(endpoint.id), endpoint.is_editable);
    let page = Page::new("Webhook endpoint")
        .lead(&endpoint.url)
        .action(true, state(&endpoint))
        .notice(endpoint.rotating.then_some(
            "Deliveries carry both signatures. Retire the old secret once your server accepts the \
             new one.",
        ))
        .action(writes && !endpoint.rotating, Cell::Post("New secret", format!("{path}/rotate")))
        .action(
            writes && endpoint.rotating,
            Cell::Post("Retire old secret", format!("{path}/finish-rotation")),
        )
        .action(
            writes && endpoint.rotating,
            Cell::Post("Keep old secret", format!("{path}/undo-rotation")),
        )
        .action(writes, Cell::Post("Delete", format!("{path}/delete")));
    let page = with_deliveries(visit, page, Some(endpoint.id)).await?;
    let form = Form::new(&path, "Save endpoint", fields(Some(&endpoint)));
    Ok(page.form_if(writes, "Details", form.editing(Rows::one::<Endpoint>(endpoint.id))))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, id, typed) = (visit.permit().await?, visit.id()?, input(visit)?);
    let edit = EndpointEdit {
        url: visit.changed("url", typed.url),
        description: visit.changed("description", typed.description),
        event_types: visit.changed("event_types", typed.event_types),
        active: visit.changed("active", visit.values.is_on("active")),
    };
    endpoints::edit(permit, id, edit).await?;
    Ok(Reply::Done(path(id), "Endpoint saved."))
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
