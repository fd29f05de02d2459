//! The SMTP server's settings. Only the master has them, since every key passes through it.

use std::net::IpAddr;
use std::num::NonZeroU16;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Message, smtp};
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::catalog::profiles::Profile;
use crate::platform::app::Db;
use crate::platform::db::{Done, Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::MailId;
use crate::platform::input::{Email, Name, text_enum, text_type, tidy};
use crate::platform::secrets::{Purpose, Sealed, Secret};

text_enum! {
    #[schema(as = MailSecurity)]
    pub enum Security {
        Starttls = "starttls",
        Tls = "tls",
        /// For a relay on this machine or network.
        None = "none",
    }
}

text_type! {
    HostName, host_name,
    {"type": "string", "minLength": 1, "maxLength": 253, "examples": ["smtp.example.com"]}
}

fn host_name(text: &str) -> Result<String, String> {
    let text = tidy(text).to_ascii_lowercase();
    let is_name = text.len() <= 253 && matches!(url::Host::parse(&text), Ok(url::Host::Domain(_)));
    if is_name || text.parse::<IpAddr>().is_ok() {
        Ok(text)
    } else {
        Err("must be a host name alone, such as smtp.example.com".into())
    }
}

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct MailServer in "mail_server" {
        pub host: HostName,
        pub port: u16,
        pub security: Security,
        pub username: Option<Name>,
        #[serde(skip)]
        pub(super) sealed_password: Option<Sealed>,
        pub from_address: Email,
    }
}

impl MailServer {
    pub(super) fn load(db: &Db<'_>) -> Result<Option<Self>> {
        Select::all().first(db)
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MailSettings {
    /// Null while mail is off.
    pub server: Option<MailServer>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"host": "smtp.example.com", "from_address": "shop@example.com"})))]
pub struct NewMailServer {
    pub host: HostName,
    /// The default is 587, 465 or 25, by `security`.
    #[schema(value_type = Option<u16>, minimum = 1, maximum = 65535)]
    pub port: Option<NonZeroU16>,
    /// The default is `starttls`, which is then required and never skipped.
    pub security: Option<Security>,
    pub username: Option<Name>,
    /// If absent, the stored one is kept, as long as the host and the user name stay.
    pub password: Option<Secret>,
    pub from_address: Email,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"to": "me@example.com"})))]
pub struct TestMail {
    pub to: Email,
}

fn target() -> Target {
    Target::setting("mail")
}

pub async fn get(permit: Permit<can::Govern>) -> Result<MailSettings> {
    permit.read(|db, _| Ok(MailSettings { server: MailServer::load(db)? })).await
}

pub async fn set(permit: Permit<can::Govern>, new: NewMailServer) -> Result<MailSettings> {
    permit
        .write(Action::SettingsUpdate, new, |tx, _, new| {
            let security = new.security.unwrap_or(Security::Starttls);
            let same_account = MailServer::load(tx)?
                .filter(|old| old.host == new.host && old.username == new.username);
            let sealed_password = (new
                .password
                .as_ref()
                .map(|password| tx.app.vault.seal(Purpose::MailPassword, password)))
            .or(same_account.and_then(|old| old.sealed_password));
            if new.username.is_some() != sealed_password.is_some() {
                return Err(Error::invalid("password", "goes together with a user name"));
            }
            let is_local = *new.host == *"localhost"
                || new.host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
            if sealed_password.is_some() && security == Security::None && !is_local {
                return Err(Error::invalid(
                    "security",
                    "must be starttls or tls, to protect the password",
                ));
            }
            smtp::address(&new.from_address)
                .map_err(|problem| Error::invalid("from_address", problem))?;
            let usual_port = match security {
                Security::Starttls => 587,
                Security::Tls => 465,
                Security::None => 25,
            };
            tx.delete("mail_server", 1)?;
            tx.insert(
                "mail_server",
                columns![new =>
                    host, username, from_address,
                    security: security,
                    sealed_password: sealed_password,
                    id: 1,
                    port: new.port.map_or(usual_port, NonZeroU16::get),
                ],
            )?;
            Ok(Outcome::Changed(target(), MailSettings { server: MailServer::load(tx)? }))
        })
        .await
}

pub async fn clear(permit: Permit<can::Govern>) -> Result<Done> {
    permit
        .write(Action::SettingsUpdate, (), |tx, _, ()| {
            Ok(Outcome::Changed(target(), tx.delete("mail_server", 1)?))
        })
        .await
}

/// Sends at once rather than through the queue, so that the server's complaint is the answer.
pub async fn test(permit: Permit<can::Govern>, test: TestMail) -> Result<Done> {
    let (server, seller) =
        permit.read(|db, _| Ok((MailServer::load(db)?, Profile::default_one(db)?))).await?;
    let server = server.ok_or_else(|| Error::conflict("set up a mail server first"))?;
    let message = Message::new(
        &seller,
        test.to.clone(),
        "A test from Keysat",
        "Your shop can send mail.\n".into(),
    );
    (smtp::send(permit.app(), &server, MailId::random(), message).await).map_err(
        |smtp::Failure { cause, .. }| {
            Error::upstream(format_args!("the mail server did not take it: {cause}"))
        },
    )?;
    permit.write(Action::MailTest, test, |_, _, _| Ok(Outcome::Changed(target(), Done::OK))).await
}
