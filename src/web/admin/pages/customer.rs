//! All of one buyer on one page, with the usual remedies.

use super::prelude::*;
use super::{documents, licenses, orders};
use crate::billing::edit::{self, LicenseEdit};
use crate::billing::mail::send_key_again;
use crate::billing::orders::Order;
use crate::customers::{self, Customer, erasure};
use crate::licensing::licenses::Status;
use crate::licensing::machines::{self, Machine};
use crate::licensing::{self, License};
use crate::outbox::mail::{self, Mail};
use crate::platform::clock::DAY;
use crate::platform::download::Download;
use crate::platform::error::Error;
use crate::platform::format;
use crate::platform::id::{CustomerId, LicenseId};

const EXTENSION: i64 = 30 * DAY;

pub fn path(id: CustomerId) -> String {
    format!("/admin/customers/{id}")
}

fn license_table(visit: &Visit, customer: &Customer, sends_mail: bool) -> Block {
    let row = |it: &License| {
        let writes = visit.may::<can::WriteLicenses>() && it.status != Status::Revoked;
        let remedies = [
            (sends_mail && it.buyer_email.is_some(), "Send key", "send-key"),
            (it.expires_at.is_some(), "Extend", "extend"),
        ];
        let remedies = remedies.into_iter().filter(|(applies, ..)| writes && *applies).map(
            |(_, label, action)| {
                Cell::Post(label, format!("{}/{action}?row={}", path(customer.id), it.id))
            },
        );
        let tier = it.policy_slug.as_ref().map(|slug| format!(", {slug}")).unwrap_or_default();
        let renews = customer.subscriptions.iter().flatten().find(|sub| sub.license_id == it.id);
        let renews =
            renews.map(|it| format!("Subscription {}", it.status.as_str().replace('_', " ")));
        [
            Cell::link(format_args!("{}{tier}", it.product_slug), licenses::path(it.id)),
            Cell::Several(
                [licenses::state(visit, it)].into_iter().chain(renews.map(Cell::Quiet)).collect(),
            ),
            licenses::seats(it),
            Cell::time(it.expires_at),
            Cell::Several(remedies.collect()),
        ]
    };
    let headings = ["License", "Status", "Seats", "Expires", ""];
    Table::of(headings, "They have no license.", customer.licenses.iter().map(row)).whole()
}

fn order_table(visit: &Visit, all: &[Order]) -> Block {
    let row = |it: &Order| {
        let refunds = it.takes_refund() && visit.may::<can::RefundOrders>();
        let refund = Cell::Button("Refund", format!("/admin/orders/{}#end", it.order_ref));
        [
            orders::link(it.order_ref),
            Cell::text(format_args!("{}, {}", it.product_slug, it.kind)),
            Cell::text(format::price(it.listed_value, it.listed_currency)),
            orders::state(it),
            Cell::time(it.created_at),
            if refunds { refund } else { Cell::text("") },
        ]
    };
    let headings = ["Order", "For", "Amount", "Status", "Made", ""];
    Table::of(headings, "They have ordered nothing here.", all.iter().map(row)).whole()
}

fn machine_table(visit: &Visit, id: CustomerId, all: &[Machine]) -> Block {
    let row = |it: &Machine| {
        let action = format!("{}/free-seat?row={}", path(id), it.id);
        [
            Cell::or(it.hostname.as_ref(), "Unnamed"),
            Cell::code(&it.product_slug),
            Cell::or(it.platform.as_ref(), "Unknown"),
            Cell::time(it.last_heartbeat_at),
            Cell::post_if(visit.may::<can::WriteMachines>(), "Free seat", action),
        ]
    };
    let headings = ["Machine", "Product", "Platform", "Last seen", ""];
    Table::of(headings, "No machine holds a seat.", all.iter().filter(|it| it.active).map(row))
        .whole()
}

fn mail_table(all: &[Mail]) -> Block {
    let row =
        |it: &Mail| [Cell::text(&it.subject), Cell::status(it.status), Cell::time(it.created_at)];
    Table::of(["Subject", "Status", "Made"], "None in the last 30 days.", all.iter().map(row))
        .whole()
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let customer = customers::get(visit.permit().await?, visit.id()?).await?;
    let (path, sends_mail) = (path(customer.id), mail::is_on(&visit.app).await?);
    let mut page = Page::new(customer.buyer_email.as_deref().unwrap_or("Anonymous customer"))
        .lead(customer.business.as_ref().map_or("", |it| &it.company))
        .notice(
            customer
                .has_more
                .then_some("Only the newest 100 of each are here. The export has all."),
        )
        .action(true, Cell::Post("Export data", format!("{path}/export")))
        .action(visit.may::<can::Govern>(), Cell::Post("Erase", format!("{path}/erase")))
        .with("Licenses", license_table(visit, &customer, sends_mail))
        .note(if sends_mail {
            ""
        } else {
            "With mail set up, you could send a key again from here."
        });
    if let Some(orders) = &customer.orders {
        page = page.with("Orders", order_table(visit, orders));
    }
    if let Some(machines) = &customer.machines {
        page = page.with("Machines", machine_table(visit, customer.id, machines));
    }
    if let Some(all) = customer.documents.filter(|all| !all.is_empty()) {
        page = page.with("Invoices", documents::table(&all).whole());
    }
    if let Some(mails) = &customer.mails {
        page = page.with("Mail", mail_table(mails));
    }
    Ok(page)
}

pub async fn send_key(visit: &Visit) -> Result<Reply> {
    send_key_again(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done(path(visit.id()?), "The key is on its way."))
}

pub async fn extend(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit::<can::WriteLicenses>().await?;
    let row = Rows::one::<License>(visit.row::<LicenseId>()?);
    // A renewal that settles meanwhile must not be written over.
    let unchanged = visit.app.read(move |db| row.snapshot(db)).await?;
    let license = licensing::licenses::get(visit.permit().await?, visit.row()?).await?;
    let end = license.expires_at.ok_or_else(|| Error::conflict("this license never expires"))?;
    let expires_at = Some(end.max(visit.app.clock.now()) + EXTENSION).into();
    let edit = LicenseEdit { expires_at, ..LicenseEdit::default() };
    edit::edit(permit.provided(Some(unchanged)), license.id, edit).await?;
    Ok(Reply::Done(path(visit.id()?), "Extended by 30 days."))
}

pub async fn free_seat(visit: &Visit) -> Result<Reply> {
    machines::deactivate(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done(path(visit.id()?), "Seat freed."))
}

pub async fn export(visit: &Visit) -> Result<Reply> {
    let customer = customers::export(visit.permit().await?, visit.id()?).await?;
    let file = Download::text("application/json", serde_json::to_string_pretty(&customer)?);
    Ok(Reply::File(file.saved_as(format!("customer-{}.json", format::short_id(customer.id)))))
}

pub async fn erase(visit: &Visit) -> Result<Reply> {
    let erased = erasure::erase(visit.permit().await?, visit.id()?).await?;
    let kept = Table::of(["Still there"], "", erased.kept.into_iter().map(|it| [Cell::Text(it)]));
    let page = Page::new("Erased")
        .lead("Their licenses and orders no longer say who they are, and their keys still work.")
        .action(true, Cell::Go("Overview", "/admin/".into()))
        .with("What had to stay", kept.whole());
    Ok(Reply::Show(page))
}
