//! Giving licenses away.

use serde::Deserialize;
use serde_json::Value;

use super::licenses::path;
use super::prelude::*;
use crate::billing::issue::{self, NewLicense, NewLicenses};
use crate::catalog::products;
use crate::licensing::licenses;
use crate::platform::id::LicenseId;
use crate::platform::input::BatchSize;
use crate::platform::secrets::Secret;
use crate::transfer::export;

/// What is needed of a stored `IssuedLicense`.
#[derive(Deserialize)]
pub struct Issued {
    pub id: LicenseId,
    pub license_key: Secret,
}

pub fn paid_field() -> Field {
    Field::text("paid_value", "Paid elsewhere")
        .hint("Optional, in the product’s currency. It counts as credit in a later upgrade.")
}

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
        Field::text("quantity", "Quantity").hint("For a team’s tier. It multiplies the seats."),
        paid_field(),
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
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let license = NewLicense {
        product_slug: product.slug.into(),
        policy_slug: values.optional("policy_slug")?,
        quantity: values.number("quantity")?,
        buyer_email: values.optional("buyer_email")?,
        note: values.optional("note")?,
        buyer_note: None,
        paid_value: values.price("paid_value", product.price_currency)?,
        expires_at: values.date("expires_at", None)?,
        nostr_npub: None,
        entitlements: None,
        max_machines: None,
        grace_seconds: None,
        is_trial: None,
    };
    if let Some(count) = values.number::<BatchSize>("count")?.filter(|count| i64::from(*count) != 1)
    {
        let batch = NewLicenses { count, license };
        return Ok(Reply::File(export::keys(issue::issue_many(permit, batch).await?.licenses)));
    }
    let issued = issue::issue(permit, license).await?;
    Ok(show_key(issued.license.id, &issued.license_key))
}

fn show_key(id: LicenseId, key: &Secret) -> Reply {
    Reply::secret("License issued", "License key", key, Cell::Go("Open license", path(id)))
}

pub async fn again(visit: &Visit, answer: Value) -> Result<Reply> {
    let permit = visit.permit::<can::WriteLicenses>().await?;
    if let Some(batch) = answer["licenses"].as_array() {
        let keys = batch.iter().map(|it| Issued::deserialize(it).map(|it| it.license_key));
        let keys = keys.collect::<Result<_, _>>()?;
        licenses::check_may_show_again(permit, keys).await?;
        return Ok(Reply::File(export::keys(batch.clone())));
    }
    let Issued { id, license_key } = serde_json::from_value(answer)?;
    licenses::check_may_show_again(permit, vec![license_key.clone()]).await?;
    Ok(show_key(id, &license_key))
}
