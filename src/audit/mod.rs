//! The append-only, hash-chained record of who did what.

mod action;
mod chain;
mod deed;
pub mod entries;
mod refusals;

pub use action::Action;
pub use chain::{prune, record};
pub use deed::{Deed, Target};
pub use refusals::{RefusalBudget, record_refusal};
