//! Giving the buyer what they ordered: its effect on a license, the receipt, the events and the
//! audit row.

use serde_json::json;

use super::intent::Intent;
use super::receipt::{Receipt, ReceiptBody, SCHEMA};
use super::{Attention, Detail, Order, OrderStatus, value_of};
use crate::audit::{self, Action, NewEntry};
use crate::billing::healing::{self, lost_orders, lost_purchases};
use crate::billing::ledger::{Ledger, Opening, Origin, Quote, Restated, Sale, SaleKind, Term};
use crate::billing::mail::{self, Topic};
use crate::billing::{code_limits, documents, stored, subscriptions, trials};
use crate::catalog::codes::Code;
use crate::licensing::licenses::Status;
use crate::licensing::{Issuer, License};
use crate::outbox::{Event, emit, emit_with};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::LicenseId;
use crate::platform::money::Amount;
use crate::platform::secrets::Sealed;

/// The license that an order is for, with its ledger.
fn subject(db: &Db<'_>, order: &Order) -> Result<(License, Ledger)> {
    let id =
        order.for_license_id.ok_or_else(|| Error::internal("an order has lost its license"))?;
    Ok((License::load(db, id)?, Ledger::load(db, id)?))
}

/// The order's sale, from `at` or else from the ledger's last entry.
fn sale_on(ledger: &Ledger, order: &Order, quote: &Quote, paid: Amount, at: Time) -> (Time, Sale) {
    let at = ledger.entries().iter().map(|entry| entry.at).fold(at, Time::max);
    (at, ledger.at(at).sale(quote, at, order.order_ref, paid))
}

/// The ledger with that sale in place of what keys have said of it since a restore.
fn restated(
    ledger: &Ledger,
    order: &Order,
    quote: &Quote,
    paid: Amount,
    at: Time,
) -> Option<Restated> {
    let beneath = ledger.beneath_guesses(order.created_at)?;
    let (at, sale) = sale_on(&beneath, order, quote, paid, at);
    let truth = (!beneath.supersedes(quote, at)).then(|| beneath.with(at, sale))?;
    ledger.restated(truth, order.created_at)
}

/// Whether a key has brought back for good what the order bought in a time that a restore lost.
fn is_recovered(
    db: &Db<'_>,
    order: &Order,
    license: &License,
    ledger: &Ledger,
    quote: &Quote,
) -> Result<bool> {
    Ok(ledger.has_recovered(quote, order.created_at)
        || trials::is_recovered_from(db, license, order)?)
}

/// Whether its license is revoked, or `is_barred` holds of its quote. Never so of a purchase.
fn is_refused(
    db: &Db<'_>,
    order: &Order,
    is_barred: impl Fn(&Ledger, &Quote) -> bool,
) -> Result<bool> {
    match Intent::load(db, order.order_ref)? {
        Intent::Purchase { .. } => Ok(false),
        Intent::Renewal { quote } | Intent::Upgrade { quote } => {
            let (license, ledger) = subject(db, order)?;
            Ok(license.status == Status::Revoked
                || (is_barred(&ledger, &quote)
                    && ledger.sold_at(order.order_ref).is_none()
                    && restated(&ledger, order, &quote, quote.due, order.created_at).is_none()
                    && !is_recovered(db, order, &license, &ledger, &quote)?))
        }
    }
}

/// Whether what the order was for has gone to another, or has changed since it was priced.
pub fn is_superseded(db: &Db<'_>, order: &Order) -> Result<bool> {
    if let Some(code_id) = order.code_id.filter(|_| !order.holds_code) {
        let (code, user) = (Code::load(db, code_id)?, order.code_user.as_deref());
        match code_limits::check_unused(db, &code, user, Some(order.order_ref)) {
            Err(error) if error.field.is_none() => return Err(error),
            unused if unused.is_err() || !code.has_use_left() => return Ok(true),
            _ => {}
        }
    }
    is_refused(db, order, |ledger, quote| ledger.supersedes(quote, db.now))
}

/// The operator may give one more use of a code, or one more period of the same tier, but not the
/// same upgrade twice.
pub fn check_acceptable(db: &Db<'_>, order: &Order) -> Result<()> {
    if is_refused(db, order, |ledger, quote| !ledger.fits(quote, db.now))? {
        return Err(Error::conflict(
            "the license has changed since this order was made; refund it",
        ));
    }
    Ok(())
}

pub fn call_for_attention(tx: &Tx<'_>, order: &Order) -> Result<()> {
    emit(tx, Event::InvoiceNeedsAttention, order)?;
    Topic::Attention { order_ref: order.order_ref }.send(tx)
}

pub fn fulfil(
    tx: &Tx<'_>,
    order: &Order,
    detail: Option<Detail>,
    basis: &'static str,
) -> Result<(Order, License)> {
    fulfil_as_of(tx, order, detail, basis, tx.now)
}

