//! The seller's currency, their time zone, and their own mail.

use super::prelude::*;
use super::products::currency_field;
use crate::catalog::preferences::{self, PreferencesEdit};
use crate::outbox::mail;
use crate::platform::clock::TimeZone;
use crate::platform::money::Currency;
use crate::platform::settings;

pub const PATH: &str = "/admin/settings/preferences";

pub async fn show(visit: &Visit) -> Result<Page> {
    let it = preferences::get(visit.permit().await?).await?;
    let is_unheard = it.notify_email.is_some() && !mail::is_on(&visit.app).await?;
    let fields = [
        currency_field("currency").value(it.currency).hint(
            "For the overview, and invoices of prices in satoshis. Rates are kept from now on.",
        ),
        Field::text("time_zone", "Time zone")
            .value(&it.time_zone)
            .required()
            .hint("Such as Europe/Berlin."),
        Field::text("notify_email", "Mail me at")
            .values(&it.notify_email)
            .hint("Empty is no mail."),
        Field::switch("notify_sales", "For each sale", it.notify_sales),
        Field::switch("notify_attention", "When an order needs attention", it.notify_attention),
        Field::switch(
            "notify_outages",
            "When selling or the off-site copy has stopped",
            it.notify_outages,
        ),
    ];
    let form = Form::new(PATH, "Save preferences", fields).editing(settings::ROWS);
    Ok(Page::new("Your preferences")
        .notice(
            is_unheard.then_some("No mail is sent until you set an SMTP server, under Settings."),
        )
        .with("", Block::Form(form)))
}

pub async fn save(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let switch = |name| visit.changed(name, values.is_on(name));
    let edit = PreferencesEdit {
        currency: visit.changed("currency", values.get::<Currency>("currency")?),
        time_zone: visit.changed("time_zone", values.get::<TimeZone>("time_zone")?),
        notify_email: visit.patch("notify_email")?,
        notify_sales: switch("notify_sales"),
        notify_attention: switch("notify_attention"),
        notify_outages: switch("notify_outages"),
    };
    preferences::edit(permit, edit).await?;
    Ok(Reply::Done(PATH.into(), "Preferences saved."))
}
