//! How often and when things were last used. The counts gather in memory and are written together,
//! so a use costs no disk write. A power cut loses a minute of them at most.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use parking_lot::Mutex;

use crate::platform::app::{App, Tx};
use crate::platform::clock::Time;
use crate::platform::db::Commit;
use crate::platform::error::Result;

/// So many are worth writing without waiting for the minute's end.
const WRITE_AT: usize = 150_000;
/// Reached only while nothing can be written. Then counts are given up, rather than memory.
const MAX_GATHERED: usize = 2 * WRITE_AT;
/// Other writes get their turn in between.
const ROWS_A_COMMIT: usize = 2000;

#[derive(Clone, Copy)]
pub struct Uses {
    pub count: i64,
    pub last_at: Time,
}

pub struct Counters<K> {
    /// In the order of the table's own key, so that each page is written once.
    unsaved: Mutex<BTreeMap<K, Uses>>,
    saving: tokio::sync::Mutex<()>,
}

impl<K> Default for Counters<K> {
    fn default() -> Self {
        Self { unsaved: Mutex::default(), saving: tokio::sync::Mutex::default() }
    }
}

impl<K: Ord + Copy + Send + 'static> Counters<K> {
    /// Returns whether there are now enough to be saved at once.
    pub fn add(&self, key: K, now: Time) -> bool {
        let mut all = self.unsaved.lock();
        if let Some(uses) = all.get_mut(&key) {
            *uses = Uses { count: uses.count + 1, last_at: now };
        } else if all.len() < MAX_GATHERED {
            all.insert(key, Uses { count: 1, last_at: now });
            return all.len() == WRITE_AT;
        }
        false
    }

    /// Of the uses that are not saved yet.
    pub fn last_at(&self, key: K) -> Option<Time> {
        self.unsaved.lock().get(&key).map(|uses| uses.last_at)
    }

    /// Forgets only what is on disk, so that a time is always in one place or the other. It must
    /// run to its end, or a use is counted twice.
    pub async fn save(&self, app: &App, row: fn(&Tx<'_>, K, Uses) -> Result<usize>) -> Result<()> {
        let _alone = self.saving.lock().await;
        let mut after = Unbounded;
        loop {
            let rows: Vec<_> = (self.unsaved.lock().range((after, Unbounded)).take(ROWS_A_COMMIT))
                .map(|(key, uses)| (*key, *uses))
                .collect();
            let Some((last, _)) = rows.last() else { return Ok(()) };
            after = Excluded(*last);
            let saved = app.write_in(Commit::Alone, move |tx| {
                rows.iter().try_for_each(|&(key, uses)| row(tx, key, uses).map(drop)).map(|()| rows)
            });
            self.forget(saved.await?);
        }
    }

    fn forget(&self, saved: Vec<(K, Uses)>) {
        let mut all = self.unsaved.lock();
        for (key, saved) in saved {
            if let Some(uses) = all.remove(&key).filter(|uses| uses.count > saved.count) {
                all.insert(key, Uses { count: uses.count - saved.count, ..uses });
            }
        }
    }
}
