//! Keysat sells and validates software licenses. `docs/architecture.md` is the map.

// Doors: they parse, call one operation and render.
pub mod api;
pub mod cli;
mod http;
mod mcp;
pub mod web;

// The domain: operations with their permissions, rules and SQL.
mod access;
mod activity;
mod analytics;
mod audit;
mod billing;
mod catalog;
mod idempotency;
mod insights;
mod licensing;
mod maintenance;
mod outbox;
mod providers;
mod settings;
mod shown_once;
mod tier;
mod transfer;

// What both stand on.
mod app;
mod background;
mod clock;
mod config;
mod daemon;
mod data_folder;
mod db;
mod download;
mod error;
mod housekeeping;
mod id;
mod input;
mod lanes;
mod money;
mod outbound;
mod rate_limit;
mod secrets;
mod words;

pub use clock::{Clock, Time};
pub use config::Config;
pub use daemon::Daemon;

#[cfg(feature = "fuzzing")]
pub mod fuzzing;

/// For property tests, so that every run tries the same cases.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
