//! One license, and what can be done to it.

use serde_json::Value;

use super::issue::{Issued, paid_field};
use super::licenses::{holder, path, seats, state};
use super::prelude::*;
use crate::access::Scope;
use crate::access::audit_log::{self, AuditFilter};
use crate::billing::edit::{self, LicenseEdit, TierChange};
use crate::billing::subscriptions::manage::{self, SubscriptionFilter};
use crate::catalog::products;
use crate::licensing::licenses::{self, Status};
use crate::licensing::machines::{self, MachineFilter};
use crate::licensing::{License, trials};
use crate::platform::format;
use crate::platform::id::LicenseId;
use crate::platform::input::{Patch, Prose, Seats, field};
use crate::platform::money::Amount;
use crate::platform::secrets::Secret;

fn facts(license: &License) -> Block {
    let features =
        license.entitlements.iter().map(str::to_owned).reduce(|all, next| format!("{all}, {next}"));
    Block::Facts(vec![
        (
            "Product",
            Cell::link(
                &license.product_slug,
                format_args!("/admin/products/{}", license.product_id),
            ),
        ),
        ("Customer", Cell::link("Open their page", super::customer::path(license.id.into()))),
        ("Tier", Cell::or(license.policy_slug.as_ref(), "None")),
        ("Seats", seats(license)),
        ("Entitlements", Cell::or(features, "None")),
        ("Issued", Cell::time(license.issued_at)),
        ("Expires", Cell::time(license.expires_at)),
        ("Updates until", Cell::time_or(license.updates_until, "No limit")),
        ("Last validated", Cell::time(license.last_validated_at)),
        ("Note", Cell::or(license.note.as_ref(), "None")),
        (
            "Order",
            license.order_ref.map_or(Cell::Quiet("Not bought here".into()), super::orders::link),
        ),
        ("Id", Cell::code(license.id)),
    ])
}

fn fields(visit: &Visit, license: &License) -> Vec<Field> {
    let mut fields = vec![
        Field::text("max_machines", "Seats")
            .value(license.max_machines)
            .required()
            .hint("0 is any number. Lowering it frees the seats seen least recently."),
        Field::date("expires_at", "Expires", license.expires_at).hint("Empty is never."),
        Field::date("updates_until", "Updates until", license.updates_until)
            .hint("Empty is no limit."),
        Field::text("entitlements", "Entitlements")
            .value(license.entitlements.iter().collect::<Vec<_>>().join(", "))
            .hint("Separated by commas. Those that you add outlast the buyer’s upgrades."),
        paid_field().hint(
            "In the product’s currency. With a later expiry, it pays for the added time. Alone, it \
             replaces what the ledger has as paid elsewhere.",
        ),
        Field::lines("note", "Note").values(&license.note),
    ];
    fields.extend(visit.actor.has(Scope::LicensesReissue).then(|| {
        Field::text("buyer_email", "E-mail")
            .values(&license.buyer_email)
            .hint("This address can recover the key.")
    }));
    fields
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let license = licenses::get(visit.permit().await?, visit.id()?).await?;
    let path = path(license.id);
    let writes = visit.may::<can::WriteLicenses>() && license.status != Status::Revoked;
    let mut page = Page::new(holder(&license))
        .lead(license.status_reason.as_deref().unwrap_or_default())
        .notice(license.recovered_at.map(|at| {
            format!(
                "Recovered on {} from what a restore had lost. Check its terms.",
                format::day(at)
            )
        }))
        .action(true, state(visit, &license))
        .action(
            license.network.is_some(),
            Cell::status(license.network.map_or("", |network| network.as_str())),
        )
        .action(
            writes && license.status == Status::Active,
            Cell::Post("Suspend", format!("{path}/suspend")),
        )
        .action(
            writes && license.status == Status::Suspended,
            Cell::Post("Lift suspension", format!("{path}/unsuspend")),
        )
        .action(
            visit.may::<can::ReissueLicenses>() && license.status != Status::Revoked,
            Cell::Post("Replace key", format!("{path}/replace-key")),
        )
        .action(
            visit.may::<can::WriteLicenses>() && license.is_trial,
            Cell::Post("Allow another trial", format!("{path}/allow-trial")),
        )
        .action(writes, Cell::Post("Revoke", format!("{path}/revoke")))
        .with("", facts(&license));
    if visit.may::<can::ReadSubscriptions>() {
        let found = manage::list(
            visit.permit().await?,
            SubscriptionFilter { status: None, license_id: Some(license.id) },
            everything(),
        )
        .await?;
        if found.total > 0 {
            page =
                page.with("Subscription", super::subscriptions::table(visit, &found.items).whole());
        }
    }
    page = page.with("Ledger", super::ledger::timeline(visit, license.id).await?);
    if visit.may::<can::ReadMachines>() {
        page = page.with("Seats", machine_table(visit, license.id).await?);
    }
    let tiers = super::tiers::choices(visit, license.product_id).await?;
    let tier = Field::select("target_policy_slug", "Tier", tiers)
        .values(&license.policy_slug)
        .hint("Free of charge. The buyer’s key keeps working.");
    let quantity = Field::text("quantity", "Quantity").hint("For a team’s tier. Empty keeps it.");
    let row = Rows::one::<License>(license.id);
    let terms = Form::new(&path, "Save license", fields(visit, &license)).editing(row.clone());
    page = page.form_if(writes, "Terms", terms);
    page = page.form_if(
        writes && !tier.choices.is_empty(),
        "Change tier",
        Form::new(format!("{path}/tier"), "Change tier", [tier, quantity, paid_field()])
            .editing(row),
    );
    if visit.may::<can::ReadAudit>() {
        let history = audit_log::list(
            visit.permit().await?,
            AuditFilter {
                target_id: field("id", license.id.to_string())?,
                ..AuditFilter::default()
            },
            Paging::default(),
        )
        .await?;
        page = page.with("History", super::audit::table(&history.items).whole());
    }
    Ok(page)
}

