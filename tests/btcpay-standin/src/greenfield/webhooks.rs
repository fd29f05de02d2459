//! Registering webhooks.

use axum::Json;
use axum::extract::Path;
use serde_json::{Value, json};
use url::Url;

use super::{Answer, Caller, Failure, invalid, parse_body};
use crate::Webhook;
use crate::world::new_id;

const MODIFY: &str = "webhooks.canmodifywebhooks";

fn view(webhook: &Webhook) -> Value {
    json!({
        "id": webhook.id, "url": webhook.url, "enabled": webhook.enabled,
        "automaticRedelivery": webhook.automatic_redelivery,
        "authorizedEvents": {
            "everything": webhook.events.is_none(),
            "specificEvents": webhook.events.as_deref().unwrap_or_default(),
        },
    })
}

/// Whatever the body leaves out takes its default, in a replacement too.
fn read(body: &str, id: String, store_id: String, secret: &str) -> Result<Webhook, Failure> {
    let body = parse_body(body)?;
    let url = body["url"].as_str().filter(|url| Url::parse(url).is_ok());
    let events = &body["authorizedEvents"];
    Ok(Webhook {
        id,
        store_id,
        url: url.ok_or_else(|| invalid("Url", "Not an absolute URL"))?.into(),
        secret: body["secret"].as_str().filter(|given| !given.is_empty()).unwrap_or(secret).into(),
        enabled: body["enabled"] != false,
        automatic_redelivery: body["automaticRedelivery"] != false,
        events: (events["everything"] == false)
            .then(|| serde_json::from_value(events["specificEvents"].clone()).unwrap_or_default()),
    })
}

fn of_store(caller: &Caller, store: &str) -> Result<Vec<Webhook>, Failure> {
    caller.store(store, MODIFY)?;
    Ok(caller.btcpay.webhooks().into_iter().filter(|one| one.store_id == store).collect())
}

fn find(caller: &Caller, store: &str, id: &str) -> Result<Webhook, Failure> {
    let found = of_store(caller, store)?.into_iter().find(|webhook| webhook.id == id);
    found.ok_or_else(|| caller.unknown("webhook", MODIFY))
}

pub async fn list(caller: Caller, Path(store): Path<String>) -> Answer {
    Ok(Json(of_store(&caller, &store)?.iter().map(view).collect()))
}

pub async fn create(caller: Caller, Path(store): Path<String>, body: String) -> Answer {
    caller.store(&store, MODIFY)?;
    let webhook = read(&body, new_id(), store, &new_id())?;
    let mut answer = view(&webhook);
    answer["secret"] = json!(webhook.secret);
    caller.btcpay.edit_webhooks(|all| all.push(webhook));
    Ok(Json(answer))
}

pub async fn show(caller: Caller, Path((store, id)): Path<(String, String)>) -> Answer {
    Ok(Json(view(&find(&caller, &store, &id)?)))
}

pub async fn put(
    caller: Caller,
    Path((store, id)): Path<(String, String)>,
    body: String,
) -> Answer {
    let old = find(&caller, &store, &id)?;
    let new = read(&body, id, store, &old.secret)?;
    caller.btcpay.edit_webhooks(|all| {
        if let Some(webhook) = all.iter_mut().find(|webhook| webhook.id == new.id) {
            webhook.clone_from(&new);
        }
    });
    Ok(Json(view(&new)))
}

pub async fn delete(
    caller: Caller,
    Path((store, id)): Path<(String, String)>,
) -> Result<(), Failure> {
    find(&caller, &store, &id)?;
    caller.btcpay.edit_webhooks(|all| all.retain(|webhook| webhook.id != id));
    Ok(())
}
