//! Taking back what a fully refunded order bought, and no more.

use crate::app::Tx;
use crate::billing::orders::intent::{Effect, Intent, Term};
use crate::billing::orders::receipt::ReceiptKind;
use crate::billing::orders::{Detail, Order};
use crate::db::Execute;
use crate::error::Result;
use crate::licensing::License;
use crate::licensing::licenses::Status;

fn is_refunded(order: &Order) -> bool {
    order.detail == Some(Detail::Refunded)
}

/// Whether the order paid for time of its own, which does not rest on the first purchase.
fn stands_alone(order: &Order) -> bool {
    matches!(order.intent, Intent::Renewal { .. } | Intent::Upgrade { term: Term::Bought, .. })
}

pub fn take_back(tx: &Tx<'_>, order: &Order) -> Result<()> {
    let Some(license_id) = order.license_id else { return Ok(()) };
    let mut license = License::load(tx, license_id)?;
    if license.status == Status::Revoked {
        return Ok(());
    }
    // Or the card would buy the same thing again.
    tx.run(
        "UPDATE subscriptions SET card_order_ref = NULL, charge_at = NULL WHERE license_id = ?",
        [license_id],
    )?;
    let history = Order::history(&license).fetch(tx)?;
    let purchase_is_refunded =
        history.iter().any(|it| it.kind == ReceiptKind::Purchase && is_refunded(it));
    if purchase_is_refunded && !history.iter().any(|it| stands_alone(it) && !is_refunded(it)) {
        return license.set_status(tx, Status::Revoked, Some("Refunded")).map(drop);
    }
    if let Some(effect) = order.effect.as_ref().filter(|_| order.kind != ReceiptKind::Upgrade) {
        license = without_time(tx, license, effect)?;
    }
    // An upgrade stays while a later order, which was priced on it, is still paid for.
    for upgrade in
        history.iter().take_while(|it| is_refunded(it)).filter(|it| it.kind == ReceiptKind::Upgrade)
    {
        if let Some(Effect { before: Some(before), ends_at, .. }) = &upgrade.effect
            && license.policy_id == upgrade.policy_id
        {
            let expires_at =
                if *ends_at == before.expires_at { license.expires_at } else { before.expires_at };
            license = license.move_to(tx, &before.plan, expires_at)?;
            if license.is_trial != before.is_trial {
                license.is_trial = before.is_trial;
                license = license.update(tx)?;
            }
        }
    }
    Ok(())
}

/// The last period comes off whole. Of an earlier one, only what has not been used comes off.
fn without_time(tx: &Tx<'_>, mut license: License, effect: &Effect) -> Result<License> {
    (license.expires_at, license.is_trial) =
        match (&effect.before, effect.ends_at, license.expires_at) {
            (Some(before), end, expiry) if end == expiry => (before.expires_at, before.is_trial),
            (_, Some(end), Some(expiry)) => {
                (Some(expiry - (end - effect.starts_at.max(tx.now)).max(0)), license.is_trial)
            }
            _ => return Ok(license),
        };
    license.update(tx)
}
