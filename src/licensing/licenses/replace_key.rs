use super::{IssuedLicense, License};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::licensing::seats;
use crate::outbox::{Event, emit};
use crate::platform::app::Tx;
use crate::platform::clock::Time;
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
            let issued =
                license.replace_key_as_of(tx, tx.now.max(license.payload().issued_at + 1))?;
            Ok(Outcome::Changed(license.target(), issued))
        })
        .await
}

impl License {
    pub fn replace_key_as_of(&self, tx: &Tx<'_>, key_replaced_at: Time) -> Result<IssuedLicense> {
        tx.update("licenses", self.id, columns![key_replaced_at])?;
        tx.run(
            "UPDATE orders SET yields_key = 0 WHERE id = ? OR for_license_id = ?",
            (self.order_ref, self.id),
        )?;
        for machine in seats::holders(self.id).fetch(tx)? {
            seats::release(tx, machine.id, Some("the key was replaced"))?;
        }
        let license = Self::load(tx, self.id)?;
        emit(tx, Event::LicenseKeyReplaced, &license)?;
        license.with_new_key(tx)
    }
}
