//! Payment providers: what each must be able to do, and how one gets connected.

mod attempts;
mod btcpay;
pub mod connect;
pub mod connections;
mod exchange;
mod gate;
pub mod health;
mod lenient;
mod provider;
mod reason;
mod registry;
pub mod upkeep;
pub mod zaprite;

pub use provider::{
    Cards, Examination, Grant, Invoice, InvoiceOrigin, InvoiceState, NewInvoice, Obstacle, Payment,
    Provider, ProviderEvent,
};
pub use registry::Registry;
