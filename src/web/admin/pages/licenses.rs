use super::prelude::*;
use crate::access::Scope;
use crate::audit::entries;
use crate::catalog::{policies, products};
use crate::error::Error;
use crate::id::{LicenseId, ProductId};
use crate::licensing::licenses::{self, LicenseFilter, Status};
use crate::licensing::{License, machines};
use crate::sales::subscriptions::manage;
use crate::transfer::export;

fn path(id: LicenseId) -> String {
    format!("/admin/licenses/{id}")
}

fn state(visit: &Visit, license: &License) -> Cell {
    let expired = license.grace_until().is_some_and(|end| end <= visit.app.clock.now());
    Cell::status(if expired && license.status == Status::Active {
        "expired"
    } else {
        license.status.as_str()
    })
}

fn holder(license: &License) -> String {
    license
        .buyer_email
        .as_deref()
        .map_or_else(|| format!("License {:.8}", license.id.to_string()), str::to_owned)
}

fn seats(license: &License) -> Cell {
    match i64::from(license.max_machines) {
        0 => Cell::text(license.active_count),
        max => Cell::text(format_args!("{} of {max}", license.active_count)),
    }
}

fn table(visit: &Visit, found: &[License], empty: &'static str) -> Table {
    let rows = found.iter().map(|license| {
        [
            Cell::link(holder(license), path(license.id)),
            Cell::code(&license.product_slug),
            Cell::or(license.policy_slug.as_ref(), "None"),
            seats(license),
            state(visit, license),
            Cell::time(license.issued_at),
        ]
    });
    Table::of(["Holder", "Product", "Tier", "Seats", "Status", "Issued"], empty, rows)
}

/// A POST, so that a pasted key stays out of the address bar and the browser's history.
fn search_box(visit: &Visit) -> Block {
    let field = Field::text("q", "Find a license")
        .value(visit.values.text("q"))
        .required()
        .hint("An e-mail address, a license or order id, an order’s link, or a pasted key.");
    Block::Form(Form::new("/admin/licenses", "Search", [field]))
}

fn filter(visit: &Visit) -> Result<LicenseFilter> {
    parse(json!({
        "status": visit.query.or_null("status"), "product_slug": visit.query.or_null("product"),
    }))
}

pub async fn export(visit: &Visit) -> Result<Reply> {
    export::licenses(visit.permit().await?, filter(visit)?).await.map(Reply::File)
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let page = licenses::list(visit.permit().await?, filter(visit)?, visit.paging()).await?;
    let filters = Form::filter(
        &visit.query,
        [Field::any_of("status", "Status", Status::ALL), Field::text("product", "Product slug")],
    );
    let table = table(
        visit,
        &page.items,
        "No licenses here. They appear when someone buys, or when you issue one from a \
         product’s page.",
    );
    Ok(Page::new("Licenses")
        .action(
            true,
            Cell::Post(
                "Export CSV",
                format!("/admin/licenses/export{}", visit.query.link_with("offset", "0")),
            ),
        )
        .action(visit.may::<can::WriteLicenses>(), Cell::Go("Import", "/admin/import".into()))
        .with("", search_box(visit))
        .with("", Block::Form(filters))
        .with("", table.paged(visit, &page)))
}

pub async fn search(visit: &Visit) -> Result<Reply> {
    let found =
        licenses::look_up(visit.permit().await?, visit.values.text("q").into(), everything())
            .await?;
    let table = table(visit, &found.items, "No license matches. An address must be given in full.");
    Ok(Reply::Show(
        Page::new("Licenses").with("", search_box(visit)).with("Results", table.whole()),
    ))
}

async fn tier_choices(visit: &Visit, product_id: ProductId) -> Result<Vec<(String, String)>> {
    if !visit.may::<can::ReadPolicies>() {
        return Ok(Vec::new());
    }
    let filter = parse(json!({"product_id": product_id, "archived": false}))?;
    let tiers = policies::list(visit.permit().await?, filter, everything()).await?.items;
    Ok(tiers.iter().map(|tier| (tier.slug.to_string(), tier.name.to_string())).collect())
}

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteLicenses>().await?;
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let tiers = [(String::new(), "The default".into())]
        .into_iter()
        .chain(tier_choices(visit, product.id).await?);
    let fields = [
        Field::select("policy_slug", "Tier", tiers),
        Field::text("buyer_email", "E-mail").hint("Optional."),
        Field::date("expires_at", "Expires", None).hint("Empty is the tier’s duration."),
        Field::text("count", "How many")
            .value(1)
            .hint("More than one come as a CSV file. At most 1,000."),
        Field::lines("note", "Note"),
    ];
    let form = Form::new(&visit.path, "Issue license", fields)
        .cancel(format_args!("/admin/products/{}", product.id));
    Ok(Page::new("Issue a license")
        .lead(format_args!("For {}, free of charge.", product.name))
        .with("", Block::Form(form)))
}

