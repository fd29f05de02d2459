//! Gapless numbers, in one series for each merchant profile and kind of document.
//!
//! A restore loses the newest numbers, so each begins a new series. Its name is random, since the
//! same backup can be restored twice.

use rand::seq::IndexedRandom;

use super::Kind;
use crate::platform::app::Tx;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::id::ProfileId;

/// Without those that look alike, and without vowels, which could spell something.
const LETTERS: &[u8] = b"23456789BCDFGHJKMNPQRSTVWXZ";
const NAME_LENGTH: usize = 5;

/// Such as `INV-7KQDX-00001`. It is used up only if the transaction commits.
pub fn next(tx: &Tx<'_>, seller: ProfileId, kind: Kind) -> Result<String> {
    let letters = LETTERS.sample(&mut rand::rng(), NAME_LENGTH).copied().map(char::from);
    let prefix = if kind == Kind::Invoice { "INV" } else { "CN" };
    let name = format!("{prefix}-{}", letters.collect::<String>());
    tx.value(
        "INSERT INTO document_series
         VALUES (?, ?, (SELECT coalesce(max(id), 0) FROM restores), ?, 1)
         ON CONFLICT (merchant_profile_id, restore_id, kind)
         DO UPDATE SET last_number = last_number + 1
         RETURNING printf('%s-%05d', id, last_number)",
        (name, seller, kind),
    )
}
