//! BTCPay Server 2.x, through its Greenfield API.

mod api;
mod consent;
mod methods;
mod server;
mod store;
mod wire;

pub use api::Api;
pub use consent::{authorize_url, callback_warning};
pub use store::Store;
