//! Last-seen times and counters. They gather in memory and are written together, so a validation
//! costs no disk write. A power cut loses a minute of them at most.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::app::{App, Tx};
use crate::background::to_the_end;
use crate::clock::Time;
use crate::db::{Commit, Execute};
use crate::error::Result;
use crate::id::{ApiKeyId, LicenseId, MachineId, ProductId};
use crate::licensing::Validity;

/// So many of one kind are written without waiting for the minute's end.
const WRITE_AT: usize = 150_000;
/// Reached only while nothing can be written. Then counters are given up, rather than memory.
const MAX_GATHERED: usize = 2 * WRITE_AT;
/// Other writes get their turn in between.
const ROWS_A_COMMIT: usize = 2000;

#[derive(Default)]
pub struct Activity {
    licenses: Gathered<LicenseId>,
    machines: Gathered<MachineId>,
    days: Gathered<(Time, ProductId)>,
    keys: Gathered<ApiKeyId>,
    crowded: Notify,
    writing: tokio::sync::Mutex<()>,
}

#[derive(Clone, Copy)]
struct Uses {
    count: i64,
    last_at: Time,
}

/// In the order of the table's own key, so that each page is written once.
struct Gathered<K>(Mutex<BTreeMap<K, Uses>>);

impl<K> Default for Gathered<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Ord + Copy + Send + 'static> Gathered<K> {
    fn add(&self, key: K, now: Time, crowded: &Notify) {
        let mut all = self.0.lock();
        if let Some(uses) = all.get_mut(&key) {
            *uses = Uses { count: uses.count + 1, last_at: now };
        } else if all.len() < MAX_GATHERED {
            all.insert(key, Uses { count: 1, last_at: now });
            if all.len() == WRITE_AT {
                crowded.notify_one();
            }
        }
    }

    /// Forgets only what is on disk, so that a last-seen time is always in one place or the other.
    async fn write(&self, app: &App, save: fn(&Tx<'_>, K, Uses) -> Result<usize>) -> Result<()> {
        let mut after = Unbounded;
        loop {
            let rows: Vec<_> = (self.0.lock().range((after, Unbounded)).take(ROWS_A_COMMIT))
                .map(|(key, uses)| (*key, *uses))
                .collect();
            let Some((last, _)) = rows.last() else { return Ok(()) };
            after = Excluded(*last);
            let saved = app.write_in(Commit::Alone, move |tx| {
                rows.iter()
                    .try_for_each(|&(key, uses)| save(tx, key, uses).map(drop))
                    .map(|()| rows)
            });
            self.forget(saved.await?);
        }
    }

    fn forget(&self, saved: Vec<(K, Uses)>) {
        let mut all = self.0.lock();
        for (key, saved) in saved {
            if let Some(uses) = all.remove(&key).filter(|uses| uses.count > saved.count) {
                all.insert(key, Uses { count: uses.count - saved.count, ..uses });
            }
        }
    }
}

impl Activity {
    pub fn license_used(&self, license: &Validity, seat: Option<MachineId>, now: Time) {
        self.licenses.add(license.id, now, &self.crowded);
        self.days.add((now.start_of_day(), license.product_id), now, &self.crowded);
        if let Some(seat) = seat {
            self.machines.add(seat, now, &self.crowded);
        }
    }

    pub fn key_used(&self, id: ApiKeyId, now: Time) {
        self.keys.add(id, now, &self.crowded);
    }

    /// What has not been written yet.
    pub fn last_seen(&self, seat: MachineId) -> Option<Time> {
        self.machines.0.lock().get(&seat).map(|uses| uses.last_at)
    }

    pub async fn crowded(&self) {
        self.crowded.notified().await;
    }
}

pub fn note_last_seen(tx: &Tx<'_>, seat: MachineId, time: Time) -> Result<usize> {
    tx.run(
        "INSERT INTO machine_uses VALUES (?, ?) ON CONFLICT DO
         UPDATE SET last_at = excluded.last_at",
        (seat, time),
    )
}

/// Runs to its end even if the caller leaves, so that nothing is counted twice.
pub async fn flush(app: &App) {
    if let Err(error) = to_the_end(write_all(app.clone())).await {
        tracing::error!(%error, "cannot save last-seen times and counters");
    }
}

async fn write_all(app: App) -> Result<()> {
    const LICENSE: &str = "INSERT INTO license_uses VALUES (?, ?, ?)
        ON CONFLICT DO UPDATE SET count = count + excluded.count, last_at = excluded.last_at";
    const DAY: &str = "INSERT INTO daily_validations VALUES (?, ?, ?)
        ON CONFLICT DO UPDATE SET count = count + excluded.count";
    const KEY: &str = "UPDATE api_keys SET last_used_at = ? WHERE id = ?";
    let Activity { licenses, machines, days, keys, writing, .. } = &app.activity;
    let _alone = writing.lock().await;
    let (days, keys, machines, licenses) = tokio::join!(
        days.write(&app, |tx, (day, product), uses| tx.run(DAY, (day, product, uses.count))),
        keys.write(&app, |tx, id, uses| tx.run(KEY, (uses.last_at, id))),
        machines.write(&app, |tx, id, uses| note_last_seen(tx, id, uses.last_at)),
        licenses.write(&app, |tx, id, uses| tx.run(LICENSE, (id, uses.count, uses.last_at))),
    );
    days.and(keys).and(machines).and(licenses)
}
