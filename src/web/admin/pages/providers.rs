//! Merchant profiles, and the BTCPay store behind each.

use super::prelude::*;
use super::provider_health::Findings;
use crate::catalog::profiles::{self, NewProfile, Profile, ProfileEdit};
use crate::platform::format;
use crate::platform::id::ProfileId;
use crate::platform::input::{Name, Patch};
use crate::platform::money::ProviderKind;
use crate::providers::connections::{self, BtcpayStatus, WhichProfile};
use crate::providers::zaprite::connect::ZapriteKey;
use crate::providers::{connect, zaprite};

fn path(id: ProfileId) -> String {
    format!("/admin/providers/{id}")
}

fn which(visit: &Visit) -> Result<WhichProfile> {
    Ok(WhichProfile { merchant_profile_id: Some(visit.id()?) })
}

async fn status(visit: &Visit, profile: &Profile) -> Result<Option<BtcpayStatus>> {
    if !visit.may::<can::ReadProviders>() || !visit.actor.providers().allows(&ProviderKind::Btcpay)
    {
        return Ok(None);
    }
    connections::status(
        visit.permit().await?,
        WhichProfile { merchant_profile_id: Some(profile.id) },
    )
    .await
    .map(Some)
}

pub(super) async fn state(visit: &Visit, profile: &Profile, findings: &Findings) -> Result<Cell> {
    if let Some(trouble) = findings.badge(profile.id, ProviderKind::Btcpay) {
        return Ok(trouble);
    }
    Ok(Cell::status(match status(visit, profile).await? {
        None => "not shown",
        Some(status) if status.awaiting_confirmation => "unconfirmed",
        Some(status) if status.connected => "connected",
        Some(_) => "not connected",
    }))
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let page = profiles::list(visit.permit().await?, NoFilter {}, visit.paging()).await?;
    let (mut rows, findings) = (Vec::new(), Findings::gather(visit).await?);
    for profile in &page.items {
        rows.push([
            Cell::link(&profile.name, path(profile.id)),
            state(visit, profile, &findings).await?,
            Cell::or(profile.is_default.then_some("Yes"), "No"),
        ]);
    }
    let form = Form::new(
        "/admin/providers",
        "Add profile",
        [Field::text("name", "Name")
            .required()
            .hint("Only needed to sell under a second name, or into a second store.")],
    );
    Ok(Page::new("Providers")
        .lead(
            "A merchant profile is the name that buyers see, and the BTCPay store that they pay \
             into.",
        )
        .with(
            "",
            Table::of(["Merchant profile", "BTCPay", "Default"], "No profiles on this page.", rows)
                .paged(visit, &page),
        )
        .form_if(visit.may::<can::WriteProfiles>(), "Another profile", form))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let new = NewProfile::named(visit.values.get("name")?);
    let profile = profiles::create(permit, new).await?;
    Ok(Reply::Done(path(profile.id), "Profile added."))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let profile = profiles::get(visit.permit().await?, visit.id()?).await?;
    let (path, writes, governs) =
        (path(profile.id), visit.may::<can::WriteProfiles>(), visit.may::<can::Govern>());
    let mut page = Page::new(&profile.name)
        .action(writes, Cell::Button("Logo", format!("{path}/logo")))
        .action(writes && !profile.is_default, Cell::Post("Delete", format!("{path}/delete")));
    let findings = Findings::gather(visit).await?;
    page.notices.extend(findings.notices(profile.id));
    if let Some(status) = status(visit, &profile).await? {
        let connects = visit.may::<can::WriteProviders>();
        let attempt = status.last_attempt.map(|attempt| {
            format::sentence(format!("{} {}", attempt.outcome, attempt.message).trim())
        });
        page = page
            .notice(status.warning.as_deref().map(format::sentence))
            .notice(status.address_to_allow.map(|address| {
                format!(
                    "BTCPay’s webhooks are not arriving. Polling covers it, so no order is lost, \
                     only a little slower. To mend it, add {address} to BTCPay’s allowed private \
                     destinations."
                )
            }))
            .notice(status.awaiting_confirmation.then_some(
                "This store was connected in sandbox mode, and takes no orders until the owner \
                 confirms or replaces it.",
            ))
            .with(
                "BTCPay",
                Block::Facts(vec![
                    ("Status", state(visit, &profile, &findings).await?),
                    ("Store", Cell::or(status.store_name, "None")),
                    (
                        "Network",
                        Cell::status(status.network.map_or("none", |network| network.as_str())),
                    ),
                    ("Last attempt", Cell::or(attempt, "None")),
                    (
                        "Webhook address",
                        status.webhook_url.map_or(Cell::Quiet("None".into()), Cell::Code),
                    ),
                ]),
            )
            .action(
                connects,
                Cell::Post(
                    if status.connected { "Reconnect" } else { "Connect BTCPay" },
                    format!("{path}/connect"),
                ),
            )
            .action(
                governs && status.awaiting_confirmation,
                Cell::Post("Confirm", format!("{path}/confirm")),
            )
            .action(
                connects && status.connected,
                Cell::Post("Disconnect", format!("{path}/disconnect")),
            );
    }
    page = with_zaprite(visit, page, &profile, &findings);
    let mut fields = vec![
        Field::text("name", "Name").value(&profile.name).required(),
        Field::text("support_email", "Support e-mail").values(&profile.support_email),
        Field::text("support_url", "Support page").values(&profile.support_url),
        Field::text("brand_color", "Colour").values(&profile.brand_color).hint("Such as #1a73e8."),
        Field::text("terms_url", "Terms")
            .values(&profile.terms_url)
            .hint("A link, as are the next two."),
        Field::text("refund_policy_url", "Refund policy").values(&profile.refund_policy_url),
        Field::text("privacy_url", "Privacy notice").values(&profile.privacy_url),
        Field::text("legal_name", "Legal name")
            .values(&profile.legal_name)
            .hint("Shown on receipts and invoices."),
        Field::lines("legal_address", "Legal address").values(&profile.legal_address),
        Field::text("tax_number", "Tax number").values(&profile.tax_number),
        Field::text("tax_name", "Name of the tax").values(&profile.tax_name).hint("Such as VAT."),
        Field::text("tax_rate", "Tax rate")
            .values(profile.tax_rate.map(|rate| format::percent(rate.into())))
            .hint("In percent, included in every price. Keysat does not work out what you owe."),
    ];
    fields.extend(governs.then(|| {
        Field::text("post_purchase_redirect_url", "Link after a purchase")
            .values(&profile.post_purchase_redirect_url)
    }));
    fields.extend((governs && profile.providers.0.len() > 1).then(|| {
        Field::select(
            "providers",
            "Provider to try first",
            profile.providers.0.iter().map(|kind| (kind, kind)),
        )
        .values(profile.providers.0.first())
    }));
    fields.extend(
        (governs && !profile.is_default)
            .then(|| Field::switch("is_default", "Make this the default for new products", false)),
    );
    let form = Form::new(&path, "Save profile", fields).editing(Rows::one::<Profile>(profile.id));
    Ok(page.form_if(writes, "What buyers see", form))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, id, values) = (visit.permit().await?, visit.id()?, &visit.values);
    let order = ProviderKind::named(values.text("providers")).map(|first| {
        let mut order = ProviderKind::ALL.to_vec();
        order.sort_by_key(|kind| *kind != first);
        order
    });
    let edit = ProfileEdit {
        name: visit.changed("name", values.get::<Name>("name")?),
        legal_name: visit.patch("legal_name")?,
        support_url: visit.patch("support_url")?,
        support_email: visit.patch("support_email")?,
        brand_color: visit.patch("brand_color")?,
        terms_url: visit.patch("terms_url")?,
        refund_policy_url: visit.patch("refund_policy_url")?,
        privacy_url: visit.patch("privacy_url")?,
        legal_address: visit.patch("legal_address")?,
        tax_number: visit.patch("tax_number")?,
        tax_name: visit.patch("tax_name")?,
        tax_rate: if visit.has_changed("tax_rate") {
            values.basis_points("tax_rate")?.into()
        } else {
            Patch::Keep
        },
        post_purchase_redirect_url: visit.patch("post_purchase_redirect_url")?,
        is_default: visit.changed("is_default", values.is_on("is_default").then_some(true)),
        providers: visit.changed("providers", order),
    };
    profiles::edit(permit, id, edit).await?;
    Ok(Reply::Done(path(id), "Profile saved."))
}

