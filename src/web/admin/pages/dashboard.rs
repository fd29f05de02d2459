use super::offsite;
use super::prelude::*;
use super::provider_health::Findings;
use crate::access::review::{self, ReviewFilter};
use crate::backup::archive;
use crate::backup::offsite::status;
use crate::billing::orders::provider_events::{self, EventFilter, EventStatus};
use crate::billing::orders::{self, OrderFilter};
use crate::billing::report::{Figures, InCurrency};
use crate::catalog::products::{self, ProductFilter};
use crate::catalog::profiles;
use crate::installation::reports::{self, Sales};
use crate::outbox::deliveries::{self, DeliveryFilter, DeliveryStatus};
use crate::outbox::mail::{self, MailFilter};
use crate::platform::clock::{DAY, Time};
use crate::platform::format;
use crate::platform::money::{Currency, ProviderKind};
use crate::providers::connections::{self, WhichProfile};
use crate::web::admin::blocks::Step;
use crate::web::admin::chart::Chart;

pub async fn show(visit: &Visit) -> Result<Page> {
    let mut page = Page::new("Overview")
        .action(true, Cell::Away("View shop", format!("{}/", visit.app.config.public_url())));
    let (mut charts, mut figures, mut validated) = (Vec::new(), None, false);
    let mut note = String::new();
    if visit.may::<can::ReadOrders>() {
        let sales = reports::sales(visit.permit().await?).await?;
        charts.extend(sales.revenue.iter().map(|(currency, series)| {
            let title = match *currency {
                own if own == sales.own_currency => "Revenue",
                Currency::SAT => "Of it in bitcoin",
                _ => "Card revenue",
            };
            Chart::of_money(title, *currency, series)
        }));
        charts.push(Chart::counting("Sales", &sales.count));
        note = rate_note(&sales);
        figures = Some(facts(&sales.totals));
    }
    if visit.may::<can::ReadLicenses>() {
        let validations = reports::validations(visit.permit().await?).await?;
        validated = validations.iter().any(|(_, count)| *count > 0);
        charts.push(Chart::counting("Validations", &validations));
    }
    let mut custody = Vec::new();
    if visit.may::<can::Govern>() {
        let copy = status::get(visit.permit().await?).await?;
        (page, custody) =
            (page.notice(offsite::alarm(&copy)), offsite::health(visit, &copy).await?);
        let steps = first_steps(visit, validated, copy.url.is_some()).await?;
        if steps.iter().any(|step| !step.done) {
            page = page.with("Get started", Block::Steps(steps));
        }
    }
    if !charts.is_empty() {
        page = page
            .with(format_args!("Last {} days", reports::DAYS), Block::Charts(charts))
            .note(note);
    }
    if let Some(figures) = figures {
        let since = visit.app.clock.now() - reports::DAYS * DAY;
        page = page.with("", figures).with("Latest sales", latest_sales(visit, since).await?);
    }
    let mut rows = providers(visit, &mut page).await?;
    rows.extend(custody);
    rows.extend(counts(visit).await?);
    let health =
        Table::of(["Check", "State"], "Your scopes cover nothing that is watched here.", rows);
    Ok(page.with("Health", health.whole()))
}

fn rate_note(Sales { own_currency, totals, .. }: &Sales) -> String {
    if *own_currency == Currency::SAT {
        return "Days are in UTC. To see this in your own currency, choose it under Settings."
            .into();
    }
    let note = format!("In {own_currency} at the rate of each sale’s day. Days are in UTC.");
    match totals.orders_without_rate {
        0 => note,
        count => format!("{note} Left out for want of a rate: {}.", format::counted(count, "sale")),
    }
}

async fn latest_sales(visit: &Visit, since: Time) -> Result<Block> {
    let sales = reports::latest_sales(visit.permit().await?, since).await?;
    let rows = sales.iter().map(|(order, own)| {
        let charged = Cell::text(format::sum(order.charged_value, order.charged_currency));
        let own = own.map(|(value, currency)| Cell::Quiet(format::sum(value, currency)));
        [
            super::orders::link(order.order_ref),
            super::orders::buyer(visit, order),
            Cell::code(&order.product_slug),
            Cell::Several([charged].into_iter().chain(own).collect()),
            Cell::time(order.settled_at),
        ]
    });
    Ok(Table::of(["Order", "Buyer", "Product", "Paid", "When"], "No sales in this time.", rows)
        .whole())
}

fn facts(sales: &Figures) -> Block {
    let sums = |value: fn(&InCurrency) -> i64| {
        let amounts = sales.currencies.iter().filter(|it| value(it) > 0);
        let texts =
            amounts.filter_map(|it| Some(format::sum(value(it).try_into().ok()?, it.currency)));
        Cell::or(texts.reduce(|all, next| format!("{all} and {next}")), "None")
    };
    let trials = sales.trial_conversion.map(|share| {
        let [started, paid] = [sales.trials_started, sales.trials_converted].map(format::grouped);
        format!("{started} started, {paid} paid for ({:.0}%)", share * 100.0)
    });
    Block::Facts(vec![
        ("Revenue, as listed", sums(|it| it.revenue_value)),
        ("Refunded", sums(|it| it.refunded_value)),
        ("Trials", Cell::or(trials, "None")),
        ("Recurring, a month", sums(|it| it.monthly_recurring_value)),
    ])
}

