//! Choosing a tier and placing the order.

use askama::Template;
use axum::response::Response;

use super::documents;
use super::form::Form;
use super::frame::Frame;
use super::tier_cards::TierCard;
use super::visit::Visit;
use crate::billing::orders::prices::{self, Prices};
use crate::billing::orders::purchase::{self, Purchase};
use crate::billing::quotes::OtherFields;
use crate::billing::rates::recent;
use crate::catalog::pictures::Picture;
use crate::catalog::shop::{self, Listing};
use crate::catalog::storefront::{PublicProduct, PublicTier};
use crate::outbox::mail;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::input::{self, Email, Name, Quantity, Slug};
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::platform::{format, markdown};
use crate::releases::offers::Downloads;

/// The fields that show their own errors.
const FIELDS: [&str; 7] =
    ["policy_slug", "buyer_email", "code", "holder_key", "company", "address", "tax_number"];

#[derive(Template)]
#[template(path = "shop/buy.html")]
struct BuyPage<'a> {
    frame: &'a Frame,
    product: &'a PublicProduct,
    screenshots: Vec<&'a Picture>,
    listing: &'a Listing,
    sends_mail: bool,
    tiers: Vec<TierCard<'a>>,
    chosen: Option<&'a str>,
    form: &'a Form,
    problem: Option<String>,
    code_problem: Option<String>,
    needs_address: bool,
    required_product: Option<Name>,
    has_no_rate: bool,
    free_tiers: usize,
    asked_about: Option<Email>,
    providers: Vec<ProviderKind>,
    downloads: Downloads,
}

