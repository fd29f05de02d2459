//! The SMTP server, and the mail that has gone through it.

use super::prelude::*;
use crate::outbox::deliveries::DeliveryStatus;
use crate::outbox::mail::server::{self, MailServer, NewMailServer, Security, TestMail};
use crate::outbox::mail::{self, MailFilter};
use crate::platform::db::Record;

const PATH: &str = "/admin/mail";

pub async fn show(visit: &Visit) -> Result<Page> {
    let settings = server::get(visit.permit().await?).await?.server;
    let it = settings.as_ref();
    let fields = [
        Field::text("host", "SMTP host").values(it.map(|it| &it.host)).required(),
        Field::text("from_address", "Send from")
            .values(it.map(|it| &it.from_address))
            .required()
            .hint("An address that this server may send as."),
        Field::select(
            "security",
            "Security",
            Security::ALL.iter().zip(["STARTTLS", "TLS", "None"]),
        )
        .values(it.map(|it| it.security)),
        Field::text("port", "Port").values(it.map(|it| it.port)).hint("Empty is the usual one."),
        Field::text("username", "User name").values(it.and_then(|it| it.username.as_ref())),
        Field {
            required: false,
            ..Field::password("password", "Password")
                .hint("Empty keeps the stored one.")
                .goes_with("host")
        },
    ];
    let form = Form::new(PATH, "Save server", fields).editing(Rows::all_of(MailServer::TABLE));
    let filter = MailFilter { status: visit.query.optional("status")? };
    let sent = mail::list(visit.permit().await?, filter, visit.paging()).await?;
    let rows = sent.items.iter().map(|mail| {
        [
            Cell::text(&mail.recipient),
            Cell::text(&mail.subject),
            Cell::status(mail.status),
            Cell::or(mail.last_error.as_ref(), "None"),
            Cell::time(mail.created_at),
            Cell::post_if(
                mail.status != DeliveryStatus::Delivered,
                "Retry now",
                format!("{PATH}/retry?row={}", mail.id),
            ),
        ]
    });
    let table =
        Table::of(["To", "Subject", "Status", "Last error", "Made", ""], "No mail here.", rows);
    Ok(Page::new("Mail")
        .lead("Optional. Buyers then get their keys, receipts and renewal reminders by mail.")
        .action(it.is_some(), Cell::Post("Turn off", format!("{PATH}/off")))
        .with("", Block::Form(form))
        .form_if(
            it.is_some(),
            "Try it",
            Form::new(format!("{PATH}/test"), "Send a test", [Field::text("to", "To").required()]),
        )
        .with(
            "The last 30 days",
            Block::Form(Form::filter(
                &visit.query,
                [Field::any_of("status", "Status", DeliveryStatus::ALL)],
            )),
        )
        .with("", table.paged(visit, &sent)))
}

pub async fn save(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let new = NewMailServer {
        host: values.get("host")?,
        port: values.number("port")?,
        security: values.optional("security")?,
        username: values.optional("username")?,
        password: values.is_on("password").then(|| values.secret("password")),
        from_address: values.get("from_address")?,
    };
    server::set(permit, new).await?;
    Ok(Reply::Done(PATH.into(), "Saved. Send yourself a test."))
}

pub async fn test(visit: &Visit) -> Result<Reply> {
    server::test(visit.permit().await?, TestMail { to: visit.values.get("to")? }).await?;
    Ok(Reply::Done(PATH.into(), "The mail server has taken the test."))
}

pub async fn turn_off(visit: &Visit) -> Result<Reply> {
    server::clear(visit.permit().await?).await?;
    Ok(Reply::Done(PATH.into(), "Mail is off."))
}

pub async fn retry(visit: &Visit) -> Result<Reply> {
    mail::retry(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done(
        PATH.into(),
        "Sending it again, to the buyer’s present address, if it is still true.",
    ))
}
