use serde_json::json;

use super::License;
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::outbox::{Event, emit};
use crate::platform::app::Tx;
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::LicenseId;
use crate::platform::input::text_enum;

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
    pub fn set_status(
        &self,
        tx: &Tx<'_>,
        status: Status,
        status_reason: Option<&str>,
    ) -> Result<Self> {
        tx.update("licenses", self.id, columns![status, status_reason, status_changed_at: tx.now])?;
        let license = Self::load(tx, self.id)?;
        let event = match status {
            Status::Active => Event::LicenseUnsuspended,
            Status::Suspended => Event::LicenseSuspended,
            Status::Revoked => Event::LicenseRevoked,
        };
        let mut data = json!(license);
        if status == Status::Revoked {
            data["reason"] = json!(license.status_reason);
        }
        emit(tx, event, &data).map(|()| license)
    }

    /// Nobody should pay more for a license that does not validate.
    pub fn check_active(&self) -> Result<()> {
        match self.status {
            Status::Active => Ok(()),
            status => {
                Err(Error::conflict(format_args!("this license is {status}; contact the seller")))
            }
        }
    }

    pub fn check_not_revoked(&self) -> Result<()> {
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
    let action = match status {
        Status::Active => Action::LicenseUnsuspend,
        Status::Suspended => Action::LicenseSuspend,
        Status::Revoked => Action::LicenseRevoke,
    };
    let status_reason = permit.reason();
    permit
        .write(action, (), move |tx, actor, ()| {
            let license = License::find(tx, actor, id)?;
            // The seller can make an import's suspension their own, so that no file lifts it.
            let is_an_imports = status == Status::Suspended && license.status_changed_at.is_none();
            if license.status == status && !is_an_imports {
                return Ok(Outcome::Unchanged(license));
            }
            license.check_not_revoked()?;
            let license = license.set_status(tx, status, status_reason.as_deref())?;
            Ok(Outcome::Changed(license.target(), license))
        })
        .await
}
