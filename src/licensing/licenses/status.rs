use super::License;
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::db::{Execute, columns};
use crate::error::{Error, Result};
use crate::id::LicenseId;
use crate::input::text_enum;
use crate::outbox::{Event, emit};

text_enum! {
    #[schema(as = LicenseStatus)]
    pub enum Status {
        Active = "active",
        Suspended = "suspended",
        /// Final.
        Revoked = "revoked",
    }
}

impl License {
    pub(super) fn check_not_revoked(&self) -> Result<()> {
        if self.status == Status::Revoked {
            return Err(Error::conflict(
                "this license is revoked, which is final; issue a new one",
            ));
        }
        Ok(())
    }
}

pub async fn revoke(permit: Permit<can::WriteLicenses>, id: LicenseId) -> Result<License> {
    change(permit, id, Status::Revoked).await
}

pub async fn suspend(permit: Permit<can::WriteLicenses>, id: LicenseId) -> Result<License> {
    change(permit, id, Status::Suspended).await
}

pub async fn unsuspend(permit: Permit<can::WriteLicenses>, id: LicenseId) -> Result<License> {
    change(permit, id, Status::Active).await
}

async fn change(
    permit: Permit<can::WriteLicenses>,
    id: LicenseId,
    status: Status,
) -> Result<License> {
    let (action, event) = match status {
        Status::Active => (Action::LicenseUnsuspend, Event::LicenseUnsuspended),
        Status::Suspended => (Action::LicenseSuspend, Event::LicenseSuspended),
        Status::Revoked => (Action::LicenseRevoke, Event::LicenseRevoked),
    };
    let status_reason = permit.reason();
    permit
        .write(action, (), move |tx, actor, ()| {
            let license = License::find(tx, actor, id)?;
            if license.status == status {
                return Ok(Outcome::Unchanged(license));
            }
            license.check_not_revoked()?;
            tx.update("licenses", id, columns![status, status_reason, status_changed_at: tx.now])?;
            let license = License::load(tx, id)?;
            emit(tx, event, &license)?;
            Ok(Outcome::Changed(license.target(), license))
        })
        .await
}
