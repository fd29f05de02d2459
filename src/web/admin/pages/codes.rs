//! Discount codes.

use super::prelude::*;
use super::products::price_text;
use crate::catalog::code_batches::{self, NewBatch, WhichBatch};
use crate::catalog::codes::{self, Code, CodeEdit, CodeFilter, CodeKind, NewCode};
use crate::platform::format;
use crate::platform::id::CodeId;
use crate::platform::input::{Prose, Slug, Uses};
use crate::platform::money::{Amount, Currency};

fn path(id: CodeId) -> String {
    format!("/admin/codes/{id}")
}

fn percent_text(code: &Code) -> String {
    format::percent(code.amount.into())
}

fn effect(code: &Code) -> Cell {
    let amount = format::price(code.amount, code.discount_currency);
    Cell::Text(match code.kind {
        CodeKind::Percent => format!("{}% off", percent_text(code)),
        CodeKind::FixedSats => format!("{amount} off"),
        CodeKind::SetPrice => format!("Price: {amount}"),
        CodeKind::FreeLicense => "A free license".into(),
    })
}

fn uses(code: &Code) -> Cell {
    Cell::Text(
        code.max_uses.map_or_else(
            || code.used_count.to_string(),
            |max| format!("{} of {max}", code.used_count),
        ),
    )
}

fn state(visit: &Visit, code: &Code) -> Cell {
    Cell::status(match code.check_usable(visit.app.clock.now()) {
        Ok(()) => "active",
        Err(_) if !code.active => "paused",
        Err(_) if !code.has_use_left() => "used up",
        Err(_) => "expired",
    })
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let filter = CodeFilter {
        product_slug: visit.query.optional("product")?,
        referrer_label: visit.query.optional("referrer")?,
        batch: visit.query.optional("batch")?,
        active: None,
    };
    let export = filter.batch.as_ref().map(|batch| format!("/admin/codes/export?row={batch}"));
    let page = codes::list(visit.permit().await?, filter, visit.paging()).await?;
    let rows = page.items.iter().map(|code| {
        [
            Cell::link(&code.code, path(code.id)),
            effect(code),
            Cell::or(code.product_slug.as_ref(), "All"),
            uses(code),
            Cell::or(code.referrer_label.as_ref(), "None"),
            state(visit, code),
        ]
    });
    let table = Table::of(
        ["Code", "Gives", "Product", "Uses", "Referrer", "Status"],
        "No codes here. Make one for a launch, a reviewer or a referrer.",
        rows,
    );
    let filter = Form::filter(
        &visit.query,
        [
            Field::text("product", "Product slug"),
            Field::text("referrer", "Referrer"),
            Field::text("batch", "Batch"),
        ],
    );
    Ok(Page::new("Discount codes")
        .action(
            export.is_some() && visit.may::<can::WriteCodes>(),
            Cell::Post("Download this batch", export.unwrap_or_default()),
        )
        .action(visit.may::<can::WriteCodes>(), Cell::Go("New code", "/admin/codes/new".into()))
        .with("", Block::Form(filter))
        .with("", table.paged(visit, &page)))
}

/// What can still change once a code exists.
fn fields(code: Option<&Code>) -> [Field; 8] {
    let amount = code.map(|it| {
        if it.kind == CodeKind::Percent {
            percent_text(it)
        } else {
            price_text(it.amount, it.discount_currency)
        }
    });
    [
        Field::text("amount", "Amount")
            .values(amount)
            .hint("A percentage, such as 20, or money, such as 5,000 or 4.99."),
        Field::text("policy_slugs", "Tier slugs")
            .values(
                code.and_then(|it| it.policy_slugs.as_ref()).into_iter().flat_map(|slugs| &slugs.0),
            )
            .hint("Separated by commas. Empty is every tier."),
        Field::text("max_uses", "Uses")
            .values(code.and_then(|it| it.max_uses))
            .hint("Empty is any number."),
        Field::date("expires_at", "Expires", code.and_then(|it| it.expires_at))
            .hint("Empty is never."),
        Field::text("referrer_label", "Referrer")
            .values(code.and_then(|it| it.referrer_label.as_ref()))
            .hint("Who passes it on."),
        Field::text("description", "Description")
            .values(code.map(|it| &it.description))
            .hint("Buyers see it on a featured code."),
        Field::switch(
            "once_per_buyer",
            "One use for each buyer",
            code.is_some_and(|it| it.once_per_buyer),
        ),
        Field::switch(
            "featured",
            "Featured: it applies without being typed",
            code.is_some_and(|it| it.featured),
        ),
    ]
}

