//! The server as a whole: opening it, watching over it, and its periodic chores.

pub mod alarms;
pub mod analytics;
pub mod doctor;
pub mod housekeeping;
pub mod metrics;
mod open;
pub mod reports;
pub mod secret_key;
pub mod usage;

pub use open::open;
