//! From the text that a buyer or an app presents to the license that it names.

use sha2::{Digest, Sha256};

use super::issuer::{SignerKey, reach};
use super::{License, Validity};
use crate::licensing::Issuer;
use crate::platform::app::Db;
use crate::platform::db::{Execute, Record, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::LicenseId;
use crate::platform::license_key::{FingerprintHash, KeyError, Payload, normal_form};
use crate::platform::secrets::Secret;

/// Validation has no rate limit, so a shorter key could be guessed.
pub const MIN_IMPORTED_LENGTH: usize = 8;
pub const MAX_IMPORTED_LENGTH: usize = 4000;

#[derive(Debug, Clone)]
pub enum Presented {
    Signed {
        payload: Payload,
        signer: SignerKey,
    },
    /// Sold by another shop.
    Imported(LicenseId),
}

/// What an imported key is stored and found by. Like our own, it survives case, dashes and
/// wrapping.
pub fn imported_hash(text: &str) -> Option<[u8; 32]> {
    let text = normal_form(text);
    (MIN_IMPORTED_LENGTH..=MAX_IMPORTED_LENGTH)
        .contains(&text.len())
        .then(|| Sha256::digest(text).into())
}

impl Presented {
    /// The outer error is a fault of ours, and the inner one a fault of the key.
    pub fn read(db: &Db<'_>, text: &str) -> Result<Result<Self, KeyError>> {
        let fault = match Issuer::of(db.app).verify(text) {
            Ok((payload, signer)) => return Ok(Ok(Self::Signed { payload, signer })),
            Err(fault) => fault,
        };
        let sql = "SELECT (SELECT license_id FROM imported_keys WHERE key_hash = ?)";
        Ok(db.value::<Option<_>>(sql, [imported_hash(text)])?.map(Self::Imported).ok_or(fault))
    }

    pub fn license_id(&self) -> LicenseId {
        match self {
            Self::Signed { payload, .. } => payload.license_id,
            Self::Imported(id) => *id,
        }
    }

    fn payload(&self) -> Option<&Payload> {
        if let Self::Signed { payload, .. } = self { Some(payload) } else { None }
    }

    pub fn bound_to(&self) -> Option<FingerprintHash> {
        self.payload()?.bound_to
    }

    /// The license that it names, whole or in part.
    pub fn license<T: Record>(&self) -> Select<'static, T> {
        Select::all()
            .with("id = ?", self.license_id())
            .filter("+product_id = ?", self.payload().map(|payload| payload.product_id))
    }

    pub fn is_replaced(&self, license: &Validity) -> bool {
        let issued_at = self.payload().map(|payload| payload.issued_at);
        match license.key_replaced_at {
            Some(at) => issued_at != Some(at),
            None => issued_at.is_some() && issued_at < license.keys_from,
        }
    }

    /// Whether it is from a payment for the trial that a restore has lost. The key that we would
    /// sign now stops working once that payment is found.
    pub fn is_ahead_of(&self, license: &Validity) -> bool {
        license.is_trial
            && self
                .payload()
                .is_some_and(|it| !it.is_trial && it.issued_at > license.payload().issued_at)
    }

    /// Whether its signing key never signed for the license that it names.
    pub fn is_forged(&self, db: &Db<'_>) -> Result<bool> {
        let Self::Signed { payload, signer } = self else { return Ok(false) };
        Ok(!reach::has_signed_for(db, signer, payload.license_id)?)
    }

    fn today(&self, license: &Validity) -> Payload {
        Payload { bound_to: self.bound_to(), ..license.payload() }
    }

    /// Whether it has the license's present terms, under the present issuer key.
    pub fn is_up_to_date(&self, db: &Db<'_>, license: &Validity) -> bool {
        let Self::Signed { payload, signer } = self else { return false };
        Issuer::of(db.app).is_current(signer) && *payload == self.today(license)
    }

    /// As the license is now. A key that is bound to a machine stays so.
    pub fn renewed(&self, db: &Db<'_>, license: &Validity) -> Secret {
        Issuer::of(db.app).sign(&self.today(license))
    }
}

impl License {
    /// For a buyer, whose key is their credential.
    pub fn of_key(db: &Db<'_>, key: &Secret) -> Result<(Self, Presented)> {
        let refused = |problem| Error::invalid("license_key", problem);
        let faulty = |fault| match fault {
            KeyError::BadFormat => refused("this is not a whole license key"),
            KeyError::BadSignature => {
                refused("this key is not from this shop, or has a typing mistake")
            }
        };
        let presented = Presented::read(db, key.expose())?.map_err(faulty)?;
        match presented.license::<Self>().first(db)? {
            None => Err(Error::not_found("license")),
            Some(license) if presented.is_replaced(&license) => {
                Err(refused("this key has been replaced by a new one"))
            }
            Some(_) if presented.is_forged(db)? => Err(faulty(KeyError::BadSignature)),
            Some(license) => Ok((license, presented)),
        }
    }
}
