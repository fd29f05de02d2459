//! The continuous copy on another disk or server. `docs/reference/offsite-format.md` lays out what
//! is stored there.
//!
//! Triggers note which rows change. The worker sends those rows as SQL, in encrypted pieces, after
//! a base that has every row.

mod address;
mod chain;
mod decision;
mod destination;
mod dump;
mod fetch;
mod file_copy;
pub mod files;
mod lines;
mod piece;
mod progress;
mod rebuild;
mod recovery_key;
pub mod settings;
mod shop_folder;
pub mod status;
mod tables;
mod tracking;
mod transport;
pub mod upkeep;
pub mod worker;

pub use address::DestinationUrl;
pub use destination::Login;
pub use fetch::Source;
pub(super) use progress::start_over;
pub use recovery_key::RecoveryKey;
