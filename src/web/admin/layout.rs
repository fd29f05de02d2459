//! What surrounds every admin page: the banner, the navigation, the style and the script.

use std::sync::LazyLock;

use askama::Template;
use axum::http::header;
use axum::response::{Html, IntoResponse, Response};

use super::blocks::{Block, Page};
use super::fields::Control;
use super::table::Cell;
use super::visit::Visit;
use crate::access::can;
use crate::platform::app::App;
use crate::platform::clock::TimeZone;
use crate::platform::error::{Error, Kind};
use crate::platform::format;
use crate::platform::secrets::Secret;
use crate::web::failure;
use crate::web::frame::hash_source;

const STYLE: &str = concat!(
    include_str!("../../../static/admin.css"),
    include_str!("../../../static/document.css")
);

const SCRIPT: &str =
    concat!(include_str!("../../../static/shop.js"), include_str!("../../../static/admin.js"));

static POLICY: LazyLock<String> = LazyLock::new(|| {
    format!(
        "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'; img-src \
         'self' data:; connect-src 'self'; script-src {}; style-src {}",
        hash_source(SCRIPT),
        hash_source(STYLE),
    )
});

#[derive(Template)]
#[template(path = "admin/layout.html")]
struct Layout<'a> {
    page: Page,
    sandbox: bool,
    csrf: &'a str,
    visit: Option<&'a Visit>,
    links: Vec<(&'static str, Vec<Link>)>,
    zone: &'a TimeZone,
    searches: bool,
}

struct Link {
    label: &'static str,
    path: String,
    current: bool,
}

/// The links that the admin may follow, in groups by task.
fn links(visit: &Visit) -> Vec<(&'static str, Vec<Link>)> {
    let here = visit.path.split('/').nth(2).map(|area| match area {
        "tiers" => "products",
        "grant" => "keys",
        "mail" => "settings",
        "import" => "licenses",
        _ => area,
    });
    let sell = vec![
        ("Products", "products", visit.may::<can::ReadProducts>()),
        ("Releases", "releases", visit.may::<can::ReadReleases>()),
        ("Discount codes", "codes", visit.may::<can::ReadCodes>()),
    ];
    let customers = vec![
        ("Orders", "orders", visit.may::<can::ReadOrders>()),
        ("Licenses", "licenses", visit.may::<can::ReadLicenses>()),
        ("Subscriptions", "subscriptions", visit.may::<can::ReadSubscriptions>()),
        ("Invoices", "documents", visit.may::<can::ReadOrders>()),
    ];
    let connect = vec![
        ("Providers", "providers", visit.may::<can::ReadProfiles>()),
        ("Incoming events", "events", visit.may::<can::ReadProviderEvents>()),
        ("Webhooks", "webhooks", visit.may::<can::ReadWebhooks>()),
        ("API keys", "keys", visit.may::<can::Govern>()),
    ];
    let oversee = vec![
        ("Review queue", "review-queue", visit.may::<can::ReadAudit>()),
        ("Audit log", "audit", visit.may::<can::ReadAudit>()),
        ("Admins", "scopes", visit.may::<can::ManageScopes>()),
        ("Settings", "settings", true),
    ];
    let groups = [
        ("", vec![("Overview", "", true)]),
        ("Sell", sell),
        ("Look after buyers", customers),
        ("Connect", connect),
        ("Run the shop", oversee),
    ];
    let link = |(label, area, shown): (_, &str, bool)| {
        shown.then(|| Link { label, path: format!("/admin/{area}"), current: here == Some(area) })
    };
    let groups = groups.map(|(task, all)| (task, all.into_iter().filter_map(link).collect()));
    groups.into_iter().filter(|(_, links): &(_, Vec<_>)| !links.is_empty()).collect()
}

fn draw(layout: &Layout<'_>) -> Response {
    match layout.render() {
        Ok(html) => {
            ([(header::CONTENT_SECURITY_POLICY, POLICY.as_str())], Html(html)).into_response()
        }
        Err(cause) => Error::internal(cause).into_response(),
    }
}

pub fn render(app: &App, visit: Option<&Visit>, page: Page) -> Response {
    let (csrf, links) = visit.map(|visit| (visit.csrf.expose(), links(visit))).unwrap_or_default();
    let zone = &visit.map_or_else(TimeZone::utc, |visit| visit.zone.clone());
    let searches = visit.is_some_and(Visit::may::<can::ReadLicenses>);
    draw(&Layout { page, sandbox: app.config.sandbox, csrf, visit, links, zone, searches })
}

/// For the sign-in page, whose CSRF token is not a session's.
pub fn render_outside(app: &App, csrf: &Secret, page: Page) -> Response {
    draw(&Layout {
        page,
        sandbox: app.config.sandbox,
        csrf: csrf.expose(),
        visit: None,
        links: Vec::new(),
        zone: &TimeZone::utc(),
        searches: false,
    })
}

pub fn failure(app: &App, visit: Option<&Visit>, error: &Error) -> Response {
    let title = match error.kind {
        Kind::NotFound => "Not found",
        Kind::Forbidden { .. } => "Not allowed",
        _ => "That did not work",
    };
    let page = Page::new(title)
        .lead(failure::explain(error))
        .narrow()
        .action(true, Cell::Go("Overview", "/admin/".into()));
    failure::mark(render(app, visit, page), error)
}
