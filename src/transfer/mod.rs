//! Ways in and out: imports from the original daemon and from other shops, and exports.

pub mod export;
pub mod original;
pub mod original_names;
pub mod sheet;
pub mod uploads;

pub const MAX_FILE_BYTES: usize = 64 << 20;
