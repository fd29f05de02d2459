//! What the desktop updaters read. Each gets the newest release that its license may have.

pub mod electron;
pub mod sparkle;
pub mod tauri;

/// Neither XML nor YAML may hold these.
fn is_noncharacter(c: char) -> bool {
    matches!(c, '\u{fffe}' | '\u{ffff}')
}
