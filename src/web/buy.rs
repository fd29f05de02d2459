//! Choosing a tier and placing the order.

use askama::Template;
use axum::response::Response;

use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use crate::billing::orders::purchase::{self, Purchase};
use crate::billing::quotes::OtherFields;
use crate::catalog::shop::{self, Listing};
use crate::catalog::storefront::{FeaturedDiscount, Offer, PublicProduct, PublicTier};
use crate::catalog::{Period, Terms};
use crate::outbox::mail;
use crate::platform::clock::DAY;
use crate::platform::error::{Error, Result};
use crate::platform::format;
use crate::platform::input::{self, Days, Email, Slug, typed};
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::releases::offers::Downloads;

#[derive(Template)]
#[template(path = "shop/buy.html")]
struct BuyPage<'a> {
    frame: &'a Frame,
    product: &'a PublicProduct,
    listing: &'a Listing,
    sends_mail: bool,
    tiers: Vec<TierCard<'a>>,
    chosen: Option<&'a str>,
    form: &'a Form,
    problem: Option<String>,
    priced_in_fiat: bool,
    free_tiers: usize,
    asked_about: Option<Email>,
    providers: &'a [ProviderKind],
    downloads: Downloads,
}

struct TierCard<'a> {
    /// Empty for a product without tiers.
    slug: &'a str,
    name: &'a str,
    description: &'a str,
    price: String,
    /// The usual price, while a featured code applies.
    struck_price: Option<String>,
    badge: Option<&'static str>,
    points: Vec<String>,
}

impl<'a> TierCard<'a> {
    fn of(product: &PublicProduct, tier: &'a PublicTier) -> Self {
        let mut points =
            vec![format::lifetime(tier.duration_seconds), format::machines(tier.max_machines)];
        points.extend(tier.entitlements.iter().map(|slug| {
            product.entitlements_catalog.entry(slug).map_or(slug, |entry| &entry.name).to_owned()
        }));
        points.extend(
            (!tier.updates_seconds.is_zero()).then(|| {
                format!("Updates for {}", typed::duration_text(tier.updates_seconds.into()))
            }),
        );
        points.extend(tier.updates_price.map(|price| {
            format!("More updates later: {}", format::price(price, tier.price_currency))
        }));
        let period = Period::of(tier.renewal_period_months, tier.duration_seconds);
        if let Some(period) = period.filter(|_| tier.is_recurring) {
            points[0] = format!("Renews every {}", period.to_string().trim_start_matches("1 "));
            points.extend((tier.trial_days > Days::default()).then(|| {
                format!(
                    "Free for the first {}",
                    typed::duration_text(i64::from(tier.trial_days) * DAY)
                )
            }));
            points.push("Cancel at any time".into());
        }
        let (price, struck_price) = prices(
            tier.price_value,
            tier.price_currency,
            tier.featured_discount.as_ref(),
            &mut points,
        );
        Self {
            slug: &tier.slug,
            name: &tier.name,
            description: &tier.description,
            price,
            struck_price,
            badge: (tier.is_trial.then_some("Trial")).or(tier.highlighted.then_some("Recommended")),
            points,
        }
    }

    fn all(Offer { product, tiers, featured_discount }: &'a Offer) -> Vec<Self> {
        if !tiers.is_empty() {
            return tiers.iter().map(|tier| Self::of(product, tier)).collect();
        }
        let terms = Terms::of(None);
        let mut points =
            vec![format::lifetime(terms.duration_seconds), format::machines(terms.max_machines)];
        let (price, struck_price) = prices(
            product.price_value,
            product.price_currency,
            featured_discount.as_ref(),
            &mut points,
        );
        vec![Self {
            slug: "",
            name: "License",
            description: "",
            price,
            struck_price,
            badge: None,
            points,
        }]
    }
}

/// What is paid, and what is struck out. A discount's own words go first among the `points`.
fn prices(
    usual: Amount,
    currency: Currency,
    discount: Option<&FeaturedDiscount>,
    points: &mut Vec<String>,
) -> (String, Option<String>) {
    let usual = format::price(usual, currency);
    let Some(discount) = discount else { return (usual, None) };
    if !discount.description.is_empty() {
        points.insert(0, discount.description.to_string());
    }
    (format::price(discount.final_price_value, currency), Some(usual))
}

pub async fn show(mut visit: Visit) -> Result<Response> {
    let listing = shop::listing(&visit.visitor, visit.subject("product")?).await?;
    let form = std::mem::take(&mut visit.query);
    render(&visit, &listing, &form).await
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let (slug, form): (Slug, _) = (visit.subject("product")?, visit.form());
    let started = async {
        let purchase = Purchase {
            product: slug.clone(),
            policy_slug: input::field("policy_slug", form.filled("policy"))?,
            buyer_email: form.optional("buyer_email")?,
            buyer_note: None,
            redirect_url: None,
            code: form.optional("code")?,
            provider: form.optional("provider")?,
            other: OtherFields::default(),
        };
        check_domain(&form)?;
        purchase::start(visit.visitor.clone(), purchase).await
    };
    let error = match started.await {
        Ok(started) => return Ok(visit.to_order(started.invoice_id)),
        Err(error) => error,
    };
    let listing = shop::listing(&visit.visitor, slug).await?;
    render(&visit, &listing, &form.refused(error)).await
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

async fn render(visit: &Visit, listing: &Listing, form: &Form) -> Result<Response> {
    let sends_mail = mail::is_on(&visit.visitor.app).await?;
    let Listing { offer, seller, .. } = listing;
    let downloads = visit.downloads(&offer.product.slug, None).await?;
    let (frame, tiers) = (visit.frame(seller), TierCard::all(offer));
    let find = |slug: &str| tiers.iter().find(|tier| tier.slug.eq_ignore_ascii_case(slug));
    // A tier that is gone is not replaced by another: the buyer could miss the new price.
    let chosen = if let Some(asked) = form.filled("policy") {
        find(asked)
    } else {
        let highlighted = offer.tiers.iter().find(|tier| tier.highlighted);
        find(highlighted.map_or("default", |tier| &tier.slug)).or(tiers.first())
    };
    Ok(form.answer(
        frame.render(&BuyPage {
            frame: &frame,
            product: &offer.product,
            listing,
            sends_mail,
            downloads,
            chosen: chosen.map(|tier| tier.slug),
            free_tiers: tiers.iter().filter(|tier| tier.price == format::FREE).count(),
            asked_about: doubted_address(form)
                .filter(|_| form.problem("buyer_email").is_some() || form.is_on("asked_about")),
            tiers,
            form,
            problem: form.problem_outside(&["policy_slug", "buyer_email", "code"]),
            providers: &seller.providers.0,
            priced_in_fiat: offer.product.price_currency != Currency::Sat,
        }),
    ))
}
