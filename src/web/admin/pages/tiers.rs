use super::prelude::*;
use super::products::price_text;
use super::tier_kinds::{self, Kind};
use crate::billing::subscriptions::reprice;
use crate::catalog::tiers::{self, NewTier, TierEdit, TierFilter};
use crate::catalog::{Entitlements, Product, Terms, Tier, products};
use crate::platform::id::{ProductId, TierId};
use crate::platform::input::typed::{self, duration_text};
use crate::platform::input::{Days, LeaseSeconds, Months, Patch, Seconds, field};

pub fn row(product: &Product, tier: &Tier) -> [Cell; 3] {
    let state = match tier {
        Tier { archived: true, .. } => "archived",
        Tier { active: false, .. } => "off sale",
        Tier { public: false, .. } => "hidden",
        _ => "on sale",
    };
    [
        Cell::link(&tier.name, format_args!("/admin/tiers/{}", tier.id)),
        Cell::text(tier.summary(product)),
        Cell::status(state),
    ]
}

pub async fn choices(visit: &Visit, product_id: ProductId) -> Result<Vec<(String, String)>> {
    if !visit.may::<can::ReadTiers>() {
        return Ok(Vec::new());
    }
    let filter =
        TierFilter { product_id: Some(product_id), product_slug: None, archived: Some(false) };
    let tiers = tiers::list(visit.permit().await?, filter, everything()).await?.items;
    Ok(tiers.iter().map(|tier| (tier.slug.to_string(), tier.name.to_string())).collect())
}

/// With the currency, since a change of that gives a typed price another meaning.
fn price_in_words(product: &Product, tier: &Tier) -> String {
    let currency = product.price_currency;
    match tier.price_value_override {
        Some(price) => format!("{} {currency}", price_text(price, currency)),
        None => format!("the product’s price, in {currency}"),
    }
}

fn fields(product: &Product, tier: Option<&Tier>) -> Vec<Field> {
    let price = tier
        .and_then(|it| it.price_value_override)
        .map(|price| price_text(price, product.price_currency));
    let features = match product.entitlements_catalog.entries() {
        [] => Field::text("entitlements", "Entitlements")
            .hint("Words that your app checks, separated by commas."),
        entries => Field::checkboxes(
            "entitlements",
            "Entitlements",
            entries.iter().map(|entry| &entry.slug),
        ),
    };
    let days = |name, label, of: fn(&Tier) -> Days| {
        Field::text(name, label).values(tier.map(|it| duration_text(Seconds::from(of(it)).into())))
    };
    let mut fields = vec![
        Field::text("name", "Name").values(tier.map(|it| &it.name)).required(),
        Field::text("slug", "Slug").values(tier.map(|it| &it.slug)).required(),
        Field::text("price_value_override", "Price")
            .values(price)
            .exactly(tier.map(|it| price_in_words(product, it)))
            .hint("In the product’s currency. Empty is the product’s price. A free trial needs 0."),
        Field::text("max_machines", "Seats")
            .value(tier.map_or(1, |it| it.max_machines.into()))
            .required()
            .hint("Machines at once. 0 is any number."),
        Field::text("max_quantity", "Largest quantity")
            .values(tier.and_then(|it| it.max_quantity))
            .hint("Lets a team buy up to so many times the seats, on one key. Empty is 1."),
        Field::text("duration_seconds", "Duration")
            .values(tier.map(|it| duration_text(it.duration_seconds.into())))
            .hint("Such as 30 days or 1 year. Empty is for ever."),
        Field::text("grace_seconds", "Grace")
            .values(tier.map(|it| duration_text(it.grace_seconds.into())))
            .hint("How long it still works after it expires."),
        Field::text("renewal_period_days", "Renews every")
            .values(tier.filter(|it| it.is_recurring).and_then(|it| Terms::of(Some(it)).period()))
            .hint("Such as 30 days, or 1 month by the calendar. It makes this a subscription."),
        days("trial_days", "Free at first", |it| it.trial_days)
            .hint("A subscription’s trial, such as 30 days."),
        days("grace_period_days", "Time to pay", |it| it.grace_period_days)
            .hint("How long a subscription still works when a renewal is late."),
        Field::text("tier_rank", "Rank")
            .values(tier.and_then(|it| it.tier_rank))
            .hint("Moving to a higher one is an upgrade. Empty goes by price."),
        Field::text("updates_seconds", "Updates for")
            .values(tier.map(|it| duration_text(it.updates_seconds.into())))
            .hint("Such as 1 year. Empty is no limit."),
        Field::text("updates_price", "Price of more updates")
            .values(
                tier.and_then(|it| it.updates_price)
                    .map(|it| price_text(it, product.price_currency)),
            )
            .hint("What a perpetual license pays for as many again. Empty is the tier’s price."),
        Field::text("lease_seconds", "Lease")
            .values(tier.map(|it| duration_text(it.lease_seconds.into())))
            .hint("How long an app may go without reaching you. Empty is 7 days."),
        Field::text("seat_timeout_seconds", "Seats lapse after")
            .values(tier.map(|it| duration_text(it.seat_timeout_seconds.into())))
            .hint("Such as 30 minutes without a heartbeat. Empty is never."),
        Field::lines("description", "Description")
            .values(tier.map(|it| &it.description))
            .hint("In Markdown."),
        features.values(tier.into_iter().flat_map(|it| it.entitlements.iter())),
        Field::switch("public", "Shown to buyers", tier.is_none_or(|it| it.public)),
        Field::switch("highlighted", "Recommended", tier.is_some_and(|it| it.highlighted)),
        Field::switch("is_trial", "A trial", tier.is_some_and(|it| it.is_trial)),
        Field::switch(
            "one_trial_each",
            "One trial for each machine and address",
            tier.is_none_or(|it| it.one_trial_each),
        ),
    ];
    if let Some(tier) = tier {
        fields.extend([
            Field::switch("active", "Active", tier.active),
            Field::switch("archived", "Archived", tier.archived),
        ]);
    }
    fields
}