fn has_team(tiers: &[TierCard<'_>]) -> bool {
    tiers.iter().any(|tier| !tier.max_quantity.is_one())
}

pub async fn show(mut visit: Visit) -> Result<Response> {
    let listing = shop::listing(&visit.visitor, visit.subject("product")?).await?;
    let form = std::mem::take(&mut visit.query);
    render(&visit, &listing, &form).await
}

/// Each team tier has a field of its own. A link has one `quantity`.
fn quantity(form: &Form, tier: &str) -> Result<Option<Quantity>> {
    let own = format!("quantity_{tier}");
    form.number(if form.is_on(&own) { &own } else { "quantity" }).map_err(|it| it.at("quantity"))
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let (slug, mut form): (Slug, _) = (visit.subject("product")?, visit.form());
    if !form.is_on("update") {
        match order(&visit, slug.clone(), &form).await {
            Ok(response) => return Ok(response),
            Err(error) => form = form.refused(error),
        }
    }
    render(&visit, &shop::listing(&visit.visitor, slug.into()).await?, &form).await
}

async fn order(visit: &Visit, product: Slug, form: &Form) -> Result<Response> {
    let purchase = Purchase {
        product: product.into(),
        policy_slug: input::field("policy_slug", form.filled("policy"))?,
        quantity: quantity(form, form.text("policy"))?,
        business: documents::business(form)?,
        buyer_email: form.optional("buyer_email")?,
        buyer_note: None,
        redirect_url: None,
        code: form.optional("code")?,
        holder_key: form.optional("holder_key")?,
        provider: form.optional("provider")?,
        other: OtherFields::default(),
    };
    check_choice(form)?;
    check_domain(form)?;
    Ok(visit.to_order(purchase::start(visit.visitor.clone(), purchase).await?.invoice_id))
}

/// A buyer who has changed only another tier's quantity most likely means that tier, and is asked
/// once.
fn check_choice(form: &Form) -> Result<()> {
    let changed = form.0.iter().filter_map(|(name, shown)| {
        name.strip_prefix("shown_").filter(|tier| form.text(&format!("quantity_{tier}")) != shown)
    });
    let changed: Vec<_> = changed.collect();
    if changed.is_empty() || changed.contains(&form.text("policy")) {
        return Ok(());
    }
    let problem = "you have typed a quantity for one license and chosen another. Choose again, or \
                   continue if that is right";
    Err(Error::invalid("policy_slug", problem))
}

/// An address without a dot in its domain is most often cut short, so the buyer is asked once.
fn doubted_address(form: &Form) -> Option<Email> {
    let address: Email = form.text("buyer_email").parse().ok()?;
    (!address.in_ascii().parts().1.contains('.')).then_some(address)
}

fn check_domain(form: &Form) -> Result<()> {
    match doubted_address(form) {
        Some(address) if *address != *form.text("asked_about") => Err(Error::invalid(
            "buyer_email",
            "this address has no ending such as .com. Correct it, or continue if it is right",
        )),
        _ => Ok(()),
    }
}

/// A visitor who has tried too many codes still sees the usual prices.
async fn priced(visit: &Visit, listing: &Listing, form: &Form) -> Result<(Vec<Quantity>, Prices)> {
    let asked = |tier: &PublicTier| {
        let quantity = quantity(form, &tier.slug).ok().flatten().unwrap_or(Quantity::ONE);
        (Some(tier.slug.clone()), quantity.min(tier.max_quantity))
    };
    let mut wanted: Vec<_> = listing.offer.tiers.iter().map(asked).collect();
    if wanted.is_empty() {
        wanted.push((None, Quantity::ONE));
    }
    let with =
        |code| prices::of(&visit.visitor, listing.offer.product.slug.clone(), wanted.clone(), code);
    let prices = match with(form.filled("code").map(str::to_owned)).await {
        Err(Error { kind: Kind::RateLimited { .. }, .. }) => with(None).await?,
        prices => prices?,
    };
    Ok((wanted.into_iter().map(|(_, quantity)| quantity).collect(), prices))
}

async fn render(visit: &Visit, listing: &Listing, form: &Form) -> Result<Response> {
    let Listing { offer, seller, .. } = listing;
    let (product, frame) = (&offer.product, visit.frame(seller));
    let rate = recent::get(visit.visitor.clone(), product.slug.clone()).await?;
    let (quantities, Prices { each, required_product }) = priced(visit, listing, form).await?;
    let fitting = each.iter().position(|it| it.problem.is_none());
    let fits_nowhere = each[0].problem.as_ref().filter(|_| fitting.is_none());
    let code_problem = fits_nowhere.map(|error| format::sentence(&error.message));
    let priced: Vec<_> = quantities.into_iter().zip(each).collect();
    let tiers = TierCard::all(offer, &priced, &rate);
    let find = |slug: &str| tiers.iter().position(|tier| tier.slug.eq_ignore_ascii_case(slug));
    // A tier that is gone is not replaced by another: the buyer could miss the new price.
    let chosen = if let Some(asked) = form.filled("policy") {
        find(asked)
    } else {
        let highlighted = offer.tiers.iter().find(|tier| tier.highlighted);
        let usual = find(highlighted.map_or("default", |tier| &tier.slug));
        usual.filter(|index| priced[*index].1.problem.is_none()).or(fitting).or(usual).or(Some(0))
    };
    let takes = |kind: &ProviderKind| kind.takes(product.price_currency);
    let page = BuyPage {
        frame: &frame,
        product,
        screenshots: product.pictures.screenshots(),
        listing,
        sends_mail: mail::is_on(&visit.visitor.app).await?,
        downloads: visit.downloads(&product.slug, None).await?,
        chosen: chosen.map(|index| tiers[index].slug),
        free_tiers: tiers.iter().filter(|tier| tier.price == Amount::ZERO).count(),
        asked_about: doubted_address(form)
            .filter(|_| form.problem("buyer_email").is_some() || form.is_on("asked_about")),
        tiers,
        form,
        problem: form.problem_outside(&FIELDS),
        code_problem: form.problem("code").or(code_problem),
        needs_address: required_product.is_none()
            && priced.iter().any(|(_, it)| it.code.as_ref().is_some_and(|it| it.once_per_buyer)),
        required_product,
        has_no_rate: rate.is_missing,
        providers: seller.providers.0.iter().copied().filter(takes).collect(),
    };
    Ok(form.answer(frame.render(&page)))
}
