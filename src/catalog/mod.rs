//! What is for sale.

pub mod code_batches;
pub mod codes;
pub mod discounts;
mod entitlements;
pub mod operator_name;
mod original_slugs;
mod period;
pub mod pictures;
pub mod preferences;
mod price;
pub mod products;
pub mod profiles;
pub mod shop;
pub mod storefront;
mod terms;
mod tier_summary;
pub mod tiers;

pub use entitlements::{Catalog, CatalogEntry, Entitlement, Entitlements};
pub use original_slugs::SentSlug;
pub use period::Period;
pub use products::Product;
pub use terms::{Plan, Terms};
pub use tiers::Tier;
