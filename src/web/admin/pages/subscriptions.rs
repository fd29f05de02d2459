use super::prelude::*;
use crate::billing::subscriptions::manage::{self, SubscriptionFilter};
use crate::billing::subscriptions::{SubscriptionStatus, SubscriptionView, reprice};

pub fn table(visit: &Visit, found: &[SubscriptionView]) -> Table {
    let rows = found.iter().map(|SubscriptionView { subscription: it, renewal_url }| {
        let cancels =
            it.status != SubscriptionStatus::Cancelled && visit.may::<can::WriteSubscriptions>();
        let reprices = cancels && it.present_value.is_some_and(|price| price != it.listed_value);
        [
            Cell::link(
                it.buyer_email.as_deref().unwrap_or("Anonymous"),
                format_args!("/admin/licenses/{}", it.license_id),
            ),
            Cell::code(&it.product_slug),
            Cell::text(it.renewal_plan().rate()),
            Cell::status(it.status),
            Cell::time(it.next_renewal_at),
            Cell::Details(renewal_url.clone()),
            Cell::post_if(
                reprices,
                "New price",
                format!("/admin/subscriptions/reprice?row={}", it.id),
            ),
            Cell::post_if(cancels, "Cancel", format!("/admin/subscriptions/cancel?row={}", it.id)),
        ]
    });
    Table::of(
        ["Subscriber", "Product", "Price", "Status", "Paid until", "Renewal link", "", ""],
        "No subscriptions here. They start when a tier that renews is bought.",
        rows,
    )
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let filter = SubscriptionFilter { status: visit.query.optional("status")?, license_id: None };
    let page = manage::list(visit.permit().await?, filter, visit.paging()).await?;
    let filter =
        Form::filter(&visit.query, [Field::any_of("status", "Status", SubscriptionStatus::ALL)]);
    Ok(Page::new("Subscriptions")
        .with("", Block::Form(filter))
        .with("", table(visit, &page.items).paged(visit, &page)))
}

pub async fn reprice(visit: &Visit) -> Result<Reply> {
    let moved = reprice::one(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done(
        format!("/admin/licenses/{}", moved.subscription.license_id),
        "The next renewal has the present price.",
    ))
}

pub async fn cancel(visit: &Visit) -> Result<Reply> {
    let cancelled = manage::cancel(visit.permit().await?, visit.row()?).await?;
    Ok(Reply::Done(
        format!("/admin/licenses/{}", cancelled.subscription.license_id),
        "Subscription cancelled.",
    ))
}
