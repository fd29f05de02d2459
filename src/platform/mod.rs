//! What every area stands on. Nothing here knows of an area.

pub mod app;
pub mod background;
pub mod clock;
pub mod config;
pub mod counters;
pub mod data_folder;
pub mod db;
pub mod download;
pub mod erased;
pub mod error;
pub mod format;
pub mod id;
pub mod input;
pub mod jobs;
pub mod license_key;
pub mod markdown;
pub mod money;
pub mod outbound;
pub mod rate_limit;
pub mod rendered;
pub mod secrets;
pub mod settings;
pub mod upload;

/// For property tests, so that every run tries the same cases.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
