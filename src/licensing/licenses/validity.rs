use serde::Serialize;
use utoipa::ToSchema;

use super::Status;
use crate::catalog::{Entitlements, Product};
use crate::platform::clock::Time;
use crate::platform::db::record;
use crate::platform::id::{LicenseId, ProductId};
use crate::platform::input::{LeaseSeconds, Seats, Seconds, Slug, tidy};
use crate::platform::license_key::Payload;

record! {
    /// The part of a license that decides a validation.
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    #[schema(as = LicenseValidity)]
    pub struct Validity in "licenses" {
        pub id: LicenseId,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        #[serde(skip)]
        pub original_slug: Option<String> =
            "(SELECT original_slug FROM products WHERE products.id = product_id)",
        /// Expiry is not a status: see `expires_at`.
        pub status: Status,
        pub issued_at: Time,
        pub expires_at: Option<Time>,
        pub grace_seconds: Seconds,
        /// Releases after this are not covered. The app compares it with its own release date.
        pub updates_until: Option<Time>,
        pub lease_seconds: LeaseSeconds,
        pub seat_timeout_seconds: Seconds,
        pub key_replaced_at: Option<Time>,
        /// The time in a key from what a restore lost, which had replaced any older one.
        #[serde(skip)]
        pub keys_from: Option<Time>,
        pub max_machines: Seats,
        /// How many seats are taken.
        pub active_count: i64,
        pub entitlements: Entitlements,
        pub is_trial: bool,
    }
}

impl Validity {
    pub fn is_for(&self, slug: &str) -> bool {
        let original = self.original_slug.as_deref().map(tidy);
        slug.eq_ignore_ascii_case(&self.product_slug) || original == Some(slug)
    }

    /// When it stops validating.
    pub fn grace_until(&self) -> Option<Time> {
        self.expires_at.map(|expiry| expiry + i64::from(self.grace_seconds))
    }

    /// It may still be in grace.
    pub fn is_past_expiry(&self, now: Time) -> bool {
        self.expires_at.is_some_and(|expiry| expiry <= now)
    }

    pub fn is_expired(&self, now: Time) -> bool {
        self.grace_until().is_some_and(|end| end <= now)
    }

    /// What a key for the license says, as the license is now.
    pub fn payload(&self) -> Payload {
        // An imported license can have more than a key has room for.
        let fitting = self.entitlements.iter().filter(|name| name.len() <= u8::MAX.into());
        Payload {
            product_id: self.product_id,
            license_id: self.id,
            issued_at: self.key_replaced_at.unwrap_or(self.issued_at),
            expires_at: self.expires_at,
            bound_to: None,
            is_trial: self.is_trial,
            entitlements: fitting.take(u8::MAX.into()).map(str::to_owned).collect(),
        }
    }
}