async fn machine_table(visit: &Visit, id: LicenseId) -> Result<Block> {
    let filter = MachineFilter { license_id: Some(id), ..MachineFilter::default() };
    let found = machines::list(visit.permit().await?, filter, visit.paging()).await?;
    let rows = found.items.iter().map(|machine| {
        [
            Cell::or(machine.hostname.as_ref(), "Unnamed"),
            Cell::or(machine.platform.as_ref(), "Unknown"),
            Cell::time(machine.last_heartbeat_at),
            Cell::post_if(
                visit.may::<can::WriteMachines>(),
                "Free seat",
                format!("{}/free-seat?row={}", path(id), machine.id),
            ),
        ]
    });
    Ok(Table::of(["Machine", "Platform", "Last seen", ""], "No machine holds a seat.", rows)
        .paged(visit, &found))
}

async fn paid_value(visit: &Visit, license: &License) -> Result<Option<Amount>> {
    if !visit.values.is_on("paid_value") {
        return Ok(None);
    }
    let product = products::get(visit.permit().await?, license.product_id).await?;
    visit.values.price("paid_value", product.price_currency)
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let license = licenses::get(visit.permit().await?, visit.id()?).await?;
    let date = |name, current| values.date(name, current).map(|time| visit.changed(name, time));
    let entitlements = visit
        .has_changed("entitlements")
        .then(|| values.entitlements("entitlements", &license.entitlements));
    let has_new_address =
        values.text("buyer_email") != license.buyer_email.as_deref().unwrap_or("");
    let edit = LicenseEdit {
        max_machines: visit.changed("max_machines", values.number::<Seats>("max_machines")?),
        entitlements,
        paid_value: visit.changed("paid_value", paid_value(visit, &license).await?),
        expires_at: date("expires_at", license.expires_at)?,
        updates_until: date("updates_until", license.updates_until)?,
        buyer_email: if has_new_address { visit.patch("buyer_email")? } else { Patch::Keep },
        note: visit.changed("note", values.optional::<Prose>("note")?),
        ..LicenseEdit::default()
    };
    edit::edit(permit, license.id, edit).await?;
    Ok(Reply::Done(path(license.id), "License saved."))
}

pub async fn change_tier(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let license = licenses::get(visit.permit().await?, visit.id()?).await?;
    let change = TierChange {
        target_policy_slug: visit.values.get("target_policy_slug")?,
        to_policy_slug: None,
        skip_payment: None,
        quantity: visit.values.number("quantity")?,
        paid_value: paid_value(visit, &license).await?,
    };
    let changed = edit::change_tier(permit, license.id, change).await?;
    let has_moved = changed != license;
    let message = if has_moved {
        "Tier changed."
    } else {
        "It is on that tier already, so nothing has changed."
    };
    Ok(Reply::Done(path(license.id), message))
}

pub async fn replace_key(visit: &Visit) -> Result<Reply> {
    let issued = licenses::replace_key(visit.permit().await?, visit.id()?).await?;
    Ok(show_new_key(issued.license.id, &issued.license_key))
}

fn show_new_key(id: LicenseId, key: &Secret) -> Reply {
    Reply::secret("Key replaced", "The new key", key, Cell::Go("Open license", path(id)))
}

pub async fn new_key_again(visit: &Visit, answer: Value) -> Result<Reply> {
    let permit = visit.permit::<can::ReissueLicenses>().await?;
    let Issued { id, license_key } = serde_json::from_value(answer)?;
    licenses::check_may_show_again(permit, vec![license_key.clone()]).await?;
    Ok(show_new_key(id, &license_key))
}

pub async fn free_seat(visit: &Visit) -> Result<Reply> {
    Ok(Reply::Done(
        path(machines::deactivate(visit.permit().await?, visit.row()?).await?.license_id),
        "Seat freed.",
    ))
}

pub async fn allow_trial(visit: &Visit) -> Result<Reply> {
    let license = trials::allow_another(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done(path(license.id), "This address and these machines can take another trial."))
}

pub async fn suspend(visit: &Visit) -> Result<Reply> {
    Ok(Reply::Done(
        path(licenses::suspend(visit.permit().await?, visit.id()?).await?.id),
        "License suspended.",
    ))
}

pub async fn unsuspend(visit: &Visit) -> Result<Reply> {
    Ok(Reply::Done(
        path(licenses::unsuspend(visit.permit().await?, visit.id()?).await?.id),
        "Suspension lifted.",
    ))
}

pub async fn revoke(visit: &Visit) -> Result<Reply> {
    Ok(Reply::Done(
        path(licenses::revoke(visit.permit().await?, visit.id()?).await?.id),
        "License revoked.",
    ))
}
