//! License keys, the licenses behind them, and the machines that use them.

pub mod activation;
mod admission;
mod cache;
mod claim;
pub mod issuer;
pub mod key;
pub mod lease;
pub mod licenses;
pub mod machines;
pub mod presented;
pub mod seats;
mod standing;
pub mod validation;

pub use cache::StandingCache;
pub use claim::Claim;
pub use issuer::Issuer;
pub use licenses::{License, Validity};
pub use standing::Refusal;
