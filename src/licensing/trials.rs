//! Who has had a trial. Triggers note that of every trial, however it was started.

use super::{License, Validity};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::platform::app::Db;
use crate::platform::db::{Execute, Select, record};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, OrderRef, ProductId};
use crate::platform::input::Email;
use crate::platform::license_key::FingerprintHash;

record! {
    /// A license that began as a trial.
    pub struct Trial in "trials" {
        pub id: LicenseId,
        /// The hash of the fingerprint that yields its key.
        pub asked_for_by: Option<String>,
        /// The order whose payment replaced that key.
        pub claimed_by: Option<OrderRef>,
    }
}

impl Trial {
    pub fn of(db: &Db<'_>, id: LicenseId) -> Result<Option<Self>> {
        Select::all().with("id = ?", id).first(db)
    }

    /// Newest first.
    fn used_by(db: &Db<'_>, product_id: ProductId, user: &str) -> Result<Vec<Self>> {
        Select::all()
            .with("id IN (SELECT license_id FROM trial_uses WHERE user = ?)", user)
            .with("+product_id = ?", product_id)
            .newest_first()
            .fetch(db)
    }

    pub fn of_machine(db: &Db<'_>, id: ProductId, machine: FingerprintHash) -> Result<Vec<Self>> {
        Self::used_by(db, id, &machine.to_hex())
    }

    pub fn is_used_by_address(db: &Db<'_>, id: ProductId, address: &Email) -> Result<bool> {
        Ok(!Self::used_by(db, id, address)?.is_empty())
    }
}

/// Whether the license is a free trial that its holder took, on a machine that has had another.
pub(super) fn is_second(db: &Db<'_>, license: &Validity, machine: FingerprintHash) -> Result<bool> {
    let sql = "SELECT EXISTS (
                   SELECT 1 FROM trials JOIN policies ON policies.id = policy_id
                   WHERE trials.id = ? AND is_self_taken AND one_trial_each)";
    if !license.is_trial || !db.value::<bool>(sql, [license.id])? {
        return Ok(false);
    }
    let used = Trial::of_machine(db, license.product_id, machine)?;
    Ok(!used.is_empty() && used.iter().all(|trial| trial.id != license.id))
}

/// Forgets every trial of the product that this license's address and machines have had.
pub async fn allow_another(permit: Permit<can::WriteLicenses>, id: LicenseId) -> Result<License> {
    let allowed = permit.write(Action::LicenseAllowTrial, (), move |tx, actor, ()| {
        let license = License::find(tx, actor, id)?;
        let sql = "DELETE FROM trial_uses
                   WHERE user IN (SELECT user FROM trial_uses WHERE license_id = ?1 UNION
                       SELECT fingerprint_hash FROM machines WHERE license_id = ?1 UNION SELECT ?2)
                   AND (SELECT product_id FROM trials WHERE id = license_id) = ?3";
        Ok(match tx.run(sql, (id, &license.buyer_email, license.product_id))? {
            0 => Outcome::Unchanged(license),
            _ => Outcome::Changed(license.target(), license),
        })
    });
    allowed.await
}
