//! Copies of the database and the key files, and putting one back.

pub mod archive;
pub mod notice;
pub mod offsite;
pub mod restore;
mod staging;
