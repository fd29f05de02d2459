//! Renewing with a saved card. A charge is struck off the schedule before it is tried and is never
//! repeated, so no crash or lost answer can make a second one.

use super::Subscription;
use crate::billing::healing::Restore;
use crate::billing::orders::Order;
use crate::billing::orders::checkout::Draft;
use crate::billing::renewal;
use crate::licensing::License;
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::{HOUR, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::{OrderRef, SubscriptionId};
use crate::platform::jobs;
use crate::providers::connections::Connection;

/// Both how long a charge has to show as paid, and the pause after the provider was down.
const PATIENCE: i64 = HOUR;

struct Job {
    id: SubscriptionId,
    draft: Draft,
    connection: Connection,
    customer_id: String,
    saved_on: OrderRef,
}

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run_one(app, "cards", due_at, charge_next).await;
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    super::cycle::earliest(db, "charge_at")
}

fn plan_next(
    tx: &Tx<'_>,
    id: SubscriptionId,
    charge_at: Option<Time>,
    fallback_at: Option<Time>,
) -> Result<()> {
    tx.update("subscriptions", id, columns![charge_at, fallback_at, next_look_at: Time::EPOCH])
}

fn claim(tx: &Tx<'_>) -> Result<Option<Job>> {
    let due = Select::<Subscription>::all().with("charge_at <= ?", tx.now).order_by("charge_at");
    let Some(it) = due.first(tx)? else { return Ok(None) };
    let license = License::load(tx, it.license_id)?;
    let is_being_paid = "SELECT EXISTS (SELECT 1 FROM orders WHERE for_license_id = ?
                         AND +status = 'pending' AND paid_sats > 0)";
    if it.noticed_for != license.expires_at || tx.value(is_being_paid, [license.id])? {
        return plan_next(tx, it.id, None, None).map(|()| None);
    }
    // The card may have been charged already, and the record of that lost.
    let is_in_doubt = Restore::may_have_lost(tx, it.charge_at.unwrap_or(tx.now))?;
    let job = (|| {
        let (draft, source) =
            (renewal::by_card(tx, &license).ok()?, Order::load(tx, it.card_order_ref?).ok()?);
        let connection =
            Connection::of(tx, draft.product.merchant_profile_id, source.provider?).ok()??;
        Some(Job {
            id: it.id,
            draft,
            connection,
            customer_id: source.provider_customer_id?,
            saved_on: source.order_ref,
        })
    })();
    let wait = if job.is_some() { PATIENCE } else { 0 };
    plan_next(tx, it.id, None, Some(tx.now + wait))?;
    Ok(job.filter(|_| !is_in_doubt))
}

async fn charge_next(app: App) -> Result<()> {
    let Some(job) = app.write(claim).await? else { return Ok(()) };
    let outcome = charge(&app, &job).await;
    app.write(move |tx| {
        let it = Subscription::load(tx, job.id)?;
        let has_time = it.next_renewal_at.is_some_and(|end| tx.now + PATIENCE < end);
        match outcome {
            // It has been cancelled or renewed meanwhile.
            _ if it.fallback_at.is_none() => Ok(()),
            Ok(true) => Ok(()),
            Err(_) if has_time => plan_next(tx, it.id, Some(tx.now + PATIENCE), None),
            Ok(false) | Err(_) => plan_next(tx, it.id, None, Some(tx.now)),
        }
    })
    .await
}

/// Whether money may have been taken, which polling then confirms. After an error, none was.
async fn charge(app: &App, job: &Job) -> Result<bool> {
    let provider = job.connection.provider(app)?;
    let cards =
        provider.cards().ok_or_else(|| Error::internal("a card at a provider without cards"))?;
    let Some(card_id) = cards.saved_on(&job.customer_id, job.saved_on).await? else {
        return Ok(false);
    };
    let order = job.draft.invoice_through(app, &job.connection).await?;
    Ok(cards.charge(&order.provider_invoice_id, &card_id).await.unwrap_or(true))
}
