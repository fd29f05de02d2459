//! One id type for each kind of thing, so that they cannot be mixed up.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::Mutex;

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::{ContextV7, Timestamp, Uuid};

use crate::platform::clock::Time;
use crate::platform::input::schema;

macro_rules! id {
    ($(#[$doc:meta])* $name:ident $(as $wire_name:literal)?) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(pub Uuid);

        schema!($name $(as $wire_name)?, json!({"type": "string", "format": "uuid"}));

        impl Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Display::fmt(&self.0, f)
            }
        }

        impl FromStr for $name {
            type Err = &'static str;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                text.trim().parse().map(Self).map_err(|_| "must be a UUID")
            }
        }

        impl TryFrom<String> for $name {
            type Error = &'static str;

            fn try_from(text: String) -> Result<Self, Self::Error> {
                text.parse()
            }
        }

        impl ToSql for $name {
            fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
                Ok(self.0.hyphenated().encode_lower(&mut Uuid::encode_buffer()).to_owned().into())
            }
        }

        impl FromSql for $name {
            fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
                value.as_str()?.parse().map(Self).map_err(FromSqlError::other)
            }
        }
    };
}

macro_rules! random_ids {
    ($($(#[$doc:meta])* $name:ident $(as $wire_name:literal)?,)*) => {$(
        id!($(#[$doc])* $name $(as $wire_name)?);

        impl $name {
            pub fn random() -> Self {
                Self(uuid::Builder::from_random_bytes(rand::random()).into_uuid())
            }
        }
    )*};
}

/// For things that are made in great numbers. Rising ids land on the same page of their index.
macro_rules! rising_ids {
    ($($name:ident,)*) => {$(
        id!($name);

        impl $name {
            pub fn at(now: Time) -> Self {
                let time = Timestamp::from_unix(&SEQUENCE, now.unix().unsigned_abs(), 0);
                Self(Uuid::new_v7(time))
            }
        }
    )*};
}

static SEQUENCE: Mutex<ContextV7> = Mutex::new(ContextV7::new());

random_ids! {
    AdminId,
    ApiKeyId,
    CodeId,
    ConnectionId,
    DocumentId,
    EndpointId,
    EventId,
    ImportId,
    InstallId,
    /// The buyer's name for an order. It yields the key, so only they ever see it.
    InvoiceId,
    MailId,
    /// The seller's name for an order.
    OrderRef,
    TierId as "PolicyId",
    PictureId,
    ProductId,
    ProfileId,
    ReleaseId,
    ReviewId,
    RefundId,
    SubscriptionId,
}

id!(
    /// The id of any one of a customer's licenses or orders.
    CustomerId
);

rising_ids! {
    DeliveryId,
    LicenseId,
    MachineId,
}

/// It spares the bits that give a UUID's version.
const ORDER_TO_LICENSE: u128 = 0x4b65_7973_6174_0f4c_2963_656e_7365_4964;

impl LicenseId {
    /// The same each time, so that an order which settles again after a restore fits the key that
    /// its buyer has.
    pub fn of_order(order_ref: OrderRef) -> Self {
        Self(Uuid::from_u128(order_ref.0.as_u128() ^ ORDER_TO_LICENSE))
    }

    /// The order that made it, if one did.
    pub fn order_ref(self) -> OrderRef {
        OrderRef(Uuid::from_u128(self.0.as_u128() ^ ORDER_TO_LICENSE))
    }
}

impl InvoiceId {
    pub fn stored_hash(self) -> String {
        crate::platform::secrets::sha256_hex(self.to_string())
    }
}
