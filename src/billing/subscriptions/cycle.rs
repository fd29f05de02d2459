//! The renewal worker. It works out where a subscription stands from its license and the time
//! alone, so one look catches up on any amount of downtime.

use serde::Serialize;

use super::{Subscription, SubscriptionStatus, SubscriptionView, announce};
use crate::billing::ledger::Ledger;
use crate::billing::mail::Topic;
use crate::billing::orders::Order;
use crate::billing::stored;
use crate::catalog::Tier;
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::outbox::{Event, emit};
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::input::text_enum;
use crate::platform::jobs;

const NOTICE_AHEAD: i64 = 7 * DAY;
const CHARGE_AHEAD: i64 = DAY;
const BATCH: i64 = 50;

text_enum! {
    /// Why the buyer hears from us.
    pub enum Occasion {
        Due = "due",
        CardWillBeCharged = "card_will_be_charged",
        CardFailed = "card_failed",
        PolicyArchived = "policy_archived",
    }
}

#[derive(Serialize)]
struct Notice {
    #[serde(flatten)]
    subscription: SubscriptionView,
    reason: Occasion,
}

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run_one(app, "subscriptions", due_at, look_at_next).await;
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    earliest(db, "next_look_at")
}

/// Nobody is reminded, lapsed or charged by a date that is in doubt.
pub(super) fn earliest(db: &Db<'_>, column: &'static str) -> Result<Option<Time>> {
    let sql = format!("SELECT min({column}) FROM subscriptions WHERE {column} IS NOT NULL");
    Ok(db.value::<Option<Time>>(&sql, [])?.map(|time| time.max(db.app.clock_jumps.trusted_from())))
}

/// Brings back those that a clock which ran ahead has ended.
pub fn reschedule(tx: &Tx<'_>) -> Result<()> {
    let sql = "UPDATE subscriptions SET next_look_at = 0, noticed_for = NULL, charge_at = NULL
               WHERE status IN ('past_due', 'lapsed')
                 AND (SELECT expires_at FROM licenses WHERE id = license_id) > ?";
    tx.run(sql, [tx.now]).map(drop)
}

async fn look_at_next(app: App) -> Result<()> {
    app.write(|tx| {
        let due = Select::all().with("next_look_at <= ?", tx.now).order_by("next_look_at");
        due.slice(tx, BATCH, 0)?.into_iter().try_for_each(|subscription| advance(tx, subscription))
    })
    .await
}

fn advance(tx: &Tx<'_>, mut it: Subscription) -> Result<()> {
    let license = License::load(tx, it.license_id)?;
    if it.switch_at.is_some_and(|at| at <= tx.now) {
        let ledger = Ledger::load(tx, license.id)?;
        // That brings the subscription up again.
        return stored::refresh(tx, license, &ledger).map(drop);
    }
    if license.status == Status::Revoked {
        it.end(tx)?;
    }
    let is_over = it.status == SubscriptionStatus::Cancelled || license.status == Status::Revoked;
    let Some((end, grace_end)) = license.expires_at.zip(license.grace_until()).filter(|_| !is_over)
    else {
        return tx.update("subscriptions", it.id, columns![next_look_at: it.switch_at]);
    };

    let was = it.status;
    it.status = match tx.now {
        now if now < end => SubscriptionStatus::Active,
        now if now < grace_end => SubscriptionStatus::PastDue,
        _ => SubscriptionStatus::Lapsed,
    };
    let ahead = (i64::from(it.plan.terms.duration_seconds).min(end - it.started_at) / 2)
        .clamp(0, NOTICE_AHEAD);
    let occasion = take_occasion(tx, &mut it, &license, end, ahead)?;
    if let Some(reason) = occasion {
        let notice = Notice { subscription: it.clone().view(tx), reason };
        let is_skipped = reason == Occasion::PolicyArchived;
        emit(
            tx,
            if is_skipped {
                Event::SubscriptionRenewalSkipped
            } else {
                Event::SubscriptionRenewalPending
            },
            &notice,
        )?;
    }
    let moments = [Some(end - ahead), Some(end), Some(grace_end), it.switch_at, it.fallback_at];
    let next_look_at = moments.into_iter().flatten().filter(|at| *at > tx.now).min();
    tx.update(
        "subscriptions",
        it.id,
        columns![it =>
            status, noticed_for, notice_skipped, charge_at, fallback_at,
            next_look_at: next_look_at,
        ],
    )?;
    if let Some(occasion) = occasion {
        Topic::Notice { license_id: license.id, end, occasion }.send(tx)?;
    }
    if it.status == SubscriptionStatus::Lapsed && was != it.status {
        announce(tx, license.id, Event::SubscriptionLapsed)?;
    }
    Ok(())
}

fn is_archived(db: &Db<'_>, it: &Subscription) -> Result<bool> {
    Ok(Tier::load(db, it.renewal_plan().policy_id)?.is_none_or(|tier| tier.archived))
}

/// Whether a notice that has waited is still true. If its cycle needs another, one will follow.
pub(in crate::billing) fn confirm_notice(
    tx: &Tx<'_>,
    it: &Subscription,
    end: Time,
    occasion: Occasion,
) -> Result<bool> {
    if (it.next_renewal_at, it.noticed_for) != (Some(end), Some(end)) {
        return Ok(false);
    }
    let is_true = License::load(tx, it.license_id)?.status == Status::Active
        && is_archived(tx, it)? == (occasion == Occasion::PolicyArchived);
    if !is_true {
        let (noticed_for, next_look_at) = (None::<Time>, Time::EPOCH);
        tx.update("subscriptions", it.id, columns![noticed_for, next_look_at])?;
    }
    // Nobody is asked for a payment that they have made.
    Ok(is_true && !Order::is_any_confirming(tx, it.license_id)?)
}

/// Each cycle has one notice, and a second only if its card fails or its tier is offered again.
fn take_occasion(
    db: &Db<'_>,
    it: &mut Subscription,
    license: &License,
    end: Time,
    ahead: i64,
) -> Result<Option<Occasion>> {
    let is_archived = is_archived(db, it)?;
    if it.noticed_for == Some(end) && (is_archived || !it.notice_skipped) {
        return Ok(it.fallback_at.take_if(|at| *at <= db.now).map(|_| Occasion::CardFailed));
    }
    (it.charge_at, it.fallback_at) = (None, None);
    if db.now < end - ahead || license.status != Status::Active {
        return Ok(None);
    }
    (it.noticed_for, it.notice_skipped) = (Some(end), is_archived);
    Ok(Some(if is_archived {
        Occasion::PolicyArchived
    } else if it.card_order_ref.is_some() {
        it.charge_at = Some(end - CHARGE_AHEAD.min(ahead / 2));
        Occasion::CardWillBeCharged
    } else {
        Occasion::Due
    }))
}
