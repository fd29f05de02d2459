//! What the shop's pages read: offers together with whoever sells them.

use super::SentSlug;
use super::profiles::Profile;
use super::storefront::Offer;
use super::{Product, discounts};
use crate::access::Visitor;
use crate::platform::app::{App, Db};
use crate::platform::db::Select;
use crate::platform::error::Result;

const PRODUCTS_A_PAGE: i64 = 48;

pub struct Listing {
    pub offer: Offer,
    pub seller: Profile,
    /// A product without tiers sells at its base price; one that hides them all does not sell.
    pub for_sale: bool,
    pub takes_codes: bool,
}

impl Listing {
    fn of(db: &Db<'_>, product: Product) -> Result<Self> {
        let seller = Profile::load(db, product.merchant_profile_id)?;
        let has_tiers = product.tiers().count(db)? > 0;
        let offer = Offer::of(db, product)?;
        let takes_codes = discounts::are_any_active(db)?;
        let for_sale = !has_tiers || !offer.tiers.is_empty();
        Ok(Self { offer, seller, for_sale, takes_codes })
    }
}

pub struct Shelf {
    pub owner: Profile,
    pub listings: Vec<Listing>,
    pub has_more: bool,
}

/// One page of what can be bought. The first page is 0.
pub async fn shelf(visitor: &Visitor, page: u16) -> Result<Shelf> {
    let read = move |db: &Db<'_>| {
        let (products, offset) =
            (Select::<Product>::all().only("active"), i64::from(page) * PRODUCTS_A_PAGE);
        let mut listings = (products.slice(db, PRODUCTS_A_PAGE, offset)?.into_iter())
            .map(|product| Listing::of(db, product))
            .collect::<Result<Vec<_>>>()?;
        listings.retain(|listing| listing.for_sale);
        let has_more = products.count(db)? > offset + PRODUCTS_A_PAGE;
        Ok(Shelf { owner: Profile::default_one(db)?, listings, has_more })
    };
    visitor.app.read(read).await
}

pub async fn listing(visitor: &Visitor, slug: SentSlug) -> Result<Listing> {
    visitor.app.read(move |db| Listing::of(db, Product::on_sale_as(db, &slug)?)).await
}

/// The merchant behind pages that belong to no one product.
pub async fn owner(app: &App) -> Result<Profile> {
    app.read(Profile::default_one).await
}
