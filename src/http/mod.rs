//! HTTP plumbing that has nothing to do with any one route.

mod body;
mod client_address;
mod download;
mod server;
pub mod trace;

pub use body::{MAX_BODY_BYTES, read_body};
pub use client_address::{came_by_https, visitor};
pub use server::serve;
