//! Making up for what a restore lost. Buyers hold keys that we signed, and providers hold invoices
//! that we made, so both can be believed. `docs/operate/backup.md` has the bounds.

mod keys;
mod lost_licenses;
pub(super) mod lost_orders;
pub(super) mod lost_purchases;
mod mending;
pub(super) mod order_notes;
mod pasts;
pub mod search;

use serde::Serialize;
use utoipa::ToSchema;

pub use keys::heal;
pub use pasts::is_address_newer;

use crate::access::{Outcome, Permit, can};
use crate::audit::{self, Action, NewEntry, Target};
use crate::licensing::License;
use crate::licensing::issuer::SignerKey;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::Result;

/// A write takes its time when it begins, and a copy lacks it until it ends.
const LONGEST_WRITE: i64 = 10;
const HEALS: &str =
    "ended_at IS NULL AND signer IN (SELECT public_key FROM issuer_keys WHERE state <> 'retired')";

record! {
    /// The time between a copy and the first start after its restore.
    #[derive(Debug, Clone, Copy, Serialize, ToSchema)]
    pub struct Restore in "restores" {
        #[serde(skip)]
        id: i64,
        pub lost_from: Time,
        pub lost_until: Time,
        /// False once the master has ended the healing, or has retired that time's signing key.
        pub heals: bool = HEALS,
        /// A provider has yet to say which orders it had in that time.
        pub is_searching: bool = "search_at IS NOT NULL",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Healing {
    /// Newest first.
    pub restores: Vec<Restore>,
    pub recovered_licenses: i64,
}

impl Restore {
    fn has_lost(&self, time: Time) -> bool {
        (self.lost_from..=self.lost_until).contains(&time)
    }

    /// Those in whose lost time `signer` was current, and may still be believed.
    fn healed_by(db: &Db<'_>, signer: &SignerKey) -> Result<Vec<Self>> {
        Select::all().only(HEALS).with("signer = ?", signer).newest_first().fetch(db)
    }

    /// Whether something that was due at `time` may have been done, and the record of it lost.
    pub(super) fn may_have_lost(db: &Db<'_>, time: Time) -> Result<bool> {
        Ok(Select::<Self>::all().with("lost_until >= ?", time).count(db)? > 0)
    }
}

pub fn begin(tx: &Tx<'_>, copied_at: Time, heals: bool) -> Result<()> {
    let signer: SignerKey =
        tx.value("SELECT public_key FROM issuer_keys WHERE state = 'current'", [])?;
    tx.insert(
        "restores",
        columns![
            signer,
            lost_from: copied_at - LONGEST_WRITE,
            lost_until: tx.now,
            ended_at: (!heals).then_some(tx.now),
            search_at: Time::EPOCH,
        ],
    )
}

/// Marks the license, and puts it in the review queue.
pub(super) fn flag(tx: &Tx<'_>, license: &License, basis: &'static str) -> Result<()> {
    tx.update("licenses", license.id, columns![recovered_at: tx.now])?;
    let entry = NewEntry::by_system(Action::LicenseRecover)
        .noting("basis", basis)
        .noting("expires_at", license.expires_at)
        .noting("entitlements", &license.entitlements);
    audit::record(tx, entry.on(license.target()))
}

impl Healing {
    fn of(db: &Db<'_>) -> Result<Self> {
        let recovered = Select::<License>::all().only("recovered_at IS NOT NULL");
        let restores = Select::all().newest_first().fetch(db)?;
        Ok(Self { restores, recovered_licenses: recovered.count(db)? })
    }
}

pub async fn get(permit: Permit<can::Govern>) -> Result<Healing> {
    permit.read(|db, _| Healing::of(db)).await
}

/// What has been recovered stays.
pub async fn end(permit: Permit<can::Govern>) -> Result<Healing> {
    let ended = permit.write(Action::HealingEnd, (), |tx, _, ()| {
        Ok(match tx.run("UPDATE restores SET ended_at = ? WHERE ended_at IS NULL", [tx.now])? {
            0 => Outcome::Unchanged(Healing::of(tx)?),
            _ => Outcome::Changed(Target::setting("healing"), Healing::of(tx)?),
        })
    });
    ended.await
}
