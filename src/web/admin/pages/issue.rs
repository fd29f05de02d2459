//! Giving licenses away.

use super::licenses::path;
use super::prelude::*;
use crate::billing::issue;
use crate::catalog::products;
use crate::error::Error;
use crate::transfer::export;

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteLicenses>().await?;
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let tiers = [(String::new(), "The default".into())]
        .into_iter()
        .chain(super::tiers::choices(visit, product.id).await?);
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

pub async fn create(visit: &Visit) -> Result<Reply> {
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
        return Ok(Reply::File(export::keys(issue::issue_many(permit, batch).await?.licenses)));
    }
    let issued = issue::issue(permit, parse(new)?).await?;
    let next = Cell::Go("Open license", path(issued.license.id));
    Ok(Reply::secret("License issued", "License key", &issued.license_key, next))
}
