//! From a buyer's order to their license and receipt, and what follows: renewals, upgrades,
//! refunds.

pub mod account;
mod assessment;
pub mod buyer;
pub mod checkout;
mod crowding;
mod fulfilment;
mod intent;
mod letters;
pub mod orders;
pub mod poller;
pub mod provider_events;
pub mod purchase;
pub mod rates;
pub mod receipt;
pub mod recovery;
pub mod refunds;
pub mod renewal;
mod settlement;
pub mod subscriptions;
pub mod upgrade;
mod withdrawal;

pub use orders::{Detail, OrderStatus};
