//! License keys, the licenses behind them, and the machines that use them.

mod cache;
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
pub use issuer::Issuer;
pub use licenses::License;
pub use standing::Refusal;
