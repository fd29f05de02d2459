//! The append-only, hash-chained record of who did what. `access` decides who may read it.

mod action;
mod chain;
mod entries;
mod new_entry;
pub mod personal;
mod refusals;
mod verbs;

pub use action::Action;
pub use chain::{Intact, prune, record, verify};
pub use entries::{Act, ActorKind, AuditEntry, Verdict};
pub use new_entry::{NewEntry, Target};
pub use refusals::{RefusalBudget, record_refusal};
