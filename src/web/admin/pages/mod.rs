pub mod admins;
pub mod audit;
pub mod codes;
pub mod customer;
pub mod dashboard;
pub mod documents;
pub mod events;
pub mod grant;
pub mod import;
mod import_choices;
pub mod installation;
pub mod issue;
pub mod issuer;
pub mod keys;
mod ledger;
pub mod license;
pub mod licenses;
pub mod mail;
pub mod offsite;
pub mod orders;
pub mod pictures;
pub mod preferences;
pub mod products;
mod provider_health;
pub mod providers;
pub mod release;
pub mod releases;
pub mod search;
pub mod settings;
pub mod subscriptions;
pub mod tier_kinds;
pub mod tiers;
pub mod webhooks;

/// What nearly every page needs.
mod prelude {
    pub use super::super::blocks::{Block, Page};
    pub use super::super::fields::{Field, Form};
    pub use super::super::table::{Cell, Table};
    pub use super::super::visit::{Reply, Visit};
    pub use crate::access::can;
    pub use crate::platform::db::Rows;
    pub use crate::platform::error::Result;
    pub use crate::platform::input::{NoFilter, Paging};

    /// For the short lists that are shown whole, such as a product's tiers.
    pub fn everything() -> Paging {
        Paging::new(1000, 0)
    }
}
