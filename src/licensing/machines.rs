//! Machines, as the seller sees them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::seats;
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::catalog::Product;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Page, Select, record};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, MachineId, ProductId};
use crate::platform::input::{Paging, Slug};

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct Machine in "machines" {
        pub id: MachineId,
        /// The same as `id`.
        pub machine_id: MachineId = "id",
        pub license_id: LicenseId,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        /// Hex SHA-256.
        pub fingerprint_hash: String,
        pub hostname: Option<String>,
        pub platform: Option<String>,
        /// Whether it holds a seat.
        pub active: bool,
        pub activated_at: Time,
        /// Its last validation or heartbeat. Can lag by a minute.
        pub last_heartbeat_at: Time =
            "coalesce((SELECT last_at FROM machine_uses WHERE id = machines.id), activated_at)
             AS last_heartbeat_at",
        pub deactivated_at: Option<Time>,
        pub deactivation_reason: Option<String>,
    }
}

impl Machine {
    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products())
    }

    fn find(db: &Db<'_>, actor: &Actor, id: MachineId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "machine")
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MachineFilter {
    pub license_id: Option<LicenseId>,
    pub product_slug: Option<Slug>,
    /// Also list machines that gave up their seat.
    pub include_inactive: Option<bool>,
}

pub async fn list(
    permit: Permit<can::ReadMachines>,
    filter: MachineFilter,
    paging: Paging,
) -> Result<Page<Machine>> {
    permit
        .read(move |db, actor| {
            Machine::visible(actor)
                .filter("license_id = ?", filter.license_id)
                .filter(Product::HAS_SLUG_SQL, filter.product_slug)
                .only_if(filter.include_inactive != Some(true), "active")
                .newest_first()
                .page(db, paging)
        })
        .await
}

pub async fn get(permit: Permit<can::ReadMachines>, id: MachineId) -> Result<Machine> {
    permit.read(move |db, actor| Machine::find(db, actor, id)).await
}

pub async fn deactivate(permit: Permit<can::WriteMachines>, id: MachineId) -> Result<Machine> {
    let reason = permit.reason();
    permit
        .write(Action::MachineDeactivate, (), move |tx, actor, ()| {
            let machine = Machine::find(tx, actor, id)?;
            if !machine.active {
                return Ok(Outcome::Unchanged(machine));
            }
            let target = Target::new("machine", id).of_product(machine.product_id);
            Ok(Outcome::Changed(target, seats::release(tx, id, reason.as_deref())?))
        })
        .await
}
