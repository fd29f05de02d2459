//! Money and what it buys. `ledger` holds the rules, and the rest stores them, takes payments and
//! tells buyers.

pub mod account;
pub mod backfill;
mod code_limits;
pub mod documents;
pub mod edit;
pub mod healing;
pub mod issue;
pub mod ledger;
pub mod mail;
mod offers;
pub mod orders;
pub mod quotes;
pub mod rates;
pub mod refunds;
pub mod renewal;
pub mod report;
mod state;
pub mod stored;
pub mod subscriptions;
pub mod timeline;
pub mod trials;
pub mod upgrade;

pub use state::State;
