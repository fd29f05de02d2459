//! When licenses and machines were last seen, and how many validations each day had.

use tokio::sync::Notify;

use super::{State, Validity};
use crate::platform::app::{App, Tx};
use crate::platform::clock::Time;
use crate::platform::counters::Counters;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, MachineId, ProductId};

#[derive(Default)]
pub(super) struct Activity {
    licenses: Counters<LicenseId>,
    machines: Counters<MachineId>,
    days: Counters<(Time, ProductId)>,
    backlog: Notify,
}

impl Activity {
    pub fn license_used(&self, license: &Validity, seat: Option<MachineId>, now: Time) {
        if self.licenses.add(license.id, now)
            | self.days.add((now.start_of_day(), license.product_id), now)
            | seat.is_some_and(|seat| self.machines.add(seat, now))
        {
            self.backlog.notify_one();
        }
    }

    /// What has not been saved yet.
    pub fn last_seen(&self, seat: MachineId) -> Option<Time> {
        self.machines.last_at(seat)
    }
}

/// Returns once so much has gathered that it should be saved.
pub async fn wait_for_backlog(app: &App) {
    State::of(app).activity.backlog.notified().await;
}

pub fn note_last_seen(tx: &Tx<'_>, seat: MachineId, time: Time) -> Result<usize> {
    tx.run(
        "INSERT INTO machine_uses VALUES (?, ?) ON CONFLICT DO
         UPDATE SET last_at = excluded.last_at",
        (seat, time),
    )
}

pub async fn save(app: &App) -> Result<()> {
    const LICENSE: &str = "INSERT INTO license_uses VALUES (?, ?, ?)
        ON CONFLICT DO UPDATE SET count = count + excluded.count, last_at = excluded.last_at";
    const DAY: &str = "INSERT INTO daily_validations VALUES (?, ?, ?)
        ON CONFLICT DO UPDATE SET count = count + excluded.count";
    let Activity { licenses, machines, days, .. } = &State::of(app).activity;
    let (days, machines, licenses) = tokio::join!(
        days.save(app, |tx, (day, product), uses| tx.run(DAY, (day, product, uses.count))),
        machines.save(app, |tx, id, uses| note_last_seen(tx, id, uses.last_at)),
        licenses.save(app, |tx, id, uses| tx.run(LICENSE, (id, uses.count, uses.last_at))),
    );
    days.and(machines).and(licenses)
}
