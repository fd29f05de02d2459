//! Orders, and the events that providers send about them.

use super::prelude::*;
use crate::id::OrderRef;
use crate::money::Currency;
use crate::sales::OrderStatus;
use crate::sales::orders::{self, AdminOrder, Attention, Order};
use crate::sales::provider_events::{self, EventStatus};
use crate::web::words;

pub fn link(order_ref: OrderRef) -> Cell {
    Cell::link(
        format_args!("Order {:.8}", order_ref.to_string()),
        format_args!("/admin/orders/{order_ref}"),
    )
}

fn state(order: &Order) -> Cell {
    Cell::status(if order.attention.is_some() { "needs attention" } else { order.status.as_str() })
}

fn network(order: &Order) -> Cell {
    Cell::status(order.network.map_or("free", |network| network.as_str()))
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let filter = match visit.query.text("status") {
        "attention" => json!({"needs_attention": true}),
        _ => json!({"status": visit.query.or_null("status")}),
    };
    let page = orders::list(visit.permit().await?, parse(filter)?, visit.paging()).await?;
    let rows = page.items.iter().map(|AdminOrder { order, .. }| {
        [
            link(order.order_ref),
            Cell::code(&order.product_slug),
            Cell::or(order.buyer_email.as_ref(), "Anonymous"),
            Cell::text(words::price(order.amount_sats, Currency::Sat)),
            state(order),
            network(order),
            Cell::time(order.created_at),
        ]
    });
    let table = Table::of(
        ["Order", "Product", "Buyer", "Amount", "Status", "Network", "Made"],
        "No orders here. They appear as soon as a buyer starts one.",
        rows,
    );
    let statuses = OrderStatus::ALL.iter().map(|status| status.as_str()).chain(["attention"]);
    let filter = Form::filter(&visit.query, [Field::any_of("status", "Status", statuses)]);
    Ok(Page::new("Orders").with("", Block::Form(filter)).with("", table.paged(visit, &page)))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let AdminOrder { order, provider_invoice_id, receipt } =
        orders::get(visit.permit().await?, visit.id()?).await?;
    let problem = order.attention.map(|attention| match attention {
        Attention::Underpaid => "Less than the price was paid.",
        Attention::PaidTooLate => "The payment came too late to settle by itself.",
        Attention::Mismatch => {
            "The invoice in BTCPay does not match this order. Check what was paid there."
        }
        Attention::MarkedInvalid => "Money arrived, but the invoice was marked invalid in BTCPay.",
    });
    let license = order.license_id.map(|id| Cell::link(id, format_args!("/admin/licenses/{id}")));
    Ok(Page::new(format_args!("Order {:.8}", order.order_ref.to_string()))
        .notice(problem.map(|problem| format!("{problem} Accept it, or refund it in BTCPay.")))
        .action(true, state(&order))
        .action(true, network(&order))
        .action(
            problem.is_some() && visit.may::<can::WriteOrders>(),
            Cell::Post("Accept payment", format!("/admin/orders/{}/accept", order.order_ref)),
        )
        .with(
            "",
            Block::Facts(vec![
                (
                    "Product",
                    Cell::link(
                        &order.product_slug,
                        format_args!("/admin/products/{}", order.product_id),
                    ),
                ),
                ("Buyer", Cell::or(order.buyer_email.as_ref(), "Anonymous")),
                ("Buyer’s note", Cell::or(order.buyer_note.as_ref(), "None")),
                (
                    "Listed price",
                    Cell::text(words::price(order.listed_value, order.listed_currency)),
                ),
                ("Invoiced", Cell::text(words::price(order.amount_sats, Currency::Sat))),
                ("Received", Cell::text(format_args!("{} sats", words::grouped(order.paid_sats)))),
                ("Made", Cell::time(order.created_at)),
                ("Settled", Cell::time(order.settled_at)),
                ("License", license.unwrap_or(Cell::Quiet("None".into()))),
                ("Receipt", Cell::or(receipt.map(|receipt| receipt.receipt_id), "None")),
                ("BTCPay invoice", Cell::or(provider_invoice_id, "Not shown")),
                ("Reference", Cell::code(order.order_ref)),
            ]),
        ))
}

pub async fn accept(visit: &Visit) -> Result<Reply> {
    let accepted = orders::accept(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done(
        format!("/admin/orders/{}", accepted.order.order_ref),
        "Accepted. The buyer’s order page now shows the key.",
    ))
}

pub async fn events(visit: &Visit) -> Result<Page> {
    let filter = json!({"status": visit.query.or_null("status")});
    let page = provider_events::list(visit.permit().await?, parse(filter)?, visit.paging()).await?;
    let rows = page.items.iter().map(|event| {
        [
            Cell::code(&event.event_type),
            link(event.order_ref),
            Cell::status(event.status),
            Cell::time(event.received_at),
            Cell::post_if(
                event.status == EventStatus::Stale && visit.may::<can::ReplayProviderEvents>(),
                "Replay",
                format!("/admin/events/replay?row={}", event.id),
            ),
        ]
    });
    let table = Table::of(
        ["Event", "Order", "Status", "Received", ""],
        "No events here. Orders settle without them too, by polling.",
        rows,
    );
    let filter = Form::filter(&visit.query, [Field::any_of("status", "Status", EventStatus::ALL)]);
    Ok(Page::new("Incoming events")
        .lead("What BTCPay has told us about orders.")
        .with("", Block::Form(filter))
        .with("", table.paged(visit, &page)))
}

pub async fn replay(visit: &Visit) -> Result<Reply> {
    provider_events::replay(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done("/admin/events".into(), "The order has been brought up to date."))
}
