//! The append-only, hash-chained record of who did what.

mod action;
mod chain;
mod deed;
pub mod entries;
mod refusals;
pub mod review;

pub use action::Action;
pub use chain::{Intact, prune, record, verify};
pub use deed::{Deed, Target};
pub use refusals::{RefusalBudget, record_refusal};
