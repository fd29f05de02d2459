//! One message to the SMTP server.

use std::error::Error;
use std::fmt::Display;
use std::time::{Duration, UNIX_EPOCH};

use lettre::message::header::ContentType;
use lettre::message::{Attachment, Mailbox, MultiPart, SinglePart};
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters, TlsParametersBuilder};
use lettre::transport::smtp::extension::ClientId;
use lettre::{Address, AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use url::Url;

use super::Message;
use super::server::{MailServer, Security};
use crate::platform::app::App;
use crate::platform::id::MailId;
use crate::platform::input::{Email, clip};
use crate::platform::outbound;
use crate::platform::secrets::Purpose;

const TIME_LIMIT: Duration = Duration::from_secs(30);

type Smtp = AsyncSmtpTransport<Tokio1Executor>;
type Fault = Box<dyn Error + Send + Sync>;

pub struct Failure {
    pub cause: String,
    /// Whether trying again would get the same answer.
    pub is_final: bool,
}

impl Failure {
    pub fn for_now(cause: impl Display) -> Self {
        Self { cause: clip(&cause.to_string(), 300), is_final: false }
    }

    fn for_good(cause: impl Display) -> Self {
        Self { is_final: true, ..Self::for_now(cause) }
    }

    /// A refusal of our sign-in (53x) says nothing about the mail, which waits for better settings.
    fn of(error: &lettre::transport::smtp::Error) -> Self {
        let is_about_sign_in = error.status().is_some_and(|code| u16::from(code) / 10 == 53);
        let cause = error.to_string();
        let lacks_utf8 = error.is_client() && cause.contains("SMTPUTF8");
        let is_final = (error.is_permanent() && !is_about_sign_in) || lacks_utf8;
        let told = if cause.contains("invalid peer certificate") {
            format!("{cause}; {}", outbound::CERTIFICATE_RULE)
        } else if cause.contains("InvalidContentType") {
            format!("{cause}; this port does not start with TLS, so try starttls")
        } else {
            cause
        };
        Self { is_final, ..Self::for_now(told) }
    }
}

/// Any server carries a domain in its ASCII form.
pub fn address(email: &Email) -> Result<Address, &'static str> {
    email.in_ascii().parse().map_err(|_| "is not an address that SMTP can carry")
}

pub async fn send(
    app: &App,
    server: &MailServer,
    id: MailId,
    message: Message,
) -> Result<(), Failure> {
    let message = encode(app, server, id, message).map_err(Failure::for_good)?;
    let transport = transport(app, server).await.map_err(Failure::for_now)?;
    match tokio::time::timeout(TIME_LIMIT, transport.send(message)).await {
        Ok(sent) => sent.map(drop).map_err(|error| Failure::of(&error)),
        Err(_) => Err(Failure::for_now("no answer in time")),
    }
}

/// Strict servers refuse a name that the public DNS cannot have, so the sender's stands in for one.
fn greeting(shop: &Url, from: &Email) -> ClientId {
    let is_public = |name: &&str| {
        name.rsplit_once('.')
            .is_some_and(|(_, end)| !["local", "onion", "localhost"].contains(&end))
    };
    let from = from.in_ascii();
    ClientId::Domain(shop.domain().filter(is_public).unwrap_or(from.parts().1).to_owned())
}

/// The system's authorities or `SSL_CERT_FILE`, and the built-in ones, as for webhooks.
async fn tls(host: &str) -> Result<TlsParameters, Fault> {
    let roots =
        outbound::built_in_roots().filter_map(|der| Certificate::from_der(der.to_vec()).ok());
    let builder = roots
        .fold(TlsParameters::builder(host.to_owned()), TlsParametersBuilder::add_root_certificate);
    Ok(tokio::task::spawn_blocking(|| builder.build()).await??)
}

async fn transport(app: &App, server: &MailServer) -> Result<Smtp, Fault> {
    let tls = match server.security {
        Security::Starttls => Tls::Required(tls(&server.host).await?),
        Security::Tls => Tls::Wrapper(tls(&server.host).await?),
        Security::None => Tls::None,
    };
    let name = greeting(&app.config.public_url().to_url(), &server.from_address);
    let mut builder = Smtp::builder_dangerous(&*server.host).tls(tls).hello_name(name);
    if let (Some(username), Some(sealed)) = (&server.username, &server.sealed_password) {
        let password = app.vault.open(Purpose::MailPassword, sealed)?;
        builder = builder.credentials((&**username, password.expose()).into());
    }
    Ok(builder.port(server.port).build())
}

/// The id stays the same on a retry, so that a mailbox can drop a repeat.
fn encode(
    app: &App,
    server: &MailServer,
    id: MailId,
    message: Message,
) -> Result<lettre::Message, Fault> {
    let from = address(&server.from_address)?;
    let mut builder = lettre::Message::builder()
        .message_id(Some(format!("<{id}@{}>", from.domain())))
        .date(UNIX_EPOCH + Duration::from_secs(app.clock.now().unix().unsigned_abs()))
        .from(Mailbox::new(Some(message.sender_name), from))
        .to(address(&message.to).map_err(|problem| format!("the recipient {problem}"))?.into())
        .subject(message.subject);
    if let Some(Ok(reply_to)) = message.reply_to.as_ref().map(address) {
        builder = builder.reply_to(reply_to.into());
    }
    let text = SinglePart::plain(message.body);
    Ok(match message.receipt {
        None => builder.singlepart(text)?,
        Some(receipt) => {
            let file = Attachment::new("receipt.json".into())
                .body(receipt, ContentType::parse("application/json")?);
            builder.multipart(MultiPart::mixed().singlepart(text).singlepart(file))?
        }
    })
}
