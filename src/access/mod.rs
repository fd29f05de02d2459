//! Who is calling, and what they may do.

pub mod acl;
mod actor;
pub mod admins;
mod allow_list;
pub mod api_keys;
pub mod audit_log;
mod audit_sentences;
mod authenticate;
pub mod can;
pub mod idempotency;
pub mod master_keys;
mod password;
mod permit;
pub mod review;
mod scope;
pub mod sessions;
pub mod sign_in;
mod state;
pub mod totp;
pub mod whoami;

pub use actor::{Actor, Rights, Visitor};
pub use allow_list::{AllowList, ProductSlugs};
pub use authenticate::{authenticate, recognise};
pub use can::{Need, Requirement};
pub use master_keys::MasterKeys;
pub use permit::{Outcome, Permit};
pub use scope::{Role, Scope, Scopes};
pub use state::State;
