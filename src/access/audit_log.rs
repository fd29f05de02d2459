//! Reading the audit log, within the reader's allow-lists.

use serde::Deserialize;
use utoipa::ToSchema;

use super::audit_sentences::tell;
use super::{Actor, Permit, can};
use crate::audit::{self, ActorKind, AuditEntry, Intact, Verdict};
use crate::platform::clock::Time;
use crate::platform::db::{Page, Record, Select};
use crate::platform::error::Result;
use crate::platform::input::{Name, Paging};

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
            visible::<AuditEntry>(actor)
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
                .page(db, paging)?
                .try_map(|mut entry| tell(db, actor, &mut entry.act).map(|()| entry))
        })
        .await
}

pub async fn verify(permit: Permit<can::Govern>) -> Result<Intact> {
    permit.read(|db, _| audit::verify(db)).await
}
