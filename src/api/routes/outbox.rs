//! Outgoing webhooks and mail.

use crate::api::route::{Route, route};
use crate::outbox::{deliveries, endpoints, mail, secret_rotation};

pub fn webhooks() -> Vec<Route> {
    vec![
        route("GET /v1/admin/webhook-endpoints", "listWebhookEndpoints", "List endpoints")
            .lists("endpoints", endpoints::list),
        route("POST /v1/admin/webhook-endpoints", "createWebhookEndpoint", "Add an endpoint")
            .calls(endpoints::create),
        route("GET /v1/admin/webhook-endpoints/{id}", "getWebhookEndpoint", "Get an endpoint")
            .calls(endpoints::get),
        route(
            "PATCH /v1/admin/webhook-endpoints/{id}",
            "updateWebhookEndpoint",
            "Edit an endpoint",
        )
        .calls(endpoints::edit),
        route(
            "DELETE /v1/admin/webhook-endpoints/{id}",
            "deleteWebhookEndpoint",
            "Delete an endpoint and its deliveries",
        )
        .calls(endpoints::delete),
        route(
            "POST /v1/admin/webhook-endpoints/{id}/rotate-secret",
            "rotateWebhookSecret",
            "Start, finish or undo a change of secret",
        )
        .calls(secret_rotation::rotate),
        route(
            "GET /v1/admin/webhook-deliveries",
            "listWebhookDeliveries",
            "List deliveries, newest first",
        )
        .lists("deliveries", deliveries::list),
        route("GET /v1/admin/webhook-deliveries/{id}", "getWebhookDelivery", "Get a delivery")
            .calls(deliveries::get),
        route(
            "POST /v1/admin/webhook-deliveries/{id}/retry",
            "retryWebhookDelivery",
            "Send a delivery again now",
        )
        .calls(deliveries::retry),
    ]
}

pub fn mails() -> Vec<Route> {
    vec![
        route("GET /v1/admin/settings/mail", "getMailServer", "Get the SMTP settings")
            .calls(mail::server::get),
        route("POST /v1/admin/settings/mail", "setMailServer", "Set the SMTP server")
            .calls(mail::server::set),
        route("DELETE /v1/admin/settings/mail", "clearMailServer", "Turn mail off")
            .calls(mail::server::clear),
        route("POST /v1/admin/settings/mail/test", "sendTestMail", "Send a test mail now")
            .calls(mail::server::test),
        route("GET /v1/admin/mails", "listMails", "List mail, newest first")
            .lists("mails", mail::list),
        route("POST /v1/admin/mails/{id}/retry", "retryMail", "Try a mail again now")
            .calls(mail::retry),
    ]
}
