use super::prelude::*;
use crate::billing::rates::recent;
use crate::catalog::products::{self, NewProduct, ProductEdit, ProductFilter};
use crate::catalog::tiers::{self, TierFilter};
use crate::catalog::{Catalog, CatalogEntry, Product, profiles};
use crate::licensing::clients::Language;
use crate::platform::input::field;
use crate::platform::money::{Amount, Currency};
use crate::platform::{format, markdown};
use crate::releases::manage::{self, ReleaseFilter};

const FIVE_LINES: [(Language, &str, &str); 3] = [
    (Language::JavaScript, "JavaScript", include_str!("../../../../clients/usage/app.mjs")),
    (Language::Python, "Python", include_str!("../../../../clients/usage/app.py")),
    (Language::Rust, "Rust", include_str!("../../../../clients/usage/app.rs")),
];

fn state(product: &Product) -> Cell {
    Cell::status(if product.active { "on sale" } else { "off sale" })
}

/// As it is typed into a form.
pub fn price_text(amount: Amount, currency: Currency) -> String {
    format::number(amount.into(), currency)
}

pub fn currency_field(name: &'static str) -> Field {
    let mut all = Currency::all();
    all.sort_by_key(|it| ![Currency::SAT, Currency::USD, Currency::EUR].contains(it));
    Field::select(name, "Currency", all.into_iter().map(|it| (it, format!("{it}, {}", it.name()))))
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let active = visit.query.text("active").parse::<bool>().ok();
    let page =
        products::list(visit.permit().await?, ProductFilter { slug: None, active }, visit.paging())
            .await?;
    let rows = page.items.iter().map(|product| {
        [
            Cell::link(&product.name, format_args!("/admin/products/{}", product.id)),
            Cell::code(&product.slug),
            Cell::text(format::price(product.price_value, product.price_currency)),
            state(product),
        ]
    });
    let table = Table::of(
        ["Product", "Slug", "Price", "Status"],
        "No products here. A product is one app that you sell.",
        rows,
    );
    let states = [("", "Any"), ("true", "On sale"), ("false", "Off sale")];
    let filter = Form::filter(&visit.query, [Field::select("active", "Status", states)]);
    Ok(Page::new("Products")
        .action(
            visit.may::<can::CreateProducts>(),
            Cell::Go("New product", "/admin/products/new".into()),
        )
        .with("", Block::Form(filter))
        .with("", table.paged(visit, &page)))
}

async fn fields(visit: &Visit, product: Option<&Product>) -> Result<Vec<Field>> {
    let catalog = product
        .into_iter()
        .flat_map(|it| it.entitlements_catalog.entries())
        .map(|entry| format!("{} {}", entry.slug, entry.name));
    let mut fields = vec![
        Field::text("name", "Name").values(product.map(|it| &it.name)).required(),
        Field::text("slug", "Slug")
            .values(product.map(|it| &it.slug))
            .required()
            .hint("Used in links and by your app. Fixed after the first sale."),
        Field::text("price_value", "Price")
            .values(product.map(|it| price_text(it.price_value, it.price_currency)))
            .required()
            .hint("Such as 50,000 or 19.99."),
        currency_field("price_currency")
            .values(product.map(|it| it.price_currency))
            .goes_with("price_value"),
        Field::lines("description", "Description")
            .values(product.map(|it| &it.description))
            .hint("In Markdown. The first paragraph is also the preview of a shared link."),
        Field::lines("next_steps", "After buying")
            .values(product.map(|it| &it.next_steps))
            .hint("In Markdown: what a buyer should do next. Empty tells them to paste the key."),
        Field::lines("entitlements_catalog", "Entitlements")
            .value(catalog.collect::<Vec<_>>().join("\n"))
            .hint(
                "Optional. One a line: the word that your app checks, then what buyers read, such \
                 as “export Export to PDF”.",
            ),
    ];
    if visit.may::<can::Govern>() {
        let mut profiles =
            profiles::list(visit.permit().await?, NoFilter {}, everything()).await?.items;
        profiles.sort_by_key(|profile| !profile.is_default);
        let choices = profiles.iter().map(|profile| (profile.id, &profile.name));
        fields.push(
            Field::select("merchant_profile_id", "Sold by", choices)
                .values(product.map(|it| it.merchant_profile_id)),
        );
    }
    fields.extend(product.map(|it| Field::switch("active", "On sale", it.active)));
    Ok(fields)
}

fn catalog(visit: &Visit, current: Option<&Product>) -> Result<Catalog> {
    const NAME: &str = "entitlements_catalog";
    let entry = |line: &str| {
        let mut listed = current.into_iter().flat_map(|it| it.entitlements_catalog.entries());
        if let Some(same) = listed.find(|it| line == format!("{} {}", it.slug, it.name).trim()) {
            return Ok(same.clone());
        }
        let (slug, name) = line.split_once(' ').unwrap_or((line, line));
        // The form has no place for an entry's description, so one set through the API is kept.
        let known = current.and_then(|product| product.entitlements_catalog.entry(slug));
        let description = known.map(|entry| entry.description.clone()).unwrap_or_default();
        Ok(CatalogEntry { slug: field(NAME, slug)?, name: field(NAME, name)?, description })
    };
    let lines = visit.values.text(NAME).lines().map(str::trim).filter(|line| !line.is_empty());
    lines.map(entry).collect::<Result<_>>().map(Catalog)
}

