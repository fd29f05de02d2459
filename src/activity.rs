//! Last-seen times and counters. They gather in memory and are written together, so a validation
//! costs no disk write. A power cut loses a minute of them at most.

use std::collections::HashMap;

use parking_lot::Mutex;
use rusqlite::params;

use crate::app::{App, Tx};
use crate::clock::Time;
use crate::db::Execute;
use crate::error::Result;
use crate::id::{ApiKeyId, LicenseId, MachineId, ProductId};
use crate::licensing::License;

#[derive(Default)]
pub struct Activity(Mutex<Gathered>);

#[derive(Default)]
struct Gathered {
    licenses: HashMap<(LicenseId, Option<MachineId>), Uses>,
    keys: HashMap<ApiKeyId, Time>,
}

struct Uses {
    product_id: ProductId,
    count: i64,
    last_at: Time,
}

impl Activity {
    pub fn license_used(&self, license: &License, seat: Option<MachineId>, now: Time) {
        let mut gathered = self.0.lock();
        let first = Uses { product_id: license.product_id, count: 0, last_at: now };
        let uses = gathered.licenses.entry((license.id, seat)).or_insert(first);
        uses.count += 1;
        uses.last_at = now;
    }

    /// What has not been written yet.
    pub fn last_seen(&self, license: LicenseId, seat: MachineId) -> Option<Time> {
        self.0.lock().licenses.get(&(license, Some(seat))).map(|uses| uses.last_at)
    }

    pub fn key_used(&self, id: ApiKeyId, now: Time) {
        self.0.lock().keys.insert(id, now);
    }
}

pub async fn flush(app: &App) {
    // Taken on the writer's thread, so that a last-seen time is always in one place or the other.
    let saved = app.write(|tx| {
        let gathered = std::mem::take(&mut *tx.app.activity.0.lock());
        gathered.save(tx)
    });
    if let Err(error) = saved.await {
        tracing::error!(%error, "cannot save last-seen times and counters");
    }
}

impl Gathered {
    fn save(self, tx: &Tx<'_>) -> Result<()> {
        let mut daily = HashMap::new();
        for ((license_id, seat), Uses { product_id, count, last_at }) in self.licenses {
            tx.run(
                "UPDATE licenses SET validation_count = validation_count + ?,
                 last_validated_at = max(coalesce(last_validated_at, 0), ?) WHERE id = ?",
                params![count, last_at, license_id],
            )?;
            tx.run(
                "UPDATE machines SET last_heartbeat_at = ? WHERE id = ?",
                params![last_at, seat],
            )?;
            *daily.entry((last_at.start_of_day(), product_id)).or_insert(0) += count;
        }
        for ((day, product_id), count) in daily {
            tx.run(
                "INSERT INTO daily_validations VALUES (?, ?, ?)
                 ON CONFLICT DO UPDATE SET count = count + excluded.count",
                params![day, product_id, count],
            )?;
        }
        for (id, last_at) in self.keys {
            tx.run("UPDATE api_keys SET last_used_at = ? WHERE id = ?", params![last_at, id])?;
        }
        Ok(())
    }
}
