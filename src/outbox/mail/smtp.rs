//! One message to the SMTP server.

use std::error::Error;
use std::time::{Duration, UNIX_EPOCH};

use lettre::message::header::ContentType;
use lettre::message::{Attachment, Mailbox, MultiPart, SinglePart};
use lettre::{Address, AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};

use super::Letter;
use super::server::{MailServer, Security};
use crate::app::App;
use crate::id::MailId;
use crate::input::{Email, clip};
use crate::secrets::Purpose;

const TIME_LIMIT: Duration = Duration::from_secs(30);

type Smtp = AsyncSmtpTransport<Tokio1Executor>;
type Failure = Box<dyn Error + Send + Sync>;

pub fn address(email: &Email) -> Result<Address, &'static str> {
    email.parse().map_err(|_| "is not an address that SMTP can carry")
}

pub async fn send(
    app: &App,
    server: &MailServer,
    id: MailId,
    letter: Letter,
) -> Result<(), String> {
    let exchange = async {
        Ok::<_, Failure>(transport(app, server)?.send(message(app, server, id, letter)?).await?)
    };
    match tokio::time::timeout(TIME_LIMIT, exchange).await {
        Ok(sent) => sent.map(drop).map_err(|cause| clip(&cause.to_string(), 300)),
        Err(_) => Err("no answer in time".into()),
    }
}

fn transport(app: &App, server: &MailServer) -> Result<Smtp, Failure> {
    let mut builder = match server.security {
        Security::Starttls => Smtp::starttls_relay(&server.host)?,
        Security::Tls => Smtp::relay(&server.host)?,
        Security::None => Smtp::builder_dangerous(&*server.host),
    };
    if let (Some(username), Some(sealed)) = (&server.username, &server.sealed_password) {
        let password = app.vault.open(Purpose::MailPassword, sealed)?;
        builder = builder.credentials((&**username, password.expose()).into());
    }
    Ok(builder.port(server.port).build())
}

/// The id stays the same on a retry, so that a mailbox can drop a repeat.
fn message(app: &App, server: &MailServer, id: MailId, letter: Letter) -> Result<Message, Failure> {
    let from = address(&server.from_address)?;
    let mut message = Message::builder()
        .message_id(Some(format!("<{id}@{}>", from.domain())))
        .date(UNIX_EPOCH + Duration::from_secs(app.clock.now().unix().unsigned_abs()))
        .from(Mailbox::new(Some(letter.sender_name), from))
        .to(address(&letter.to)?.into())
        .subject(letter.subject);
    if let Some(Ok(reply_to)) = letter.reply_to.as_ref().map(address) {
        message = message.reply_to(reply_to.into());
    }
    let text = SinglePart::plain(letter.body);
    Ok(match letter.receipt {
        None => message.singlepart(text)?,
        Some(receipt) => {
            let file = Attachment::new("receipt.json".into())
                .body(receipt, ContentType::parse("application/json")?);
            message.multipart(MultiPart::mixed().singlepart(text).singlepart(file))?
        }
    })
}
