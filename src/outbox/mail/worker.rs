//! Sends queued mail, with the same retries as webhooks.

use super::server::MailServer;
use super::{Mail, smtp};
use crate::app::{App, Db};
use crate::clock::Time;
use crate::db::{Execute, Select, columns};
use crate::error::Result;
use crate::lanes;
use crate::outbox::deliveries::after_attempt;
use crate::secrets::Purpose;

/// Runs until it is dropped.
pub async fn run(app: App) {
    lanes::run_one(app, "mail", due_at, send_next).await;
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    let sql = "SELECT min(next_attempt_at) FROM mails WHERE next_attempt_at IS NOT NULL";
    if super::is_set_up(db)? { db.value(sql, []) } else { Ok(None) }
}

async fn send_next(app: App) -> Result<()> {
    let next = app.read(|db| {
        let due = Select::<Mail>::all()
            .with("next_attempt_at <= ?", db.now)
            .order_by("next_attempt_at, rowid");
        Ok(MailServer::load(db)?.zip(due.first(db)?))
    });
    let Some((server, mail)) = next.await? else { return Ok(()) };
    let letter = (mail.sealed_letter.as_ref())
        .and_then(|sealed| app.vault.open(Purpose::Letter, sealed).ok())
        .and_then(|text| serde_json::from_str(text.expose()).ok());
    let last_error = match letter {
        Some(letter) => smtp::send(&app, &server, mail.id, letter).await.err(),
        None => Some("its text cannot be read".into()),
    };
    app.write(move |tx| {
        let attempts = mail.attempts + 1;
        let (status, next_attempt_at) = after_attempt(attempts, last_error.is_some(), tx.now);
        tx.update("mails", mail.id, columns![status, attempts, next_attempt_at, last_error])?;
        tx.run(
            "UPDATE mails SET sealed_letter = NULL WHERE id = ? AND status = 'delivered'",
            [mail.id],
        )
        .map(drop)
    })
    .await
}
