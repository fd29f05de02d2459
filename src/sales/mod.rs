//! From a buyer's order to their license and receipt.

mod assessment;
pub mod buyer;
pub mod orders;
pub mod poller;
pub mod provider_events;
pub mod purchase;
pub mod receipt;
mod settlement;

pub use orders::{Detail, OrderStatus};
