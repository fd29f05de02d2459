//! High-impact actions are never blocked, but each waits here for a second look.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::entries::{Act, AuditEntry, Verdict, visible};
use super::{Action, Target};
use crate::access::{Actor, Outcome, Permit, Scope, admins, can};
use crate::app::{Db, Tx};
use crate::clock::{DAY, Time};
use crate::db::{Execute, Page, Select, columns, record};
use crate::error::{Error, Result};
use crate::id::ReviewId;
use crate::input::Paging;
use crate::outbox::{Event, emit};

pub const FLAGGED_AFTER: i64 = 7 * DAY;
const OVERDUE_AFTER: i64 = 30 * DAY;

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct ReviewItem in "review_queue" with act: Act {
        pub id: ReviewId,
        pub audit_id: i64,
        pub acknowledged_at: Option<Time>,
        /// The reviewer's label.
        pub acknowledged_by: Option<String>,
    }
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReviewFilter {
    /// Also list what has been acknowledged.
    include_acknowledged: Option<bool>,
    /// Only what happened before this time.
    until: Option<Time>,
}

fn items(actor: &Actor) -> Select<'_, ReviewItem> {
    visible(actor).order_by("audit_id")
}

fn find(db: &Db<'_>, actor: &Actor, id: ReviewId) -> Result<ReviewItem> {
    items(actor).with("id = ?", id).one(db, "review item")
}

pub(super) fn queue_if_high_impact(tx: &Tx<'_>, entry: &AuditEntry) -> Result<()> {
    if entry.act.result == Verdict::Ok
        && Action::named(&entry.act.action).is_some_and(Action::is_high_impact)
    {
        tx.insert("review_items", columns![id: ReviewId::random(), audit_id: entry.id])?;
    }
    Ok(())
}

pub async fn list(
    permit: Permit<can::ReadAudit>,
    filter: ReviewFilter,
    paging: Paging,
) -> Result<Page<ReviewItem>> {
    let open_only = filter.include_acknowledged != Some(true);
    permit
        .read(move |db, actor| {
            items(actor)
                .only_if(open_only, "acknowledged_at IS NULL")
                .filter("occurred_at < ?", filter.until)
                .page(db, paging)
        })
        .await
}

/// The owner, the master key and the command line are one person.
fn is_own(item: &ReviewItem, actor: &Actor) -> bool {
    item.act.actor_hash == actor.hash || (actor.is_master() && item.act.actor_kind.is_master())
}

/// The owner can review anyone else, so only the owner can be without a reviewer.
fn has_other_reviewer(db: &Db<'_>, actor: &Actor, id: ReviewId) -> Result<bool> {
    let could = |other: &Actor| other.has(Scope::AuditReview) && find(db, other, id).is_ok();
    Ok(!actor.is_master() || admins::other_actors(db)?.iter().any(could))
}

pub async fn acknowledge(permit: Permit<can::ReviewAudit>, id: ReviewId) -> Result<ReviewItem> {
    permit
        .write(Action::ReviewAcknowledge, (), move |tx, actor, ()| {
            let item = find(tx, actor, id)?;
            if item.acknowledged_at.is_some() {
                return Ok(Outcome::Unchanged(item));
            }
            if is_own(&item, actor) && has_other_reviewer(tx, actor, id)? {
                return Err(Error::forbidden(
                    "this is your own action, so someone else must review it",
                ));
            }
            tx.update(
                "review_items",
                id,
                columns![acknowledged_at: tx.now, acknowledged_by: actor.label],
            )?;
            let target = Target {
                product_id: item.act.product_id,
                provider: item.act.provider,
                ..Target::new("review_item", id)
            };
            Ok(Outcome::Changed(target, find(tx, actor, id)?))
        })
        .await
}

pub fn raise_alarm_if_overdue(tx: &Tx<'_>) -> Result<()> {
    let open = Select::<ReviewItem>::all().only("acknowledged_at IS NULL");
    let overdue = open.with("occurred_at < ?", tx.now - OVERDUE_AFTER).count(tx)?;
    let threshold = tx.app.config.review_overdue_threshold;
    if overdue > threshold.into() {
        tracing::error!(overdue, "high-impact actions have waited over 30 days for a review");
        emit(tx, Event::AuditReviewOverdue, &json!({"overdue": overdue, "threshold": threshold}))?;
    }
    Ok(())
}
