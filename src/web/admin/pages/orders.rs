use super::prelude::*;
use crate::billing::ledger::Effect;
use crate::billing::orders::{
    self, AdminOrder, Attention, Detail, Order, OrderFilter, OrderStatus,
};
use crate::billing::refunds::{self, NewRefund, Refund, RefundMethod};
use crate::platform::format;
use crate::platform::id::OrderRef;
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::transfer::export;

pub fn link(order_ref: OrderRef) -> Cell {
    Cell::link(
        format_args!("Order {}", format::short_id(order_ref)),
        format_args!("/admin/orders/{order_ref}"),
    )
}

pub fn buyer(visit: &Visit, order: &Order) -> Cell {
    let name = order.buyer_email.as_deref().unwrap_or("Anonymous");
    if visit.may::<can::ReadLicenses>() {
        Cell::link(name, super::customer::path(order.order_ref.into()))
    } else {
        Cell::text(name)
    }
}

pub fn state(order: &Order) -> Cell {
    Cell::status(match order.detail {
        _ if order.attention.is_some() => "needs attention",
        _ if order.revenue.min(order.returned) > Amount::ZERO => "partly refunded",
        Some(Detail::Refunded) => "refunded",
        _ => order.status.as_str(),
    })
}

fn network(order: &Order) -> Cell {
    Cell::status(order.network.map_or("free", |network| network.as_str()))
}

fn filter(visit: &Visit) -> Result<OrderFilter> {
    let (query, all) = (&visit.query, OrderFilter::default());
    Ok(match query.text("status") {
        "attention" => OrderFilter { needs_attention: Some(true), ..all },
        _ => OrderFilter {
            status: query.optional("status")?,
            code_id: query.optional("code_id")?,
            ..all
        },
    })
}

