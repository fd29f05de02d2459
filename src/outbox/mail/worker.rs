//! Sends queued mail, with the same retries as webhooks.

use super::server::MailServer;
use super::smtp::Failure;
use super::{Mail, Message, smtp};
use crate::outbox::deliveries::{DeliveryStatus, after_attempt};
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::jobs;
use crate::platform::secrets::Purpose;

/// From a queued topic to its mail. `None` if it is no longer true.
pub type Write = fn(&Tx<'_>, &str) -> Result<Option<Message>>;

/// Runs until it is dropped.
pub async fn run(app: App, write: Write) {
    jobs::run_one(app, "mail", due_at, move |app| send_next(app, write)).await;
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    let sql = "SELECT min(next_attempt_at) FROM mails WHERE next_attempt_at IS NOT NULL";
    if super::is_set_up(db)? { db.value(sql, []) } else { Ok(None) }
}

fn message_of(tx: &Tx<'_>, mail: &Mail, write: Write) -> Result<Option<Message>> {
    match (&mail.topic, &mail.sealed_letter) {
        (Some(topic), _) => write(tx, topic),
        (None, Some(sealed)) => {
            Ok(serde_json::from_str(tx.app.vault.open(Purpose::MailMessage, sealed)?.expose())?)
        }
        (None, None) => Ok(None),
    }
}

/// The next mail that is due. One that is no longer true is dropped instead.
fn take_next(tx: &Tx<'_>, write: Write) -> Result<Option<(MailServer, Mail, Result<Message>)>> {
    let due = Select::<Mail>::all()
        .with("next_attempt_at <= ?", tx.now)
        .order_by("next_attempt_at, rowid");
    let Some((server, mail)) = MailServer::load(tx)?.zip(due.first(tx)?) else { return Ok(None) };
    let Some(message) = message_of(tx, &mail, write).transpose() else {
        tracing::info!(mail = %mail.id, "dropped a mail that is no longer true");
        return tx.delete("mails", mail.id).map(|_| None);
    };
    if let Ok(message) = &message {
        tx.update("mails", mail.id, columns![recipient: message.to, subject: message.subject])?;
    }
    Ok(Some((server, mail, message)))
}

async fn send_next(app: App, write: Write) -> Result<()> {
    let next = app.write(move |tx| take_next(tx, write)).await?;
    let Some((server, mail, message)) = next else { return Ok(()) };
    let failure = match message {
        Ok(message) => smtp::send(&app, &server, mail.id, message).await.err(),
        Err(error) => {
            tracing::error!(%error, mail = %mail.id, "cannot write a mail");
            Some(Failure::for_now("it cannot be written; the log says why"))
        }
    };
    app.write(move |tx| {
        let attempts = mail.attempts + 1;
        let (status, next_attempt_at) = match &failure {
            Some(Failure { is_final: true, .. }) => (DeliveryStatus::Failed, None),
            failure => after_attempt(attempts, failure.is_some(), tx.now),
        };
        let last_error = failure.map(|failure| failure.cause);
        tx.update("mails", mail.id, columns![status, attempts, next_attempt_at, last_error])?;
        tx.run(
            "UPDATE mails SET sealed_letter = NULL WHERE id = ? AND status = 'delivered'",
            [mail.id],
        )
        .map(drop)
    })
    .await
}
