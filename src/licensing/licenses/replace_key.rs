use super::{IssuedLicense, License};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::licensing::seats;
use crate::outbox::{Event, emit};
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;

/// For a leaked key. Whoever had it loses their seats, and whatever led to it no longer does.
pub async fn replace_key(
    permit: Permit<can::ReissueLicenses>,
    id: LicenseId,
) -> Result<IssuedLicense> {
    permit
        .write(Action::LicenseReplaceKey, (), move |tx, actor, ()| {
            let license = License::find(tx, actor, id)?;
            license.check_not_revoked()?;
            // Later than the last key's time even within one second, since that is what tells them
            // apart.
            tx.update(
                "licenses",
                id,
                columns![key_replaced_at: tx.now.max(license.payload().issued_at + 1)],
            )?;
            tx.run(
                "UPDATE orders SET yields_key = 0 WHERE id = ? OR for_license_id = ?",
                (license.order_ref, id),
            )?;
            for machine in seats::holders(id).fetch(tx)? {
                seats::release(tx, machine.id, Some("the key was replaced"))?;
            }
            let license = License::load(tx, id)?;
            emit(tx, Event::LicenseKeyReplaced, &license)?;
            Ok(Outcome::Changed(license.target(), license.with_new_key(tx)?))
        })
        .await
}