pub async fn issue(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let new = json!({
        "product_slug": products::get(visit.permit().await?, visit.id()?).await?.slug,
        "policy_slug": values.or_null("policy_slug"),
        "buyer_email": values.or_null("buyer_email"),
        "expires_at": values.date("expires_at", None)?,
        "note": values.or_null("note"),
    });
    if let Some(count) = values.number("count")?.filter(|count| *count != 1) {
        let batch = parse(json!({"count": count, "license": new})).map_err(|error| Error {
            field: error.field.map(|field| field.replace("license.", "")),
            ..error
        })?;
        return Ok(Reply::File(export::keys(licenses::issue_many(permit, batch).await?.licenses)));
    }
    let issued = licenses::issue(permit, parse(new)?).await?;
    let next = Cell::Go("Open license", path(issued.license.id));
    Ok(Reply::secret("License issued", "License key", &issued.license_key, next))
}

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
        ("Tier", Cell::or(license.policy_slug.as_ref(), "None")),
        ("Seats", seats(license)),
        ("Features", Cell::or(features, "None")),
        ("Issued", Cell::time(license.issued_at)),
        ("Expires", Cell::time(license.expires_at)),
        ("Last validated", Cell::time(license.last_validated_at)),
        ("Note", Cell::or(license.note.as_ref(), "None")),
        (
            "Order",
            license.order_ref.map_or(Cell::Quiet("Not bought here".into()), super::orders::link),
        ),
        ("Id", Cell::code(license.id)),
    ])
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let license = licenses::get(visit.permit().await?, visit.id()?).await?;
    let path = path(license.id);
    let writes = visit.may::<can::WriteLicenses>() && license.status != Status::Revoked;
    let mut page = Page::new(holder(&license))
        .lead(license.status_reason.as_deref().unwrap_or_default())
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
        .action(writes, Cell::Post("Revoke", format!("{path}/revoke")))
        .with("", facts(&license));
    if visit.may::<can::ReadSubscriptions>() {
        let found = manage::list(
            visit.permit().await?,
            parse(json!({"license_id": license.id}))?,
            everything(),
        )
        .await?;
        if found.total > 0 {
            page =
                page.with("Subscription", super::subscriptions::table(visit, &found.items).whole());
        }
    }
    if visit.may::<can::ReadMachines>() {
        page = page.with("Seats", machine_table(visit, license.id).await?);
    }
    let mut fields = vec![
        Field::text("max_machines", "Seats")
            .value(license.max_machines)
            .required()
            .hint("0 is any number. Lowering it frees the seats seen least recently."),
        Field::date("expires_at", "Expires", license.expires_at).hint("Empty is never."),
        Field::date("updates_until", "Updates until", license.updates_until)
            .hint("Empty is no limit."),
        Field::lines("note", "Note").values(&license.note),
    ];
    fields.extend(visit.actor.has(Scope::LicensesReissue).then(|| {
        Field::text("buyer_email", "E-mail")
            .values(&license.buyer_email)
            .hint("This address can recover the key.")
    }));
    let tiers = tier_choices(visit, license.product_id).await?;
    let tier = Field::select("target_policy_slug", "Tier", tiers)
        .values(&license.policy_slug)
        .hint("Free of charge. The buyer’s key keeps working.");
    page = page.form_if(writes, "Terms", Form::new(&path, "Save license", fields));
    page = page.form_if(
        writes && !tier.choices.is_empty(),
        "Change tier",
        Form::new(format!("{path}/tier"), "Change tier", [tier]),
    );
    if visit.may::<can::ReadAudit>() {
        let history = entries::list(
            visit.permit().await?,
            parse(json!({"target_id": license.id}))?,
            Paging::default(),
        )
        .await?;
        page = page.with("History", super::audit::table(&history.items).whole());
    }
    Ok(page)
}

async fn machine_table(visit: &Visit, id: LicenseId) -> Result<Block> {
    let found =
        machines::list(visit.permit().await?, parse(json!({"license_id": id}))?, visit.paging())
            .await?;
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

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let license = licenses::get(visit.permit().await?, visit.id()?).await?;
    let mut edit = json!({
        "max_machines": values.number("max_machines")?,
        "expires_at": values.date("expires_at", license.expires_at)?,
        "updates_until": values.date("updates_until", license.updates_until)?,
        "note": values.or_null("note"),
    });
    if values
        .all("buyer_email")
        .iter()
        .any(|typed| *typed != license.buyer_email.as_deref().unwrap_or_default())
    {
        edit["buyer_email"] = values.or_null("buyer_email");
    }
    licenses::edit(permit, license.id, parse(edit)?).await?;
    Ok(Reply::Done(path(license.id), "License saved."))
}

pub async fn change_tier(visit: &Visit) -> Result<Reply> {
    let change = json!({"target_policy_slug": visit.values.text("target_policy_slug")});
    let license = licenses::change_tier(visit.permit().await?, visit.id()?, parse(change)?).await?;
    Ok(Reply::Done(path(license.id), "Tier changed."))
}

pub async fn replace_key(visit: &Visit) -> Result<Reply> {
    let issued = licenses::replace_key(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::secret(
        "Key replaced",
        "The new key",
        &issued.license_key,
        Cell::Go("Open license", path(issued.license.id)),
    ))
}

pub async fn free_seat(visit: &Visit) -> Result<Reply> {
    Ok(Reply::Done(
        path(machines::deactivate(visit.permit().await?, visit.row()?).await?.license_id),
        "Seat freed.",
    ))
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
