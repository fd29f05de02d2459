//! The accept loop with its limits, and which door gets a request.

mod connection_limit;
mod listener;
mod manual;
mod root;
mod site;
mod timeouts;

pub use listener::serve;
pub use site::{Audience, Site};