async fn first_steps(visit: &Visit, validated: bool, is_copied: bool) -> Result<Vec<Step>> {
    let btcpay =
        connections::status(visit.permit().await?, WhichProfile { merchant_profile_id: None })
            .await?;
    let product = products::list(visit.permit().await?, ProductFilter::default(), visit.paging())
        .await?
        .items
        .pop();
    let snippet = product
        .as_ref()
        .map_or("/admin/settings".into(), |product| format!("/admin/products/{}", product.id));
    Ok(vec![
        Step {
            done: btcpay.connected,
            title: "Connect BTCPay",
            note: "Buyers pay straight into your own store.",
            action: Cell::Go("Connect", format!("/admin/providers/{}", btcpay.merchant_profile_id)),
        },
        Step {
            done: product.is_some(),
            title: "Make a product",
            note: "Give it a price, and tiers if you like.",
            action: Cell::Go("New product", "/admin/products/new".into()),
        },
        Step {
            done: validated,
            title: "Add the check to your app",
            note: "It takes one file and five lines. Done at the first validation.",
            action: Cell::Go("Get the file", snippet),
        },
        Step {
            done: is_copied || archive::last(visit.permit().await?).await?.is_some(),
            title: "Keep a copy off this machine",
            note: "This server holds the only copy of your sales and your signing key.",
            action: Cell::Go("Set up", offsite::PATH.into()),
        },
    ])
}

/// A row for each provider. What keeps one from selling goes at the top of the `page`.
async fn providers(visit: &Visit, page: &mut Page) -> Result<Vec<[Cell; 2]>> {
    let mut rows = Vec::new();
    if !visit.may::<can::ReadProfiles>() {
        return Ok(rows);
    }
    let findings = Findings::gather(visit).await?;
    let all = profiles::list(visit.permit().await?, NoFilter {}, Paging::default()).await?.items;
    for profile in &all {
        let (id, name) = (profile.id, &profile.name);
        let label = |provider| {
            Cell::link(format_args!("{provider} for {name}"), format_args!("/admin/providers/{id}"))
        };
        rows.push([label("BTCPay"), super::providers::state(visit, profile, &findings).await?]);
        rows.extend(findings.badge(id, ProviderKind::Zaprite).map(|it| [label("Zaprite"), it]));
        let whose = if all.len() > 1 { format!("{name}: ") } else { String::new() };
        page.notices.extend(findings.notices(id).iter().map(|it| format!("{whose}{it}")));
    }
    Ok(rows)
}

async fn counts(visit: &Visit) -> Result<Vec<[Cell; 2]>> {
    let (mut rows, paging) = (Vec::new(), Paging::default());
    let mut count = |label, path, count, tone| {
        rows.push([
            Cell::link(label, path),
            if count == 0 {
                Cell::Badge("None".into(), "good")
            } else {
                Cell::Badge(format::grouped(count), tone)
            },
        ]);
    };
    if visit.may::<can::ReadOrders>() {
        let filter = OrderFilter { needs_attention: Some(true), ..OrderFilter::default() };
        let waiting = orders::list(visit.permit().await?, filter, paging).await?;
        count(
            "Orders that need your decision",
            "/admin/orders?status=attention",
            waiting.total,
            "bad",
        );
    }
    if visit.may::<can::ReadWebhooks>() {
        let filter = DeliveryFilter { status: Some(DeliveryStatus::Failed), endpoint_id: None };
        let failed = deliveries::list(visit.permit().await?, filter, paging).await?;
        count("Failed webhook deliveries", "/admin/webhooks?status=failed", failed.total, "bad");
    }
    if visit.may::<can::Govern>() {
        let filter = MailFilter { status: Some(DeliveryStatus::Failed) };
        let failed = mail::list(visit.permit().await?, filter, paging).await?;
        count("Mail that could not be sent", "/admin/mail?status=failed", failed.total, "bad");
    }
    if visit.may::<can::ReadProviderEvents>() {
        let filter = EventFilter { status: Some(EventStatus::Stale), order_ref: None };
        let stale = provider_events::list(visit.permit().await?, filter, paging).await?;
        count("Stale events from BTCPay", "/admin/events?status=stale", stale.total, "warn");
    }
    if visit.may::<can::ReadAudit>() {
        let before = visit.app.clock.now() - review::FLAGGED_AFTER;
        let filter = ReviewFilter { include_acknowledged: None, until: Some(before) };
        let flagged = review::list(visit.permit().await?, filter, paging).await?;
        count("Actions unreviewed after 7 days", "/admin/review-queue", flagged.total, "warn");
    }
    Ok(rows)
}
