//! Choosing a tier and placing the order.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};
use serde_json::json;

use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use super::words;
use crate::catalog::Terms;
use crate::catalog::shop::{self, Listing};
use crate::catalog::storefront::{Offer, PublicPolicy, PublicProduct};
use crate::error::{Error, Kind, Result};
use crate::input::{self, Slug};
use crate::money::Currency;
use crate::sales::purchase;

#[derive(Template)]
#[template(path = "shop/buy.html")]
struct BuyPage<'a> {
    frame: &'a Frame,
    product: &'a PublicProduct,
    for_sale: bool,
    tiers: Vec<Tier<'a>>,
    chosen: Option<&'a str>,
    form: &'a Form,
    problem: Option<String>,
    priced_in_fiat: bool,
    free_tiers: usize,
}

struct Tier<'a> {
    /// Empty for a product without policies.
    slug: &'a str,
    name: &'a str,
    description: &'a str,
    price: String,
    badge: Option<&'static str>,
    points: Vec<String>,
}

impl<'a> Tier<'a> {
    fn of(product: &PublicProduct, policy: &'a PublicPolicy) -> Self {
        let mut points =
            vec![words::lifetime(policy.duration_seconds), words::machines(policy.max_machines)];
        points.extend(policy.entitlements.iter().map(|slug| {
            product.entitlements_catalog.entry(slug).map_or(slug, |entry| &entry.name).to_owned()
        }));
        if policy.is_recurring {
            points.push("Never charged automatically".into());
        }
        Self {
            slug: &policy.slug,
            name: &policy.name,
            description: &policy.description,
            price: words::price(policy.price_sats, policy.price_currency),
            badge: (policy.is_trial.then_some("Trial"))
                .or(policy.highlighted.then_some("Recommended")),
            points,
        }
    }

    fn all(Offer { product, policies }: &'a Offer) -> Vec<Self> {
        if !policies.is_empty() {
            return policies.iter().map(|policy| Self::of(product, policy)).collect();
        }
        let terms = Terms::of(None);
        vec![Self {
            slug: "",
            name: "License",
            description: "",
            price: words::price(product.price_value, product.price_currency),
            badge: None,
            points: vec![
                words::lifetime(terms.duration_seconds),
                words::machines(terms.max_machines),
            ],
        }]
    }
}

pub async fn show(mut visit: Visit) -> Result<Response> {
    let listing = shop::listing(&visit.visitor, visit.subject("product")?).await?;
    let form = std::mem::take(&mut visit.query);
    Ok(render(&visit, &listing, &form))
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let (slug, form): (Slug, _) = (visit.subject("product")?, visit.form().await?);
    let started = async {
        let purchase = input::parse(json!({
            "product": slug,
            "policy_slug": form.filled("policy"),
            "buyer_email": form.filled("buyer_email"),
        }))?;
        purchase::start(visit.visitor.clone(), purchase).await
    };
    let error = match started.await {
        Ok(started) => {
            let order = format!("{}order/{}", visit.root, started.invoice_id);
            return Ok(Redirect::to(&order).into_response());
        }
        // The details are of use only to the seller.
        Err(error) if error.kind == Kind::Upstream => {
            tracing::warn!(%error, "a buyer could not order");
            Error::upstream("the payment service is not answering; please try again shortly")
        }
        Err(error) => error,
    };
    let listing = shop::listing(&visit.visitor, slug).await?;
    Ok(render(&visit, &listing, &form.refused(error)))
}

fn render(visit: &Visit, Listing { offer, seller, for_sale }: &Listing, form: &Form) -> Response {
    let (frame, tiers) = (visit.frame(seller), Tier::all(offer));
    let find = |slug: &str| tiers.iter().find(|tier| tier.slug.eq_ignore_ascii_case(slug));
    // A tier that is gone is not replaced by another: the buyer could miss the new price.
    let chosen = if let Some(asked) = form.filled("policy") {
        find(asked)
    } else {
        let highlighted = offer.policies.iter().find(|policy| policy.highlighted);
        find(highlighted.map_or("default", |policy| &policy.slug)).or(tiers.first())
    };
    form.answer(frame.render(&BuyPage {
        frame: &frame,
        product: &offer.product,
        for_sale: *for_sale,
        chosen: chosen.map(|tier| tier.slug),
        free_tiers: tiers.iter().filter(|tier| tier.price == words::FREE).count(),
        tiers,
        form,
        problem: form.problem_outside(&["policy_slug", "buyer_email"]),
        priced_in_fiat: offer.product.price_currency != Currency::Sat,
    }))
}