pub async fn export(visit: &Visit) -> Result<Reply> {
    export::orders(visit.permit().await?, filter(visit)?).await.map(Reply::File)
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let page = orders::list(visit.permit().await?, filter(visit)?, visit.paging()).await?;
    let rows = page.items.iter().map(|AdminOrder { order, .. }| {
        [
            link(order.order_ref),
            Cell::code(&order.product_slug),
            buyer(visit, order),
            Cell::text(format::price(order.charged_value, order.charged_currency)),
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
    Ok(Page::new("Orders")
        .action(
            true,
            Cell::Post(
                "Export CSV",
                format!("/admin/orders/export{}", visit.query.link_with("offset", "0")),
            ),
        )
        .with("", Block::Form(filter))
        .with("", table.paged(visit, &page)))
}

fn problem(order: &Order, attention: Attention) -> &'static str {
    match attention {
        _ if order.is_beyond_fulfilment() => {
            "A restore lost this order, and what it was for. If that was a license which is lost \
             too, it follows once the license’s purchase settles. Otherwise change the buyer’s \
             license by hand: accepting only clears this notice, and a refund changes no license."
        }
        Attention::Lost if order.is_a_guess() => {
            "A restore lost this order, and the provider says that it was paid. Accepting gives a \
             new license, so check that it was no upgrade, and that it was not refunded."
        }
        Attention::Lost => {
            "A restore lost this order, and the provider says that it was paid. A purchase \
             settles by itself when its key is used. Check that it was not refunded."
        }
        Attention::Underpaid => "Less than the price was paid.",
        Attention::PaidTooLate => "The payment came too late to settle by itself.",
        Attention::Mismatch => {
            "The provider’s invoice does not match this order. Check what was paid there."
        }
        Attention::MarkedInvalid => "Money arrived, but the invoice was marked invalid in BTCPay.",
        Attention::Overpaid => "More than the price has arrived. A refund returns that first.",
        Attention::Superseded => {
            "It was paid, but what it was for had gone to another order, or had changed."
        }
    }
}

fn facts(
    visit: &Visit,
    AdminOrder { order, provider_invoice_id, receipt, .. }: &AdminOrder,
) -> Block {
    let license = order
        .license_id
        .or(order.for_license_id)
        .map(|id| Cell::link(id, format_args!("/admin/licenses/{id}")));
    let listed = |amount| format::price(amount, order.listed_currency);
    let discount = order
        .code_id
        .map(|id| Cell::link(listed(order.discount_value), format_args!("/admin/codes/{id}")));
    let rate = order
        .rate
        .as_ref()
        .zip(order.rate_source)
        .map(|(rate, source)| format!("{rate} {} ({source})", order.listed_currency));
    let charged = |units: i64| {
        let amount = units.try_into().ok().filter(|_| units > 0);
        amount.map(|amount| format::price(amount, order.charged_currency))
    };
    Block::Facts(vec![
        ("Kind", Cell::status(order.kind)),
        (
            "Product",
            Cell::link(&order.product_slug, format_args!("/admin/products/{}", order.product_id)),
        ),
        ("Quantity", Cell::text(order.quantity)),
        ("Buyer", buyer(visit, order)),
        ("Buyer’s note", Cell::or(order.buyer_note.as_ref(), "None")),
        ("Listed price", Cell::text(listed(order.listed_value))),
        ("Discount", discount.unwrap_or(Cell::Quiet("None".into()))),
        (
            "Credit",
            Cell::or(Some(order.credit_value).filter(|it| *it > Amount::ZERO).map(listed), "None"),
        ),
        ("Rate", Cell::or(rate, "None")),
        ("Invoiced", Cell::text(format::price(order.charged_value, order.charged_currency))),
        ("Received", Cell::or(charged(order.paid_sats), "Nothing")),
        ("Beyond the price", Cell::or(charged(order.overpaid_sats), "Nothing")),
        ("Made", Cell::time(order.created_at)),
        ("Settled", Cell::time(order.settled_at)),
        ("License", license.unwrap_or(Cell::Quiet("None".into()))),
        ("Receipt", Cell::or(receipt.as_ref().map(|receipt| &receipt.receipt_id), "None")),
        ("Provider’s invoice", Cell::or(provider_invoice_id.as_ref(), "Not shown")),
        ("Reference", Cell::code(order.order_ref)),
    ])
}

fn refund_form(order: &Order, path: &str) -> Form {
    let methods = [
        (RefundMethod::Btcpay, "Through BTCPay, where I send it"),
        (RefundMethod::Elsewhere, "I have paid it back elsewhere"),
    ];
    let (currency, left) = (order.charged_currency, order.refundable().try_into());
    let unit = if currency == Currency::SAT { "sats".into() } else { currency.to_string() };
    let left = format::sum(left.unwrap_or_default(), currency);
    let amount = Field::text("amount_value", "").hint(
        "Empty is all of it. The last of the price takes back what the order bought, and any free \
         move since.",
    );
    let fields = [
        Field { label: format!("Amount in {unit}, up to {left}"), ..amount },
        Field::select(
            "method",
            "How",
            methods.into_iter().skip(usize::from(order.provider != Some(ProviderKind::Btcpay))),
        ),
        Field::text("reason", "Reason").hint("Optional. It goes into the audit log."),
        Field::switch("keep_license", "As a gift: the buyer keeps what they bought", false),
        Field {
            required: true,
            ..Field::switch("sure", "I know that this cannot be undone", false)
        },
    ];
    Form::new(format!("{path}/refund"), "Refund", fields).dangerous()
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let shown = orders::get(visit.permit().await?, visit.id()?).await?;
    let (order, path) = (&shown.order, format!("/admin/orders/{}", shown.order.order_ref));
    let waits = order.attention.is_some();
    let mut page = Page::new(format_args!("Order {}", format::short_id(order.order_ref)))
        .notice(
            order
                .attention
                .map(|attention| format!("{} Accept it, or refund it.", problem(order, attention))),
        )
        .notice(
            shown
                .failure
                .as_deref()
                .map(|cause| format!("The buyer got no invoice. {}", format::sentence(cause))),
        )
        .action(true, state(order))
        .action(true, network(order))
        .action(
            waits && visit.may::<can::WriteOrders>(),
            Cell::Post("Accept payment", format!("{path}/accept")),
        )
        .with("", facts(visit, &shown));
    if !shown.refunds.is_empty() {
        let rows = shown.refunds.iter().map(|Refund { record, claim_url }| {
            let link = claim_url
                .as_ref()
                .map_or(Cell::Quiet("None shown".into()), |url| Cell::code(url.expose()));
            [
                Cell::text(format::price(record.amount_value, order.charged_currency)),
                Cell::status(record.method),
                Cell::or(record.effect.map(Effect::in_words), "None"),
                Cell::time(record.created_at),
                link,
            ]
        });
        page = page.with(
            "Refunds",
            Table::of(["Amount", "How", "Effect", "Made", "The buyer’s claim link"], "", rows)
                .whole(),
        );
        if shown.refunds.iter().any(|it| it.record.method == RefundMethod::Btcpay) {
            page = page.note(
                "Once the buyer has claimed it, choose “Approve & Send” under Payouts in BTCPay. \
                 Approving alone sends nothing.",
            );
        }
    }
    page = super::documents::of_order(visit, page, &shown);
    Ok(page.form_if(
        order.takes_refund() && visit.may::<can::RefundOrders>(),
        "Refund",
        refund_form(order, &path),
    ))
}

pub async fn refund(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let order = orders::get(visit.permit().await?, visit.id()?).await?.order;
    let new = NewRefund {
        amount_sats: None,
        amount_value: values.price("amount_value", order.charged_currency)?,
        method: values.optional("method")?,
        keep_license: Some(values.is_on("keep_license")),
    };
    refunds::refund(permit, order.order_ref, new).await?;
    Ok(Reply::Done(format!("/admin/orders/{}", order.order_ref), "Refund recorded."))
}

pub async fn accept(visit: &Visit) -> Result<Reply> {
    let accepted = orders::accept(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done(
        format!("/admin/orders/{}", accepted.order.order_ref),
        if accepted.order.license_id.is_some() {
            "Accepted. The buyer has what they ordered."
        } else {
            "Accepted."
        },
    ))
}