/// A link rather than a redirect, which the pages' `form-action` policy would block.
pub async fn connect(visit: &Visit) -> Result<Reply> {
    let consent =
        connect::start_from(visit.permit().await?, which(visit)?, visit.origin.clone()).await?;
    let steps = vec![
        ("First", Cell::Away("Approve in BTCPay", consent.authorize_url.expose().into())),
        ("Then", Cell::Go("See the result", path(visit.id()?))),
    ];
    let lead = "Pick your store in BTCPay and approve, within 15 minutes. Keysat’s key cannot \
                spend from or change the wallet. It can see the store’s open pull payments, and \
                so could claim one.";
    let warning = consent.warning.as_deref().map(format::sentence);
    let page = Page::new("Connect BTCPay").lead(lead).narrow().notice(warning);
    Ok(Reply::Show(page.with("", Block::Facts(steps))))
}

pub async fn confirm(visit: &Visit) -> Result<Reply> {
    connections::confirm(visit.permit().await?, which(visit)?).await?;
    Ok(Reply::Done(path(visit.id()?), "The store now takes orders."))
}

pub async fn disconnect(visit: &Visit) -> Result<Reply> {
    connections::disconnect(visit.permit().await?, which(visit)?).await?;
    Ok(Reply::Done(path(visit.id()?), "BTCPay disconnected."))
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    profiles::delete(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/providers".into(), "Profile deleted."))
}

fn with_zaprite(visit: &Visit, page: Page, profile: &Profile, findings: &Findings) -> Page {
    let (path, governs) = (path(profile.id), visit.may::<can::Govern>());
    if profile.providers.0.contains(&ProviderKind::Zaprite) {
        let trouble = findings.badge(profile.id, ProviderKind::Zaprite);
        let status = trouble.unwrap_or_else(|| Cell::status("connected"));
        return page
            .with("Zaprite", Block::Facts(vec![("Status", status)]))
            .action(governs, Cell::Post("Disconnect", format!("{path}/zaprite-off")));
    }
    let fields = [
        Field::password("api_key", "API key").hint("From your Zaprite organisation’s settings."),
        Field::text("base_url", "API address").hint("Empty is Zaprite’s own."),
    ];
    let form = Form::new(format!("{path}/zaprite"), "Connect Zaprite", fields);
    page.form_if(governs, "Cards, through Zaprite", form)
}

pub async fn connect_zaprite(visit: &Visit) -> Result<Reply> {
    let (permit, id) = (visit.permit().await?, visit.id()?);
    let key = ZapriteKey {
        api_key: visit.values.get("api_key")?,
        base_url: visit.values.optional("base_url")?,
        merchant_profile_id: Some(id),
    };
    zaprite::connect::connect(permit, key).await?;
    Ok(Reply::Done(path(id), "Zaprite connected."))
}

pub async fn disconnect_zaprite(visit: &Visit) -> Result<Reply> {
    zaprite::connect::disconnect(visit.permit().await?, which(visit)?).await?;
    Ok(Reply::Done(
        path(visit.id()?),
        "Zaprite disconnected. Revoke its key there once open orders have ended.",
    ))
}
