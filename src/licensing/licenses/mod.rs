//! Licenses, as the seller manages them.

mod edit;
mod find;
mod issue;
mod replace_key;
mod status;
mod validity;

use std::ops::{Deref, DerefMut};

use serde::Serialize;
use utoipa::ToSchema;

pub use edit::{change_tier, edit};
pub use find::{LicenseFilter, get, list, look_up, search};
pub use issue::{Grant, IssuedLicense, default_policy, issue, issue_many};
pub use replace_key::replace_key;
pub use status::{Status, revoke, suspend, unsuspend};
pub use validity::Validity;

use crate::access::Actor;
use crate::app::{Db, Tx};
use crate::audit::Target;
use crate::clock::Time;
use crate::db::{Execute, Select, columns, record};
use crate::error::Result;
use crate::id::{LicenseId, OrderRef, PolicyId};
use crate::input::{Email, Npub, Prose, Slug};
use crate::providers::Network;
use crate::secrets::Secret;

record! {
    /// Never holds the key, so it is safe in lists and events.
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    pub struct License in "licenses" with validity: Validity {
        /// The same as `id`.
        pub license_id: LicenseId = "id",
        pub policy_id: Option<PolicyId>,
        pub policy_slug: Option<Slug> = "(SELECT slug FROM policies WHERE policies.id = policy_id)",
        /// The order that bought it, and the network that was paid on.
        pub order_ref: Option<OrderRef>,
        pub network: Option<Network>,
        pub status_reason: Option<Prose>,
        pub status_changed_at: Option<Time>,
        pub buyer_email: Option<Email>,
        pub nostr_npub: Option<Npub>,
        pub note: Option<Prose>,
        /// Can lag by a minute, as can `last_validated_at`.
        pub validation_count: i64 =
            "coalesce((SELECT count FROM license_uses WHERE id = licenses.id), 0)",
        pub last_validated_at: Option<Time> =
            "(SELECT last_at FROM license_uses WHERE id = licenses.id)",
    }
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
        db.app.issuer.sign(&self.payload())
    }

    /// Signs its key, and notes the digest that spares a validation the signature check.
    fn with_new_key(self, tx: &Tx<'_>) -> Result<IssuedLicense> {
        let (license_key, key_digest) = tx.app.issuer.sign_with_digest(self.payload());
        tx.update("licenses", self.id, columns![key_digest])?;
        Ok(IssuedLicense { license: self, license_key })
    }

    pub fn target(&self) -> Target {
        Target::new("license", self.id).of_product(self.product_id)
    }
}
