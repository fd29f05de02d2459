//! From a buyer's order to their license and receipt, and what follows: renewals, upgrades,
//! refunds.

pub mod account;
mod letters;
pub mod orders;
pub mod refunds;
pub mod renewal;
pub mod subscriptions;
pub mod upgrade;
mod withdrawal;