fn input(visit: &Visit, current: Option<&Product>) -> Result<NewProduct> {
    let values = &visit.values;
    let currency = Currency::named(values.text("price_currency")).unwrap_or(Currency::SAT);
    Ok(NewProduct {
        name: values.get("name")?,
        slug: values.get("slug")?,
        description: values.get("description")?,
        next_steps: values.get("next_steps")?,
        price_currency: Some(currency),
        price_value: values.price("price_value", currency)?,
        price_sats: None,
        entitlements_catalog: Some(catalog(visit, current)?),
        metadata: None,
        merchant_profile_id: values.optional("merchant_profile_id")?,
    })
}

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::CreateProducts>().await?;
    let form = Form::new("/admin/products/new", "Create product", fields(visit, None).await?);
    Ok(Page::new("New product").with("", Block::Form(form.cancel("/admin/products"))))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let product = products::create(visit.permit().await?, input(visit, None)?).await?;
    Ok(Reply::Done(format!("/admin/products/{}", product.id), "Product created."))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let (path, url) =
        (format!("/admin/products/{}", product.id), visit.app.config.public_url().to_string());
    let writes = visit.may::<can::WriteProducts>();
    let rate = recent::check(visit.permit().await?, product.id).await?;
    let mut page = Page::new(&product.name)
        .lead(markdown::summary(&product.description))
        .notice(rate.is_missing.then(|| {
            format!(
                "Your BTCPay store gives no exchange rate for {}, so nobody can pay this price in \
                 bitcoin. Choose a rate source that has it there, or pin a rate under Settings.",
                rate.currency
            )
        }))
        .action(true, state(&product))
        .action(product.active, Cell::Away("Buy page", format!("{url}/buy/{}", product.slug)))
        .action(
            visit.may::<can::WriteLicenses>(),
            Cell::Go("Issue license", format!("{path}/issue")),
        )
        .action(writes, Cell::Button("Pictures", format!("{path}/pictures")))
        .action(writes, Cell::Post("Delete", format!("{path}/delete")));
    if visit.may::<can::ReadTiers>() {
        let tiers = tiers::list(
            visit.permit().await?,
            TierFilter { product_id: Some(product.id), ..TierFilter::default() },
            visit.paging(),
        )
        .await?;
        let rows = tiers.items.iter().map(|tier| super::tiers::row(&product, tier));
        let table = Table::of(
            ["Tier", "Offer", "Status"],
            "No tiers. Without one, buyers get a perpetual license for one machine.",
            rows,
        );
        page = page
            .with("Tiers", table.paged(visit, &tiers))
            .action(visit.may::<can::WriteTiers>(), Cell::Go("Add tier", format!("{path}/tier")));
    }
    if visit.may::<can::ReadReleases>() {
        let filter =
            ReleaseFilter { product_slug: Some(product.slug.clone()), ..ReleaseFilter::default() };
        let found = manage::list(visit.permit().await?, filter, Paging::new(5, 0)).await?;
        let (all, publishes) = (
            format!("/admin/releases?product_slug={}", product.slug),
            visit.may::<can::WriteReleases>(),
        );
        page = page
            .with("Releases", super::releases::table(&found.items).whole())
            .action(found.total > 5, Cell::link("All", all))
            .action(publishes, Cell::link("Updaters’ keys", format_args!("{path}/update-keys")))
            .action(
                publishes,
                Cell::Go(
                    "New release",
                    format!("{}?product_slug={}", super::releases::NEW, product.slug),
                ),
            );
    }
    let form = Form::new(&path, "Save product", fields(visit, Some(&product)).await?);
    page = page.form_if(writes, "Details", form.editing(Rows::one::<Product>(product.id)));
    let chosen = Language::named(visit.query.text("language")).unwrap_or(Language::JavaScript);
    for (_, name, lines) in FIVE_LINES.iter().filter(|(language, ..)| *language == chosen) {
        page = page
            .with(format_args!("License your {name} app"), Block::Code(lines.trim_end().into()))
            .note("One file has your shop’s address and keys. Ship it under any licence.");
    }
    for (language, name, _) in FIVE_LINES {
        let link = Cell::link(name, format_args!("{path}?language={language}#end"));
        page = page.action(language != chosen, link);
    }
    Ok(page.action(true, Cell::Post("Download the file", format!("{path}/client?row={chosen}"))))
}

pub async fn download_client(visit: &Visit) -> Result<Reply> {
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::File(visit.row::<Language>()?.file(&visit.app, &product)))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let current = products::get(visit.permit().await?, visit.id()?).await?;
    let typed = input(visit, Some(&current))?;
    let edit = ProductEdit {
        name: visit.changed("name", typed.name),
        slug: visit.changed("slug", typed.slug),
        description: visit.changed("description", typed.description),
        next_steps: visit.changed("next_steps", typed.next_steps),
        price_currency: visit.changed("price_currency", typed.price_currency),
        price_value: visit.changed("price_value", typed.price_value),
        entitlements_catalog: visit.changed("entitlements_catalog", typed.entitlements_catalog),
        merchant_profile_id: visit.changed("merchant_profile_id", typed.merchant_profile_id),
        active: visit.changed("active", visit.values.is_on("active")),
        price_sats: None,
        metadata: None,
    };
    products::edit(permit, current.id, edit).await?;
    Ok(Reply::Done(visit.path.clone(), "Product saved."))
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    products::delete(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/products".into(), "Product deleted."))
}
