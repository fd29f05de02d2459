//! Keeping an installation alive for years: backups, check-ups, metrics and key changes.

pub mod backup;
pub mod doctor;
pub mod metrics;
pub mod restore;
pub mod secret_key;