fn amount(visit: &Visit, kind: CodeKind, currency: Currency) -> Result<Option<Amount>> {
    match kind {
        CodeKind::Percent => visit.values.basis_points("amount"),
        _ => visit.values.price("amount", currency),
    }
}

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteCodes>().await?;
    let kinds = CodeKind::ALL.iter().zip([
        "A percentage off",
        "An amount off",
        "A set price",
        "A free license",
    ]);
    let fixed = [
        Field::text("code", "Code").required().hint("What buyers type, such as LAUNCH20."),
        Field::select("kind", "Gives", kinds),
        Field::text("product_slug", "Product slug").hint("Empty is every product."),
        super::products::currency_field("discount_currency").hint("Of an amount or a set price."),
        Field::text("required_product_slug", "Only for owners of")
            .hint("A product’s slug. The buyer must show a paid key of it."),
        Field::text("count", "How many").hint(
            "Empty is this one code. A number makes a batch of single-use codes that start so.",
        ),
    ];
    let form = Form::new(&visit.path, "Create code", fixed.into_iter().chain(fields(None)))
        .cancel("/admin/codes");
    Ok(Page::new("New discount code").with("", Block::Form(form)))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let (kind, discount_currency) = (values.get("kind")?, values.optional("discount_currency")?);
    let new = NewCode {
        code: values.get("code")?,
        kind,
        amount: amount(visit, kind, discount_currency.unwrap_or(Currency::SAT))?,
        discount_currency,
        max_uses: values.number("max_uses")?,
        expires_at: values.date("expires_at", None)?,
        product_slug: values.optional("product_slug")?,
        policy_slugs: values.list("policy_slugs")?,
        referrer_label: values.optional("referrer_label")?,
        description: values.get("description")?,
        once_per_buyer: Some(values.is_on("once_per_buyer")),
        required_product_slug: values.optional("required_product_slug")?,
        featured: Some(values.is_on("featured")),
    };
    if let Some(count) = values.number("count")? {
        let batch = code_batches::create(permit, NewBatch { count, code: new }).await?.batch;
        return Ok(Reply::Done(format!("/admin/codes?batch={batch}"), "Batch created."));
    }
    Ok(Reply::Done(path(codes::create(permit, new).await?.id), "Code created."))
}

pub async fn export(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    code_batches::export(permit, WhichBatch { batch: visit.row()? }).await.map(Reply::File)
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let code = codes::get(visit.permit().await?, visit.id()?).await?;
    let (path, writes) = (path(code.id), visit.may::<can::WriteCodes>());
    let mut facts = vec![
        ("Gives", effect(&code)),
        ("Product", Cell::or(code.product_slug.as_ref(), "All")),
        (
            "For",
            Cell::or(
                code.required_product_slug.as_ref().map(|it| format!("Owners of {it}")),
                "Anyone",
            ),
        ),
        ("Uses", uses(&code)),
        ("Held by open orders", Cell::text(code.held_count)),
        ("Orders", Cell::link("With this code", format_args!("/admin/orders?code_id={}", code.id))),
    ];
    let batch = |name| ("Batch", Cell::link(name, format_args!("/admin/codes?batch={name}")));
    facts.extend(code.batch.as_ref().map(batch));
    let link = |slug| {
        Cell::code(format_args!("{}/buy/{slug}?code={}", visit.app.config.public_url(), code.code))
    };
    facts.extend(
        code.product_slug.as_ref().filter(|_| writes).map(|slug| ("Link to pass on", link(slug))),
    );
    let fields =
        fields(Some(&code)).into_iter().chain([Field::switch("active", "Active", code.active)]);
    Ok(Page::new(&code.code)
        .action(true, state(visit, &code))
        .action(writes, Cell::Post("Delete", format!("{path}/delete")))
        .with("", Block::Facts(facts))
        .form_if(
            writes,
            "Details",
            Form::new(&path, "Save code", fields).editing(Rows::one::<Code>(code.id)),
        ))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, code) =
        (visit.permit().await?, codes::get(visit.permit().await?, visit.id()?).await?);
    let values = &visit.values;
    let edit = CodeEdit {
        amount: visit.changed("amount", amount(visit, code.kind, code.discount_currency)?),
        max_uses: visit.changed("max_uses", values.number::<Uses>("max_uses")?),
        expires_at: visit.changed("expires_at", values.date("expires_at", code.expires_at)?),
        policy_slugs: visit.changed("policy_slugs", values.list::<Vec<Slug>>("policy_slugs")?),
        referrer_label: visit.patch("referrer_label")?,
        description: visit.changed("description", values.get::<Prose>("description")?),
        once_per_buyer: visit.changed("once_per_buyer", values.is_on("once_per_buyer")),
        featured: visit.changed("featured", values.is_on("featured")),
        active: visit.changed("active", values.is_on("active")),
    };
    codes::edit(permit, code.id, edit).await?;
    Ok(Reply::Done(path(code.id), "Code saved."))
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    codes::delete(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/codes".into(), "Code deleted."))
}
