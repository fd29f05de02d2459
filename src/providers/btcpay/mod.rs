//! BTCPay Server 2.x, through its Greenfield API.

mod api;
mod consent;
mod store;
mod wire;

pub use api::Api;
pub use consent::authorize_url;
pub use store::Store;
