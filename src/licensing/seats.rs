//! Taking and giving back seats.

use super::Validity;
use super::machines::Machine;
use crate::licensing::State;
use crate::outbox::{Event, emit};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::DAY;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, MachineId};
use crate::platform::input::{Seats, clip};
use crate::platform::license_key::FingerprintHash;

const MAX_LABEL: usize = 255;
const KEEP_RELEASED_FOR: i64 = 90 * DAY;
const MAX_RELEASED_KEPT: i64 = 1000;

pub fn holders<'a>(license_id: LicenseId) -> Select<'a, Machine> {
    Select::all().with("license_id = ?", license_id).only("seated_hash IS NOT NULL")
}

pub fn held_by(
    db: &Db<'_>,
    license_id: LicenseId,
    fingerprint: FingerprintHash,
) -> Result<Option<MachineId>> {
    let sql = "SELECT id FROM machines WHERE license_id = ? AND seated_hash = ?";
    Ok(db.rows(sql, (license_id, fingerprint), |row| row.get(0))?.pop())
}

/// An app's own words are cut to length, since refusing them would lock its user out.
fn label(text: Option<&str>) -> Option<String> {
    text.map(|text| clip(text, MAX_LABEL)).filter(|text| !text.is_empty())
}

fn announce(tx: &Tx<'_>, event: Event, id: MachineId) -> Result<Machine> {
    let machine = Select::all().with("id = ?", id).one(tx, "machine")?;
    emit(tx, event, &machine)?;
    Ok(machine)
}

pub fn take(
    tx: &Tx<'_>,
    license: &Validity,
    fingerprint_hash: FingerprintHash,
    hostname: Option<&str>,
    platform: Option<&str>,
) -> Result<MachineId> {
    let id = MachineId::at(tx.now);
    tx.insert(
        "machines",
        columns![
            id, fingerprint_hash,
            license_id: license.id,
            product_id: license.product_id,
            hostname: label(hostname),
            platform: label(platform),
            activated_at: tx.now,
        ],
    )?;
    announce(tx, Event::MachineActivated, id).map(|machine| machine.id)
}

pub fn release(tx: &Tx<'_>, id: MachineId, reason: Option<&str>) -> Result<Machine> {
    tx.update(
        "machines",
        id,
        columns![deactivated_at: tx.now, deactivation_reason: label(reason)],
    )?;
    announce(tx, Event::MachineDeactivated, id)
}

/// At an app's wish. Whoever has a key could otherwise fill the disk by taking and freeing a seat.
pub fn give_back(
    tx: &Tx<'_>,
    license: &Validity,
    id: MachineId,
    reason: Option<&str>,
) -> Result<()> {
    State::of(tx.app).release_limit.take(&license.id)?;
    tx.run(
        "DELETE FROM machines WHERE rowid IN (
             SELECT rowid FROM machines
             WHERE license_id = ? AND seated_hash IS NULL AND NOT freed_by_buyer
             ORDER BY deactivated_at DESC LIMIT -1 OFFSET ?)",
        (license.id, MAX_RELEASED_KEPT - 1),
    )?;
    release(tx, id, reason).map(drop)
}

/// After a cut in seats, the machines seen most recently keep theirs.
pub fn release_surplus(tx: &Tx<'_>, license: &Validity) -> Result<()> {
    if license.max_machines == Seats::UNLIMITED {
        return Ok(());
    }
    let by_recency = holders(license.id).order_by("last_heartbeat_at DESC, rowid DESC");
    for machine in by_recency.slice(tx, i64::MAX, license.max_machines.into())? {
        release(tx, machine.id, Some("the license's seats were reduced"))?;
    }
    Ok(())
}

/// Frees floating seats that have been silent too long. Our own downtime is nobody's silence.
pub fn release_lapsed(tx: &Tx<'_>, license: &Validity) -> Result<()> {
    let silent_since = tx.now - i64::from(license.seat_timeout_seconds);
    if silent_since < State::of(tx.app).started_at {
        return Ok(());
    }
    for machine in holders(license.id).with("last_heartbeat_at <= ?", silent_since).fetch(tx)? {
        if State::of(tx.app).activity.last_seen(machine.id).is_none_or(|seen| seen <= silent_since)
        {
            release(tx, machine.id, Some("no heartbeat"))?;
        }
    }
    Ok(())
}

pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run("DELETE FROM machines WHERE deactivated_at < ?", [tx.now - KEEP_RELEASED_FOR]).map(drop)
}
