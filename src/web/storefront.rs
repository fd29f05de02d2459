//! The list of what is for sale.

use askama::Template;
use axum::response::Response;

use super::frame::Frame;
use super::visit::Visit;
use crate::catalog::shop::{self, Listing, Shelf};
use crate::catalog::storefront::FeaturedDiscount;
use crate::platform::error::Result;
use crate::platform::format;

#[derive(Template)]
#[template(path = "shop/storefront.html")]
struct StorefrontPage<'a> {
    frame: &'a Frame,
    shelf: &'a Shelf,
    /// The first is 1.
    page: u16,
}

pub async fn show(visit: Visit) -> Result<Response> {
    let page = visit.query.text("page").parse().unwrap_or(1).max(1);
    let shelf = shop::shelf(&visit.visitor, page - 1).await?;
    let frame = visit.frame(&shelf.owner);
    Ok(frame.render(&StorefrontPage { frame: &frame, shelf: &shelf, page }))
}

/// A free tier is named apart, since "from free" would hide what the product costs.
fn price_range(Listing { offer, .. }: &Listing) -> String {
    let price = |amount| format::price(amount, offer.product.price_currency);
    let paid = |usual, discount: Option<&FeaturedDiscount>| {
        discount.map_or(usual, |it| it.final_price_value)
    };
    let mut prices: Vec<_> = offer
        .tiers
        .iter()
        .map(|tier| paid(tier.price_value, tier.featured_discount.as_ref()))
        .collect();
    prices.sort();
    prices.dedup();
    match prices[..] {
        [] => price(paid(offer.product.price_value, offer.featured_discount.as_ref())),
        [only] => price(only),
        [free, next, ..] if i64::from(free) == 0 => format!("Free, or from {}", price(next)),
        [lowest, ..] => format!("From {}", price(lowest)),
    }
}
