//! What is known of other shops' files. To add a shop, add an entry, and its section in the manual.
//! No entry has been tried on a real shop's download.

use super::cells::Life::{self, Active, Revoked, Suspended, Unsold};
use super::columns::{Field as F, plain};

pub struct Shop {
    pub name: &'static str,
    /// A header is this shop's if it has all the columns of one of these.
    signs: &'static [&'static [&'static str]],
    /// In a row, the first of a field's columns that is filled counts. Other fields are looked for
    /// by their usual names.
    pub columns: &'static [(F, &'static [&'static str])],
    /// Columns that sound as if they could end a license, and cannot.
    pub harmless: &'static [&'static str],
    /// Words that mean something else elsewhere.
    pub statuses: &'static [(&'static str, Life)],
    /// Only the status tells its unsold keys from sold ones.
    pub lists_stock: bool,
    pub has_unlimited_as_blank: bool,
    /// Each row is a charge, so renewals repeat a key whatever else has changed.
    pub lists_charges: bool,
}

const USUAL: Shop = Shop {
    name: "",
    signs: &[],
    columns: &[],
    harmless: &[],
    statuses: &[],
    lists_stock: false,
    has_unlimited_as_blank: false,
    lists_charges: false,
};

/// A valid key that no machine has used, or not lately.
const INACTIVE_IS_VALID: &[(&str, Life)] = &[("inactive", Active)];

const SHOPS: &[Shop] = &[
    Shop {
        name: "Gumroad",
        signs: &[&["License Key", "Purchase Email", "Fully Refunded?"]],
        columns: &[
            (F::Email, &["Giftee Email", "Purchase Email", "Buyer Email"]),
            (F::Tier, &["Variants"]),
            (F::IssuedAt, &["Purchase Time", "Purchase Date"]),
            (F::ExpiresAt, &["Subscription End Date"]),
            (F::Recurrence, &["Recurrence"]),
            (F::Seats, &["Quantity"]),
            (F::Enabled, &["License Key Enabled?"]),
            (F::Suspended, &["Access Revoked?"]),
            (F::Refunded, &["Fully Refunded?"]),
            (F::Disputed, &["Disputed?"]),
            (F::DisputeWon, &["Dispute Won?"]),
        ],
        // `Refunded?` is set by a partial refund too, and `State` is part of the address.
        harmless: &["Refunded?", "Partial Refund", "State", "Free trial purchase?", "UTM Term"],
        lists_charges: true,
        ..USUAL
    },
    Shop {
        name: "EDD Software Licensing",
        signs: &[
            &["License Key", "License Status", "Activated URLs"],
            &["License Key", "License Status", "Price ID"],
            &["License Key", "License Status", "License ID", "Activation Count"],
        ],
        statuses: INACTIVE_IS_VALID,
        ..USUAL
    },
    Shop {
        name: "License Manager for WooCommerce",
        signs: &[
            &["license_key", "times_activated_max"],
            &["license_key", "times_activated"],
            &["license_key", "valid_for", "order_id"],
        ],
        columns: &[(F::Seats, &["times_activated_max"]), (F::ValidDays, &["valid_for"])],
        statuses: &[("active", Unsold), ("inactive", Unsold)],
        lists_stock: true,
        ..USUAL
    },
    Shop {
        name: "WC Serial Numbers",
        signs: &[&["serial_key", "validity", "order_date"], &["serial_key", "vendor_id"]],
        columns: &[(F::IssuedAt, &["order_date"]), (F::ValidDays, &["validity"])],
        statuses: &[("cancelled", Revoked), ("failed", Revoked), ("inactive", Suspended)],
        lists_stock: true,
        ..USUAL
    },
    Shop {
        name: "Paddle Classic",
        signs: &[&["License Code", "Date Sent"]],
        columns: &[(F::IssuedAt, &["Date Sent"])],
        ..USUAL
    },
    Shop {
        name: "Polar",
        signs: &[&["key", "benefit_id"], &["key", "limit_activations"]],
        columns: &[(F::ProductId, &["benefit_id"]), (F::Seats, &["limit_activations"])],
        statuses: &[("granted", Active)],
        ..USUAL
    },
    Shop {
        name: "Lemon Squeezy",
        signs: &[&["key", "key_short"], &["key", "instances_count"]],
        columns: &[(F::Suspended, &["disabled"])],
        harmless: &["status_formatted"],
        statuses: INACTIVE_IS_VALID,
        has_unlimited_as_blank: true,
        ..USUAL
    },
    Shop {
        name: "Keygen",
        signs: &[
            &["key", "expiry", "lastValidated"],
            &["key", "expiry", "maxMachines", "suspended"],
            &["key", "expiry", "maxMachines", "uses"],
        ],
        columns: &[
            (F::Email, &["email", "user.email", "owner.email", "metadata.email", "metadata"]),
            (F::ProductId, &["productId", "relationships.product.data.id"]),
            (F::TierId, &["policyId", "relationships.policy.data.id"]),
            (F::Suspended, &["suspended"]),
        ],
        statuses: INACTIVE_IS_VALID,
        has_unlimited_as_blank: true,
        ..USUAL
    },
    Shop {
        name: "Cryptlex",
        signs: &[&["key", "allowedActivations"]],
        columns: &[
            (F::Name, &["user.name", "firstName", "lastName"]),
            (F::Seats, &["allowedActivations"]),
            (F::ValidSeconds, &["validity"]),
            (F::Revoked, &["revoked"]),
            (F::Suspended, &["suspended"]),
        ],
        ..USUAL
    },
];

/// `names` are a header's, made [`plain`].
pub fn recognise(names: &[String]) -> Option<&'static Shop> {
    let has_all = |sign: &&[&str]| sign.iter().all(|name| names.contains(&plain(name)));
    SHOPS.iter().find(|shop| shop.signs.iter().any(has_all))
}
