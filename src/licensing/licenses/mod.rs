//! Licenses, as the seller manages them.

mod find;
mod replace_key;
mod status;
mod validity;

use std::ops::{Deref, DerefMut};

use serde::Serialize;
use utoipa::ToSchema;

pub use find::{LicenseFilter, get, list, named_by, search, spellings};
pub use replace_key::replace_key;
pub use status::{Status, revoke, suspend, unsuspend};
pub use validity::Validity;

use crate::access::idempotency::outdated_answer;
use crate::access::{Actor, Need, Permit};
use crate::audit::Target;
use crate::licensing::{Issuer, seats};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Kind, Result};
use crate::platform::id::{LicenseId, OrderRef, TierId};
use crate::platform::input::{Email, Npub, Prose, Slug};
use crate::platform::money::Network;
use crate::platform::secrets::Secret;

record! {
    /// Never holds the key, so it is safe in lists and events.
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    pub struct License in "licenses" with validity: Validity {
        /// The same as `id`.
        pub license_id: LicenseId = "id",
        pub policy_id: Option<TierId>,
        pub policy_slug: Option<Slug> = "(SELECT slug FROM policies WHERE policies.id = policy_id)",
        /// The order that bought it, and the network that was paid on.
        pub order_ref: Option<OrderRef>,
        pub network: Option<Network>,
        pub status_reason: Option<Prose>,
        pub status_changed_at: Option<Time>,
        pub buyer_email: Option<Email>,
        pub nostr_npub: Option<Npub>,
        pub note: Option<Prose>,
        /// When it was last made again or extended from what a restore had lost.
        pub recovered_at: Option<Time>,
        /// Can lag by a minute, as can `last_validated_at`.
        pub validation_count: i64 =
            "coalesce((SELECT count FROM license_uses WHERE id = licenses.id), 0)",
        pub last_validated_at: Option<Time> =
            "(SELECT last_at FROM license_uses WHERE id = licenses.id)",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct IssuedLicense {
    #[serde(flatten)]
    pub license: License,
    /// No list, search or get returns it again.
    #[serde(serialize_with = "Secret::reveal")]
    pub license_key: Secret,
}

impl Deref for License {
    type Target = Validity;

    fn deref(&self) -> &Validity {
        &self.validity
    }
}

impl DerefMut for License {
    fn deref_mut(&mut self) -> &mut Validity {
        &mut self.validity
    }
}

impl License {
    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products())
    }

    pub fn find(db: &Db<'_>, actor: &Actor, id: LicenseId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "license")
    }

    /// For a caller whose right to the license is already established.
    pub fn load(db: &Db<'_>, id: LicenseId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "license")
    }

    /// Keys are not stored: this signs one with the license's present terms.
    pub fn key(&self, db: &Db<'_>) -> Secret {
        Issuer::of(db.app).sign(&self.payload())
    }

    /// Signs its key, and notes the digest that spares a validation the signature check.
    pub fn with_new_key(self, tx: &Tx<'_>) -> Result<IssuedLicense> {
        let (license_key, key_digest) = Issuer::of(tx.app).sign_with_digest(self.payload());
        tx.update("licenses", self.id, columns![key_digest])?;
        Ok(IssuedLicense { license: self, license_key })
    }

    /// For the ledger, from which the terms come. An import can leave more machines than seats,
    /// and they stay until the seats change.
    pub fn save(&self, tx: &Tx<'_>) -> Result<Self> {
        let seats_before = Self::load(tx, self.id)?.max_machines;
        tx.update(
            "licenses",
            self.id,
            columns![self =>
                policy_id, expires_at, grace_seconds, max_machines, entitlements,
                is_trial, buyer_email, nostr_npub, note, updates_until, lease_seconds,
                seat_timeout_seconds,
            ],
        )?;
        if self.max_machines != seats_before {
            seats::release_surplus(tx, self)?;
        }
        Ok(Self::load(tx, self.id)?.with_new_key(tx)?.license)
    }

    pub fn target(&self) -> Target {
        Target::new("license", self.id).of_product(self.product_id)
    }
}

/// For a repeat of the request that made the keys, which needed `N`.
pub async fn check_may_show_again<N: Need>(permit: Permit<N>, keys: Vec<Secret>) -> Result<()> {
    permit
        .read(move |db, actor| {
            keys.iter().try_for_each(|key| {
                let (license, _) = License::of_key(db, key).map_err(|error| match error.kind {
                    Kind::BadRequest => outdated_answer("a key has been replaced"),
                    _ => error,
                })?;
                if License::find(db, actor, license.id)?.status == Status::Revoked {
                    return Err(outdated_answer("a license has been revoked"));
                }
                Ok(())
            })
        })
        .await
}