/// `at` is in the past for an order that settled in the time which a restore lost.
pub fn fulfil_as_of(
    tx: &Tx<'_>,
    order: &Order,
    detail: Option<Detail>,
    basis: &'static str,
    at: Time,
) -> Result<(Order, License)> {
    let money = Order { status: OrderStatus::Settled, ..order.clone() }.refundable();
    let overpaid_sats = (money - i64::from(order.charged_value)).max(0);
    let license = apply(tx, order, value_of(money, order.charged_value, order.listed_value), at)?;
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
        settled_at: at,
    };
    tx.insert(
        "receipts",
        columns![
            order_ref: order.order_ref,
            receipt: Receipt::sign(body, Issuer::of(tx.app))?,
        ],
    )?;
    let invoice_id = stored::sealed_id(tx, Some(order.order_ref))?;
    tx.update(
        "orders",
        order.order_ref,
        columns![
            detail, overpaid_sats,
            sealed_invoice_id: None::<Sealed>,
            status: OrderStatus::Settled,
            settled_at: at,
            attention: (overpaid_sats > 0).then_some(Attention::Overpaid),
            next_poll_at: None::<Time>,
        ],
    )?;
    let order = Order::load(tx, order.order_ref)?;
    if let Some(code_id) = order.code_id {
        tx.run("UPDATE discount_codes SET used_count = used_count + 1 WHERE id = ?", [code_id])?;
        let mut data = json!(order);
        data["referrer_label"] = json!(Code::load(tx, code_id)?.referrer_label);
        data["final_price_sats"] = json!(order.amount_sats);
        emit_with(tx, Event::CodeRedeemed, &data, invoice_id.as_ref())?;
    }
    if order.provider_customer_id.is_some() {
        tx.run(
            "UPDATE subscriptions SET card_order_ref = ? WHERE license_id = ?",
            (order.order_ref, license.id),
        )?;
    }
    emit(tx, Event::InvoicePaid, &order)?;
    if order.attention.is_some() {
        call_for_attention(tx, &order)?;
    }
    if order.lost.is_some() && basis != lost_orders::BY_KEY {
        healing::flag(tx, &license, "order")?;
    }
    documents::follow_sale(tx, &order, &license)?;
    mail::send_key(tx, &order, &license)?;
    Topic::Sale { order_ref: order.order_ref }.send(tx)?;
    let entry = NewEntry::by_system(Action::OrderSettle)
        .noting("basis", basis)
        .noting("license_id", license.id);
    audit::record(tx, entry.noting("network", order.network).on(order.target()))?;
    if order.for_license_id.is_none() {
        lost_purchases::follow_purchase(tx, &order, license.id)?;
    }
    Ok((order, license))
}

fn apply(tx: &Tx<'_>, order: &Order, paid: Amount, at: Time) -> Result<License> {
    match Intent::load(tx, order.order_ref)? {
        Intent::Purchase { trial_days, trial_only } => {
            let id = LicenseId::of_order(order.order_ref);
            if let Some(recovered) = Select::all().with("id = ?", id).first(tx)? {
                return lost_purchases::attach(tx, order, recovered, paid);
            }
            let (plan, starts_at) = (order.plan(), at + i64::from(trial_days) * DAY);
            let ledger = if trial_only {
                Opening::new(Origin::Trial, plan, at, Some(starts_at)).into_ledger(at)
            } else {
                Sale::purchase(order.order_ref, plan, starts_at, paid).into_ledger(at)
            };
            let draft = stored::Draft {
                product_id: order.product_id,
                order_ref: Some(order.order_ref),
                ledger,
                buyer_email: order.buyer_email.clone(),
                nostr_npub: None,
                note: None,
            };
            Ok(draft.issue_as(tx, id, at)?.license)
        }
        Intent::Renewal { quote } | Intent::Upgrade { quote } => {
            let (license, ledger) = subject(tx, order)?;
            let is_sold = ledger.sold_at(order.order_ref).is_some();
            if !is_sold && let Some(restated) = restated(&ledger, order, &quote, paid, at) {
                return stored::restate(tx, trials::claim(tx, license, order)?, restated);
            }
            if is_sold || is_recovered(tx, order, &license, &ledger, &quote)? {
                return trials::claim(tx, license, order);
            }
            if quote.due == Amount::ZERO {
                ledger.check_room()?;
            }
            let sale = if at < tx.now {
                sale_on(&ledger, order, &quote, paid, at).1
            } else {
                ledger.at(tx.now).sale(&quote, tx.now, order.order_ref, paid)
            };
            let license = trials::claim(tx, license, order)?;
            let license = stored::record(tx, license, ledger, sale)?;
            let adds_period = quote.kind != SaleKind::Updates && quote.term == Term::Following;
            if adds_period && quote.plan.terms.is_recurring {
                subscriptions::announce(tx, license.id, Event::SubscriptionRenewed)?;
            }
            Ok(license)
        }
    }
}
