//! Zaprite, for cards. Its API is only partly documented, so whatever is in doubt counts as unpaid.

mod account;
pub mod connect;
mod wire;

pub(super) use account::Account;
