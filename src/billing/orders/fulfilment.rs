//! Giving the buyer what they ordered: its effect on a license, the receipt, the events and the
//! audit row.

use serde_json::json;

use super::intent::{Before, Effect, Intent, Term};
use super::receipt::{Receipt, ReceiptBody, SCHEMA};
use super::{Detail, Order, OrderStatus};
use crate::app::{Db, Tx};
use crate::audit::{self, Action, Deed};
use crate::billing::letters;
use crate::billing::renewal;
use crate::billing::subscriptions::{self, Subscription};
use crate::catalog::codes::Code;
use crate::clock::{DAY, Time};
use crate::db::{Execute, columns};
use crate::error::{Error, Result};
use crate::licensing::License;
use crate::licensing::licenses::{Grant, Status};
use crate::outbox::{Event, emit};

/// Whether what the order was for has gone to another, or has changed since it was priced.
pub fn is_superseded(db: &Db<'_>, order: &Order) -> Result<bool> {
    Ok(match (order.intent, order.subject(db)?) {
        (Intent::Renewal { cycle_ends_at, .. }, Some(license)) => {
            license.status == Status::Revoked
                || license.expires_at != Some(cycle_ends_at)
                || renewal::plan_for(db, &license)?.policy_id != order.policy_id
        }
        (Intent::Upgrade { from_policy_id, from_expiry, .. }, Some(license)) => {
            license.status == Status::Revoked
                || (license.policy_id, license.expires_at) != (from_policy_id, from_expiry)
        }
        _ => match order.code_id.filter(|_| !order.holds_code) {
            Some(code_id) => !Code::load(db, code_id)?.has_use_left(),
            None => false,
        },
    })
}

/// The operator may give one more use of a code, or one more period, but not the same upgrade
/// twice.
pub fn check_acceptable(db: &Db<'_>, order: &Order) -> Result<()> {
    let is_impossible = match (order.intent, order.subject(db)?) {
        (Intent::Renewal { .. }, Some(license)) => {
            license.status == Status::Revoked || license.expires_at.is_none()
        }
        (Intent::Upgrade { .. }, _) => is_superseded(db, order)?,
        _ => false,
    };
    if is_impossible {
        return Err(Error::conflict(
            "the license has changed since this order was made; refund it",
        ));
    }
    Ok(())
}

pub fn fulfil(
    tx: &Tx<'_>,
    order: &Order,
    detail: Option<Detail>,
    basis: &'static str,
) -> Result<(Order, License)> {
    let (license, effect) = apply(tx, order)?;
    let body = ReceiptBody {
        schema: SCHEMA.into(),
        kind: order.kind,
        provider: order.provider,
        provider_invoice_id: order.provider_invoice_id.clone(),
        network: order.network,
        product_id: order.product_id,
        policy_id: order.policy_id,
        license_id: license.id,
        amount_sats: order.amount_sats,
        listed_currency: order.listed_currency,
        listed_value: order.listed_value,
        settled_at: tx.now,
    };
    tx.insert(
        "receipts",
        columns![
            order_ref: order.order_ref,
            receipt: Receipt::sign(body, &tx.app.issuer)?,
        ],
    )?;
    tx.update(
        "orders",
        order.order_ref,
        columns![
            detail, effect,
            status: OrderStatus::Settled,
            settled_at: tx.now,
            attention: None::<&str>,
            next_poll_at: None::<Time>,
        ],
    )?;
    let order = Order::load(tx, order.order_ref)?;
    if let Some(code_id) = order.code_id {
        tx.run("UPDATE discount_codes SET used_count = used_count + 1 WHERE id = ?", [code_id])?;
        let mut data = json!(order);
        data["referrer_label"] = json!(Code::load(tx, code_id)?.referrer_label);
        emit(tx, Event::CodeRedeemed, &data)?;
    }
    if order.provider_customer_id.is_some() {
        tx.run(
            "UPDATE subscriptions SET card_order_ref = ? WHERE license_id = ?",
            (order.order_ref, license.id),
        )?;
    }
    emit(tx, Event::InvoicePaid, &order)?;
    letters::send_key(tx, &order, &license)?;
    let deed = Deed::by_system(Action::OrderSettle)
        .noting("basis", basis)
        .noting("license_id", license.id);
    audit::record(tx, deed.noting("network", order.network).on(order.target()))?;
    Ok((order, license))
}

fn apply(tx: &Tx<'_>, order: &Order) -> Result<(License, Effect)> {
    let plan = order.plan();
    let subject =
        || order.subject(tx)?.ok_or_else(|| Error::internal("an order has lost its license"));
    match order.intent {
        Intent::Purchase { trial_days, trial_only } => {
            let starts_at = tx.now + i64::from(trial_days) * DAY;
            let ends_at =
                if trial_only { Some(starts_at) } else { plan.terms.expiry_from(starts_at) };
            let grant = Grant {
                product_id: order.product_id,
                order_ref: Some(order.order_ref),
                plan,
                on_trial: trial_only,
                expires_at: ends_at,
                buyer_email: order.buyer_email.clone(),
                nostr_npub: None,
                note: None,
            };
            Ok((grant.issue(tx)?.license, Effect { before: None, starts_at, ends_at }))
        }
        Intent::Renewal { by_card, .. } => {
            let mut license = subject()?;
            let (before, starts_at) =
                (Before::of(tx, &license)?, renewal::starts_at(&license, tx.now));
            let ends_at = plan.terms.expiry_from(starts_at);
            license.expires_at = ends_at;
            license.is_trial = plan.terms.is_trial;
            license.updates_until = plan.terms.updates_from(starts_at);
            let license = license.update(tx)?;
            // A charge that was under way must not undo a cancellation.
            subscriptions::renewed(tx, &license, !by_card)?;
            Ok((
                License::load(tx, license.id)?,
                Effect { before: Some(before), starts_at, ends_at },
            ))
        }
        Intent::Upgrade { term, .. } => {
            let license = subject()?;
            let before = Before::of(tx, &license)?;
            let starts_at = license
                .expires_at
                .filter(|_| term == Term::Bought)
                .map_or(tx.now, |end| end.max(tx.now));
            let ends_at = if let Term::Until(end) = term {
                Some(end)
            } else {
                plan.terms.expiry_from(starts_at)
            };
            let license = license.move_to(tx, &plan, ends_at)?;
            if term == Term::Bought && Subscription::of(tx, &license)?.is_some() {
                subscriptions::renewed(tx, &license, true)?;
            }
            Ok((
                License::load(tx, license.id)?,
                Effect { before: Some(before), starts_at, ends_at },
            ))
        }
    }
}

impl Before {
    /// With the license's own terms, which the seller may have changed from its plan's.
    fn of(db: &Db<'_>, license: &License) -> Result<Self> {
        let mut plan = subscriptions::current_plan(db, license)?;
        plan.terms.max_machines = license.max_machines;
        plan.terms.entitlements = license.entitlements.clone();
        Ok(Self { plan, expires_at: license.expires_at, is_trial: license.is_trial })
    }
}
