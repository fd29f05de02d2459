//! Keysat sells and validates software licenses. `docs/develop/architecture.md` is the map.
//!
//! **A module imports only those below it in this list.** `tests/it/layout.rs` enforces that.

/// Ways into the parsers, for `scripts/fuzz`.
#[cfg(feature = "fuzzing")]
pub mod fuzzing;

// The doors. Each parses a request, calls one operation, and renders its answer.

/// The command line.
pub mod cli;

/// Starts and stops the listeners and the workers.
mod daemon;

/// The accept loop, and which door gets a request.
mod server;

/// The REST routes as tools for agents.
mod mcp;

/// REST, and its OpenAPI document.
pub mod api;

/// The shop's pages and the admin pages.
pub mod web;

/// What the doors that speak HTTP share.
mod http;

// The areas: operations, with their permissions, rules and SQL.

/// The server as a whole: opening it, the doctor, metrics, reports and housekeeping.
mod installation;

/// Backups and restores.
mod backup;

/// Imports and exports.
mod transfer;

/// All that is known of one buyer: finding it, exporting it and erasing it.
mod customers;

/// Orders, subscriptions and refunds, and the ledger that they write to.
mod billing;

/// BTCPay and Zaprite.
mod providers;

/// The software itself: releases, their files, and the feeds of updaters.
mod releases;

/// Licenses, seats, validation and leases.
mod licensing;

/// Outgoing webhooks and mail.
mod outbox;

/// Products, tiers, discount codes and merchant profiles.
mod catalog;

/// The caps that a distributor can set on this server.
mod self_license;

/// Who is calling, and what they may do.
mod access;

/// The record of who did what.
mod audit;

// What everything stands on.

/// The database, the clock, configuration, secrets, and the types of input, ids and money.
mod platform;

pub use daemon::Daemon;
pub use platform::clock::{Clock, Time};
pub use platform::config::Config;
