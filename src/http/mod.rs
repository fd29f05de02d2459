//! HTTP plumbing that has nothing to do with any one route.

mod bearer;
mod body;
mod client_address;
pub mod delivery;
mod download;
pub mod trace;

pub use bearer::bearer_token;
pub use body::{MAX_BODY_BYTES, read_body, read_body_within, upload};
pub use client_address::{Peer, admin_origin, came_by_https, origin_of, requested_origin, visitor};