fn input(visit: &Visit, product: &Product, held: &Entitlements) -> Result<NewTier> {
    let (values, currency) = (&visit.values, product.price_currency);
    let entitlements = match product.entitlements_catalog.entries() {
        [] => Some(values.entitlements("entitlements", held)),
        _ => values.ticked("entitlements")?,
    };
    let lease = values.is_on("lease_seconds").then(|| values.seconds("lease_seconds"));
    let (days, months) = match typed::months(values.text("renewal_period_days")) {
        Some(months) => (Days::default(), field("renewal_period_days", months)?),
        None => (values.days("renewal_period_days")?, Months::default()),
    };
    Ok(NewTier {
        product_slug: product.slug.clone(),
        name: values.get("name")?,
        slug: values.get("slug")?,
        description: values.get("description")?,
        price_value_override: values.price("price_value_override", currency)?,
        max_machines: values.number("max_machines")?,
        max_quantity: values.number("max_quantity")?,
        duration_seconds: values.seconds("duration_seconds")?,
        grace_seconds: values.seconds("grace_seconds")?,
        is_recurring: Some(days > Days::default() || !months.is_zero()),
        renewal_period_days: Some(days),
        renewal_period_months: Some(months),
        trial_days: Some(values.days("trial_days")?),
        grace_period_days: Some(values.days("grace_period_days")?),
        tier_rank: values.number("tier_rank")?,
        updates_seconds: values.seconds("updates_seconds")?,
        updates_price: values.price("updates_price", currency)?,
        lease_seconds: Some(lease.transpose()?.unwrap_or(LeaseSeconds::usual())),
        seat_timeout_seconds: values.seconds("seat_timeout_seconds")?,
        entitlements,
        public: Some(values.is_on("public")),
        highlighted: Some(values.is_on("highlighted")),
        price_sats_override: None,
        one_trial_each: Some(values.is_on("one_trial_each")),
        is_trial: Some(values.is_on("is_trial")),
        metadata: None,
    })
}

