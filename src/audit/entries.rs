//! Reading the log.

use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::access::{Actor, ActorKind, Permit, can};
use crate::clock::Time;
use crate::db::{Page, Record, Select, record};
use crate::error::Result;
use crate::id::ProductId;
use crate::input::{Name, Paging, text_enum};
use crate::providers::ProviderKind;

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
        pub details: String,
        pub result: Verdict,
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

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AuditFilter {
    pub action: Option<Name>,
    pub actor_kind: Option<ActorKind>,
    pub actor_hash: Option<Name>,
    pub target_kind: Option<Name>,
    pub target_id: Option<Name>,
    pub result: Option<Verdict>,
    /// At or after this time.
    pub since: Option<Time>,
    /// Before this time.
    pub until: Option<Time>,
}

pub(super) fn visible<T: Record>(actor: &Actor) -> Select<'_, T> {
    Select::all()
        .within("product_id", actor.products())
        .within("provider IS NULL OR provider", actor.providers())
}

pub async fn list(
    permit: Permit<can::ReadAudit>,
    filter: AuditFilter,
    paging: Paging,
) -> Result<Page<AuditEntry>> {
    let (index, order) = match (&filter.target_id, filter.since.or(filter.until)) {
        (None, Some(_)) => ("INDEXED BY audit_by_time", "occurred_at DESC, id DESC"),
        _ => ("", "id DESC"),
    };
    permit
        .read(move |db, actor| {
            visible(actor)
                .filter("action = ?", filter.action)
                .filter("actor_kind = ?", filter.actor_kind)
                .filter("actor_hash = ?", filter.actor_hash)
                .filter("target_kind = ?", filter.target_kind)
                .filter("target_id = ?", filter.target_id)
                .filter("result = ?", filter.result)
                .filter("occurred_at >= ?", filter.since)
                .filter("occurred_at < ?", filter.until)
                .searched(index)
                .order_by(order)
                .page(db, paging)
        })
        .await
}
