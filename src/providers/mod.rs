//! Payment providers: what each must be able to do, and how one gets connected.

mod attempts;
mod btcpay;
pub mod connect;
pub mod connections;
mod exchange;
mod gate;
mod network;
mod provider;
mod registry;
pub mod upkeep;
pub mod zaprite;

pub use network::Network;
pub use provider::{
    Cards, Examination, Grant, Invoice, InvoiceState, NewInvoice, Payment, Provider, ProviderEvent,
    ProviderKind, ProviderKinds,
};
pub use registry::Registry;
