//! Mail to buyers, through the operator's own SMTP server. Without one, nothing is queued.

pub mod server;
mod smtp;
pub mod worker;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::deliveries::DeliveryStatus;
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::catalog::profiles::Profile;
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::MailId;
use crate::platform::input::{Email, Paging, clip};
use crate::platform::secrets::Sealed;

const KEEP_FOR: i64 = 30 * DAY;

/// Older releases queued it whole, as JSON.
#[derive(Deserialize)]
pub struct Message {
    pub to: Email,
    subject: String,
    body: String,
    /// A signed receipt, as JSON.
    receipt: Option<String>,
    sender_name: String,
    reply_to: Option<Email>,
}

impl Message {
    /// Names and subjects are made one line, so that they cannot add a header.
    pub fn new(seller: &Profile, to: Email, subject: &str, body: String) -> Self {
        let (subject, sender_name) = (clip(subject, 250), clip(&seller.name, 200));
        Self {
            to,
            subject,
            body,
            receipt: None,
            sender_name,
            reply_to: seller.support_email.clone(),
        }
    }

    pub fn with_receipt(self, receipt: Option<String>) -> Self {
        Self { receipt, ..self }
    }

    /// Only its address and subject are kept. The worker has it written again from `topic`.
    pub fn queue(self, tx: &Tx<'_>, topic: &str, series: Option<&str>) -> Result<()> {
        let sql =
            "DELETE FROM mails WHERE series = ? AND series IS NOT NULL AND status <> 'delivered'";
        tx.run(sql, [series])?;
        tx.insert(
            "mails",
            columns![
                topic, series,
                id: MailId::random(),
                recipient: self.to,
                subject: self.subject,
                status: DeliveryStatus::Pending,
                next_attempt_at: tx.now,
                created_at: tx.now,
            ],
        )
    }
}

pub fn is_set_up(db: &Db<'_>) -> Result<bool> {
    db.value("SELECT EXISTS (SELECT 1 FROM mail_server)", [])
}

pub async fn is_on(app: &App) -> Result<bool> {
    app.read(is_set_up).await
}

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct Mail in "mails" {
        pub id: MailId,
        pub recipient: Email,
        pub subject: String,
        #[serde(skip)]
        sealed_letter: Option<Sealed>,
        #[serde(skip)]
        topic: Option<String>,
        pub status: DeliveryStatus,
        pub attempts: u32,
        pub next_attempt_at: Option<Time>,
        pub last_error: Option<String>,
        pub created_at: Time,
    }
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MailFilter {
    pub status: Option<DeliveryStatus>,
}

fn find(db: &Db<'_>, id: MailId) -> Result<Mail> {
    Select::all().with("id = ?", id).one(db, "mail")
}

pub async fn list(
    permit: Permit<can::Govern>,
    filter: MailFilter,
    paging: Paging,
) -> Result<Page<Mail>> {
    permit
        .read(move |db, _| {
            Select::all().filter("status = ?", filter.status).newest_first().page(db, paging)
        })
        .await
}

pub async fn retry(permit: Permit<can::Govern>, id: MailId) -> Result<Mail> {
    permit
        .write(Action::MailRetry, (), move |tx, _, ()| {
            let mail = find(tx, id)?;
            if mail.status == DeliveryStatus::Delivered {
                return Err(Error::conflict("this mail has been sent already"));
            }
            if mail.topic.is_none() && mail.sealed_letter.is_none() {
                return Err(Error::conflict(
                    "this mail cannot be written again; tell the buyer yourself",
                ));
            }
            tx.update(
                "mails",
                id,
                columns![status: DeliveryStatus::Pending, attempts: 0, next_attempt_at: tx.now],
            )?;
            Ok(Outcome::Changed(Target::new("mail", id), find(tx, id)?))
        })
        .await
}

pub fn prune(tx: &Tx<'_>) -> Result<()> {
    let sql = "DELETE FROM mails WHERE created_at < ?
               AND (status <> 'pending' OR NOT EXISTS (SELECT 1 FROM mail_server))";
    tx.run(sql, [tx.now - KEEP_FOR]).map(drop)
}
