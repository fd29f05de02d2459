//! Payment providers: what each must be able to do, and how one gets connected.

mod attempts;
mod btcpay;
pub mod connect;
pub mod connections;
mod exchange;
mod gate;
pub mod health;
mod lenient;
mod network;
mod provider;
mod reason;
mod registry;
pub mod upkeep;
pub mod zaprite;

pub use network::Network;
pub use provider::{
    Cards, Examination, Grant, Invoice, InvoiceState, NewInvoice, Obstacle, Payment, Provider,
    ProviderEvent, ProviderKind, ProviderKinds,
};
pub use registry::Registry;
