//! Events leave through an outbox: they are stored with the change that caused them, and a worker
//! delivers them afterwards, at least once.

pub mod deliveries;
pub mod endpoints;
mod event;
pub mod mail;
pub mod secret_rotation;
mod sender;
pub mod worker;

pub use event::{Event, EventTypes, emit, emit_with};