fn changes(visit: &Visit, typed: NewTier) -> TierEdit {
    TierEdit {
        name: visit.changed("name", typed.name),
        slug: visit.changed("slug", typed.slug),
        description: visit.changed("description", typed.description),
        price_value_override: visit.changed("price_value_override", typed.price_value_override),
        max_machines: visit.changed("max_machines", typed.max_machines),
        max_quantity: visit.changed("max_quantity", typed.max_quantity),
        duration_seconds: visit.changed("duration_seconds", typed.duration_seconds),
        grace_seconds: visit.changed("grace_seconds", typed.grace_seconds),
        // One field of the form sets these three.
        is_recurring: visit.changed("renewal_period_days", typed.is_recurring),
        renewal_period_days: visit.changed("renewal_period_days", typed.renewal_period_days),
        renewal_period_months: visit.changed("renewal_period_days", typed.renewal_period_months),
        trial_days: visit.changed("trial_days", typed.trial_days),
        grace_period_days: visit.changed("grace_period_days", typed.grace_period_days),
        tier_rank: visit.changed("tier_rank", typed.tier_rank),
        updates_seconds: visit.changed("updates_seconds", typed.updates_seconds),
        updates_price: visit.changed("updates_price", typed.updates_price),
        lease_seconds: visit.changed("lease_seconds", typed.lease_seconds),
        seat_timeout_seconds: visit.changed("seat_timeout_seconds", typed.seat_timeout_seconds),
        entitlements: visit.changed("entitlements", typed.entitlements),
        public: visit.changed("public", typed.public),
        highlighted: visit.changed("highlighted", typed.highlighted),
        price_sats_override: Patch::Keep,
        one_trial_each: visit.changed("one_trial_each", typed.one_trial_each),
        is_trial: visit.changed("is_trial", typed.is_trial),
        active: visit.changed("active", visit.values.is_on("active")),
        archived: visit.changed("archived", visit.values.is_on("archived")),
        metadata: None,
    }
}

async fn load(visit: &Visit) -> Result<(Product, Tier)> {
    let tier = tiers::get(visit.permit().await?, visit.id()?).await?;
    Ok((products::get(visit.permit().await?, tier.product_id).await?, tier))
}

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteTiers>().await?;
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let page = Page::new("New tier");
    let Some(kind) = Kind::chosen(visit) else {
        let lead = format!("What do buyers of {} get?", product.name);
        return Ok(page.lead(lead).with("", tier_kinds::choices(&visit.path)));
    };
    let form = Form::new(&visit.path, "Create tier", kind.narrow(fields(&product, None)));
    let form = Form { preview: Some("Read it back"), ..form };
    Ok(page
        .lead(format_args!("{}, of {}.", kind.title(), product.name))
        .action(true, Cell::Button("Another kind", visit.path.clone()))
        .with("", Block::Form(form.cancel(format_args!("/admin/products/{}", product.id)))))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let new = input(visit, &product, &Entitlements::default())?;
    Kind::chosen(visit).map(|kind| kind.check(&new)).transpose()?;
    if visit.values.is_on("preview") {
        let summary = new.into_tier(&product, visit.app.clock.now())?.summary(&product);
        let mut page = self::new(visit).await?;
        if let Some(form) = page.form(&visit.path) {
            form.refill_with(&visit.values, |_| None);
        }
        let mut page =
            page.with("", Block::Facts(vec![("The offer, not saved yet", Cell::Text(summary))]));
        page.sections.reverse();
        return Ok(Reply::Show(page));
    }
    tiers::create(permit, new).await?;
    Ok(Reply::Done(format!("/admin/products/{}", product.id), "Tier created."))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let (product, tier) = load(visit).await?;
    let (path, writes) = (format!("/admin/tiers/{}", tier.id), visit.may::<can::WriteTiers>());
    let [_, offer, state] = row(&product, &tier);
    let form = Form::new(&path, "Save tier", fields(&product, Some(&tier)))
        .editing(Rows::one::<Tier>(tier.id))
        .cancel(format_args!("/admin/products/{}", product.id));
    Ok(Page::new(&tier.name)
        .lead(format_args!("A tier of {}. Changes apply to future sales only.", product.name))
        .action(true, state)
        .action(
            tier.is_recurring && visit.may::<can::WriteSubscriptions>(),
            Cell::Post("Move subscribers to this price", format!("{path}/reprice")),
        )
        .action(writes, Cell::Post("Delete", format!("{path}/delete")))
        .with("", Block::Facts(vec![("The offer", offer)]))
        .form_if(writes, "Details", form))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, (product, tier)) = (visit.permit().await?, load(visit).await?);
    tiers::edit(permit, tier.id, changes(visit, input(visit, &product, &tier.entitlements)?))
        .await?;
    Ok(Reply::Done(format!("/admin/products/{}", product.id), "Tier saved."))
}

pub async fn reprice(visit: &Visit) -> Result<Reply> {
    let moved = reprice::all(visit.permit().await?, visit.id()?).await?.moved;
    let message =
        if moved > 0 { "Its subscribers are moved." } else { "Nobody had another price." };
    Ok(Reply::Done(format!("/admin/tiers/{}", visit.id::<TierId>()?), message))
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    let (permit, (product, tier)) = (visit.permit().await?, load(visit).await?);
    tiers::delete(permit, tier.id).await?;
    Ok(Reply::Done(format!("/admin/products/{}", product.id), "Tier deleted."))
}
