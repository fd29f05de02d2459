//! The owner's rarer settings: exchange rates, this server's own license, and analytics.

use super::prelude::*;
use crate::billing::rates::{self, PinnedRate};
use crate::installation::analytics::{self, AnalyticsChoice};
use crate::platform::input::field;
use crate::platform::money::Currency;
use crate::platform::{format, settings};
use crate::self_license::{self, Edition, NewSelfLicense};

const RATES: &str = "/admin/settings/rates";
const SELF_LICENSE: &str = "/admin/settings/self-license";
const ANALYTICS: &str = "/admin/settings/analytics";

pub fn links() -> Block {
    Block::Facts(vec![
        (
            "Your preferences",
            Cell::link("Currency, time zone and mail to you", super::preferences::PATH),
        ),
        ("Mail", Cell::link("SMTP server and sent mail", "/admin/mail")),
        ("Signing key", Cell::link("Rotate or import it", super::issuer::PATH)),
        ("Exchange rates", Cell::link("Pin a rate", RATES)),
        ("This server’s license", Cell::link("Caps, if there are any", SELF_LICENSE)),
        ("Community analytics", Cell::link("Off unless you turn it on", ANALYTICS)),
    ])
}

pub async fn rates(visit: &Visit) -> Result<Page> {
    let pinned = rates::pinned(visit.permit().await?).await?.rates;
    let rows = pinned.iter().map(|pin| {
        [Cell::text(pin.currency), Cell::or(pin.rate.as_ref(), ""), Cell::time(pin.expires_at)]
    });
    let table = Table::of(
        ["Currency", "One bitcoin", "Ends"],
        "Nothing is pinned, so your BTCPay store’s own rates apply.",
        rows,
    );
    let mut currency = super::products::currency_field("currency");
    currency.choices.retain(|(code, _)| code != Currency::SAT.as_str());
    let fields = [
        currency,
        Field::text("rate", "Price of one bitcoin")
            .hint("Such as 95,000. Empty returns to the store’s rate."),
        Field::date("expires_at", "Until", None).hint("Empty is until you change it."),
    ];
    Ok(Page::new("Exchange rates")
        .with("", table.whole())
        .with("Pin a rate", Block::Form(Form::new(RATES, "Save rate", fields))))
}

pub async fn pin_rate(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let rate = values.price("rate", Currency::USD)?.map(format::decimal);
    let pin = PinnedRate {
        currency: values.get("currency")?,
        rate: field("rate", rate)?,
        expires_at: values.date("expires_at", None)?,
    };
    rates::pin(permit, pin).await?;
    Ok(Reply::Done(RATES.into(), "Rate saved."))
}

pub async fn self_license(visit: &Visit) -> Result<Page> {
    let license = self_license::get(visit.permit().await?).await?;
    let page = Page::new("This server’s license");
    if license.tier == Edition::Unlimited {
        return Ok(page.lead("Nothing is capped on this server, so it needs none."));
    }
    let facts = vec![
        ("Tier", Cell::status(license.tier)),
        (
            "Lifts",
            Cell::or(
                license.entitlements.into_iter().reduce(|all, next| format!("{all}, {next}")),
                "Nothing",
            ),
        ),
        ("Expires", Cell::time(license.expires_at)),
    ];
    Ok(page
        .lead(
            "Without one: 5 products, 5 tiers each, 10 active codes, no subscriptions and no \
             Zaprite. What exists always keeps working.",
        )
        .action(true, Cell::Away("Get a license", license.upgrade_url.unwrap_or_default()))
        .with("", Block::Facts(facts))
        .with(
            "",
            Block::Form(Form::new(
                SELF_LICENSE,
                "Save key",
                [Field::lines("license_key", "License key").required()],
            )),
        ))
}

pub async fn install(visit: &Visit) -> Result<Reply> {
    self_license::install(
        visit.permit().await?,
        NewSelfLicense { license_key: visit.values.get("license_key")? },
    )
    .await?;
    Ok(Reply::Done(SELF_LICENSE.into(), "License saved."))
}

pub async fn analytics(visit: &Visit) -> Result<Page> {
    let analytics::Analytics { state, payload } = analytics::get(visit.permit().await?).await?;
    let fields = [
        Field::text("collector_url", "Collector URL")
            .values(&state.collector_url)
            .hint("There is no default."),
        Field::switch("enabled", "Send this once a day", state.enabled),
    ];
    Ok(Page::new("Community analytics")
        .with("All that is sent", Block::Code(format!("{:#}", serde_json::to_value(payload)?)))
        .note("Counts are rounded down. The collector also sees this server’s IP address.")
        .action(
            state.install_uuid.is_some(),
            Cell::Post("New random id", format!("{ANALYTICS}/reset")),
        )
        .with("", Block::Form(Form::new(ANALYTICS, "Save", fields).editing(settings::ROWS))))
}

pub async fn choose_analytics(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let choice = AnalyticsChoice {
        enabled: visit.values.is_on("enabled"),
        collector_url: visit.values.optional("collector_url")?,
    };
    analytics::choose(permit, choice).await?;
    Ok(Reply::Done(ANALYTICS.into(), "Saved."))
}

pub async fn reset_analytics(visit: &Visit) -> Result<Reply> {
    analytics::reset(visit.permit().await?).await?;
    Ok(Reply::Done(ANALYTICS.into(), "This server has a new random id."))
}
