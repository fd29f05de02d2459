//! License keys, the licenses behind them, and the machines that use them.

pub mod activation;
pub mod activity;
mod admission;
pub mod cache;
mod claim;
pub mod clients;
pub mod issuer;
pub mod lease;
pub mod licenses;
pub mod machines;
pub mod presented;
mod resolved_key;
pub mod seats;
mod state;
pub mod trials;
pub mod validation;

pub use claim::Claim;
pub use issuer::Issuer;
pub use licenses::{License, Validity};
pub use resolved_key::Refusal;
pub use state::State;
