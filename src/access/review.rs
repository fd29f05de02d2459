//! High-impact actions are never blocked, but each waits here for a second look.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::audit_log::visible;
use super::audit_sentences::tell;
use super::{Actor, Outcome, Permit, Scope, admins, can};
use crate::audit::{Act, Action, Target};
use crate::platform::app::Db;
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::ReviewId;
use crate::platform::input::Paging;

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

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReviewFilter {
    /// Also list what has been acknowledged.
    pub include_acknowledged: Option<bool>,
    /// Only what happened before this time.
    pub until: Option<Time>,
}

fn items(actor: &Actor) -> Select<'_, ReviewItem> {
    visible(actor).order_by("audit_id")
}

fn find(db: &Db<'_>, actor: &Actor, id: ReviewId) -> Result<ReviewItem> {
    let mut item = items(actor).with("id = ?", id).one(db, "review item")?;
    tell(db, actor, &mut item.act).map(|()| item)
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
                .page(db, paging)?
                .try_map(|mut item| tell(db, actor, &mut item.act).map(|()| item))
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
            let target = Target::new("review_item", id).of_act(&item.act);
            Ok(Outcome::Changed(target, find(tx, actor, id)?))
        })
        .await
}

pub fn count_overdue(db: &Db<'_>) -> Result<i64> {
    let open = Select::<ReviewItem>::all().only("acknowledged_at IS NULL");
    open.with("occurred_at < ?", db.now - OVERDUE_AFTER).count(db)
}
