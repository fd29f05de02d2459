use data_encoding::BASE64;
use qrcode::QrCode;
use qrcode::render::svg;

use super::offsite;
use super::prelude::*;
use crate::access::master_keys;
use crate::access::totp::{self, Enrolment};
use crate::backup::archive;
use crate::backup::offsite::status;
use crate::catalog::operator_name::{self, OperatorName};
use crate::licensing::Issuer;
use crate::platform::error::Error;
use crate::platform::settings;
use crate::transfer::original_names::{self, OriginalNames};

const PATH: &str = "/admin/settings";

pub async fn show(visit: &Visit) -> Result<Page> {
    let mut page = Page::new("Settings");
    if visit.may::<can::Govern>() {
        let name = operator_name::get(visit.permit().await?).await?.name;
        let field = Field::text("name", "Operator name")
            .values(name)
            .hint("The shop’s name, until you name its merchant profile.");
        let form = Form::new(PATH, "Save name", [field]).editing(settings::ROWS);
        page = page.with("This server", Block::Form(form));
        if original_names::get(visit.permit().await?).await?.enabled {
            let facts = vec![
                ("Full license", Cell::code("too_many_machines")),
                ("Webhook signature", Cell::code("sha256=…")),
            ];
            page = page
                .with("The original daemon’s names are in use", Block::Facts(facts))
                .action(true, Cell::Post("Stop using them", format!("{PATH}/original-names-off")));
        }
        page = with_custody(visit, page).await?.with("More", super::installation::links());
    }
    page = page
        .with("Public key", Block::Code(Issuer::of(&visit.app).public_key().public_key_pem))
        .note("Your apps verify license keys with it. It is not secret.");

    let code = Field::text("code", "Code from the app").required().autocomplete("one-time-code");
    if totp::is_on(visit.permit().await?).await? {
        let form = Form::new(format!("{PATH}/totp-off"), "Turn off", [code]).dangerous();
        return Ok(page
            .with("Two-step sign-in is on", Block::Form(form))
            .note("If you lose the app, run keysat clear-totp on the server."));
    }
    // After a mistyped code, the secret that was scanned must stay.
    let secret = if visit.values.is_on("secret") {
        visit.values.secret("secret")
    } else {
        totp::new_secret()
    };
    let link = format!(
        "otpauth://totp/Keysat:{}?secret={}&issuer=Keysat",
        visit.actor.label,
        secret.expose()
    );
    let image = QrCode::new(link).map_err(Error::bad_request)?.render::<svg::Color>().build();
    let form = Form::new(
        format!("{PATH}/totp-on"),
        "Turn on",
        [Field::hidden("secret", secret.expose()), code],
    );
    Ok(page
        .with(
            "Two-step sign-in",
            Block::Image(
                format!("data:image/svg+xml;base64,{}", BASE64.encode(image.as_bytes())),
                "QR code for an authenticator app",
            ),
        )
        .note(format_args!("Scan this with an authenticator app, or type in {}.", secret.expose()))
        .with("", Block::Form(form)))
}

async fn with_custody(visit: &Visit, page: Page) -> Result<Page> {
    let last_backup = archive::last(visit.permit().await?).await?;
    let copy = status::get(visit.permit().await?).await?;
    let facts = vec![
        ("State", offsite::badge(&copy)),
        ("Destination", Cell::or(copy.url.as_ref(), "None")),
    ];
    let page = page
        .with("Off-site copy", Block::Facts(facts))
        .note("Every change goes to another disk or server at once, encrypted.")
        .action(
            true,
            Cell::Go(if copy.url.is_some() { "Manage" } else { "Set up" }, offsite::PATH.into()),
        )
        .with("Backup", Block::Facts(vec![("Last backup", Cell::time(last_backup))]))
        .note(
            "The file holds all your data and your keys, unencrypted. Keep it on another machine.",
        )
        .action(true, Cell::Post("Download backup", format!("{PATH}/backup")))
        .action(true, Cell::Post("I made one elsewhere", format!("{PATH}/backed-up")));
    Ok(match master_keys::rotation(visit.permit().await?).await? {
        None => page,
        Some(rotation) => page
            .with(
                "Master key rotation",
                Block::Facts(vec![("Old key last used", Cell::time(rotation.old_key_last_used))]),
            )
            .note(
                "Both keys work. Once nothing uses the old one, finish the rotation where you \
                 started it.",
            ),
    })
}

pub async fn download_backup(visit: &Visit) -> Result<Reply> {
    archive::create(visit.permit().await?, NoFilter {}).await.map(Reply::File)
}

pub async fn note_backup(visit: &Visit) -> Result<Reply> {
    archive::note_outside_backup(visit.permit().await?).await?;
    Ok(Reply::Done(
        PATH.into(),
        "Noted. Repeat it regularly: a backup holds only the sales made before it.",
    ))
}

pub async fn drop_original_names(visit: &Visit) -> Result<Reply> {
    original_names::set(visit.permit().await?, OriginalNames { enabled: false }).await?;
    Ok(Reply::Done(PATH.into(), "Keysat’s own names apply now."))
}

pub async fn rename(visit: &Visit) -> Result<Reply> {
    operator_name::set(
        visit.permit().await?,
        OperatorName { name: visit.values.optional("name")? },
    )
    .await?;
    Ok(Reply::Done(PATH.into(), "Name saved."))
}

pub async fn enable_totp(visit: &Visit) -> Result<Reply> {
    let enrolment =
        Enrolment { secret: visit.values.get("secret")?, code: visit.values.get("code")? };
    totp::enable(visit.permit().await?, enrolment).await?;
    Ok(Reply::Done(PATH.into(), "Two-step sign-in is on."))
}

pub async fn disable_totp(visit: &Visit) -> Result<Reply> {
    totp::disable(visit.permit().await?, visit.values.secret("code")).await?;
    Ok(Reply::Done(PATH.into(), "Two-step sign-in is off."))
}
