//! The log's rows.

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::platform::clock::Time;
use crate::platform::db::record;
use crate::platform::error::Result;
use crate::platform::id::ProductId;
use crate::platform::input::text_enum;
use crate::platform::money::ProviderKind;

text_enum! {
    pub enum ActorKind {
        Master = "master",
        ApiKey = "api_key",
        Owner = "owner",
        Admin = "admin",
        CommandLine = "command_line",
        /// The daemon itself, as when it settles an order.
        System = "system",
    }
}

impl ActorKind {
    pub fn is_master(self) -> bool {
        matches!(self, Self::Master | Self::Owner | Self::CommandLine)
    }
}

text_enum! {
    pub enum Verdict {
        Ok = "ok",
        Denied = "denied",
    }
}

record! {
    /// Who did what.
    #[derive(Debug, Serialize, ToSchema)]
    #[schema(as = AuditedAct)]
    pub struct Act in "audit_log" {
        pub occurred_at: Time,
        pub actor_kind: ActorKind,
        pub actor_label: String,
        pub actor_hash: String,
        pub scope: String,
        pub action: String,
        pub target_kind: Option<String>,
        pub target_id: Option<String>,
        pub product_id: Option<ProductId>,
        pub provider: Option<ProviderKind>,
        /// The request, without secrets.
        #[serde(serialize_with = "as_json")]
        #[schema(value_type = HashMap<String, Value>)]
        pub details: String =
            "coalesce((SELECT whole FROM audit_personal WHERE id = audit_id), details)",
        /// Without what names a person.
        #[serde(skip)]
        pub(super) chained_details: String = "details",
        pub result: Verdict,
        /// The row as a sentence, with the names that the reader may see.
        pub summary: String = "''",
        /// The end of `summary` that names the target, and its admin page if it still has one.
        #[serde(skip)]
        pub mention: String = "''",
        #[serde(skip)]
        pub page: Option<String> = "NULL",
    }
}

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct AuditEntry in "audit_log" with act: Act {
        /// The entry's place in the chain.
        pub id: i64,
        pub client_address: Option<String>,
        pub hash: String,
    }
}

/// Details stay text in memory, because the chain hashes their exact bytes.
fn as_json<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serde_json::from_str::<&RawValue>(text)
        .map_err(serde::ser::Error::custom)?
        .serialize(serializer)
}
