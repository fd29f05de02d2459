//! Joining a lost license, its purchase and its later orders, whichever is found first.

use super::lost_orders::{Lost, needs_seller};
use super::pasts::is_address_newer;
use crate::billing::ledger::{Grant, KeyTerms, Ledger, Rights, Sale};
use crate::billing::orders::fulfilment::fulfil;
use crate::billing::orders::{Attention, Order};
use crate::billing::stored;
use crate::licensing::License;
use crate::licensing::issuer::reach;
use crate::platform::app::Tx;
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;
use crate::platform::money::Amount;

/// A key that is days younger than its purchase has replaced the one which the order gave.
pub fn withhold_replacement(tx: &Tx<'_>, order: &Order, key_issued_at: Time) -> Result<()> {
    let yields_key = order.yields_key && key_issued_at < order.expires_at + DAY;
    tx.update("orders", order.order_ref, columns![yields_key])
}

/// Gives a purchase the license that was recovered from its key before the order was found.
pub fn attach(tx: &Tx<'_>, order: &Order, mut license: License, paid: Amount) -> Result<License> {
    tx.update("licenses", license.id, columns![order => order_ref, network])?;
    (license.order_ref, license.network) = (Some(order.order_ref), order.network);
    if !is_address_newer(tx, license.id, order.created_at)? {
        license.buyer_email = license.buyer_email.or(order.buyer_email.clone());
    }
    withhold_replacement(
        tx,
        order,
        license.key_replaced_at.map_or(license.issued_at, |_| Time::END),
    )?;
    let ledger = Ledger::load(tx, license.id)?;
    let sale = Sale::purchase(order.order_ref, order.plan(), license.issued_at, paid);
    let is_placed = order.lost != Some(Lost::Unplaced);
    if (is_placed && ledger.certain(order.created_at).is_empty())
        && let Some(restated) =
            ledger.restated(sale.clone().into_ledger(license.issued_at), order.created_at)
    {
        return stored::restate(tx, license, restated);
    }
    if !is_placed || ledger.entries().iter().any(|it| it.sale().is_some()) {
        return stored::refresh(tx, license, &ledger);
    }
    let key = KeyTerms::of(ledger.at(tx.now).rights());
    let (first, mut ledger) = (ledger.entries().len(), ledger.with(tx.now, sale));
    let state = ledger.at(tx.now);
    let edit = state
        .edit_to(&key.put_on(&Rights { max_machines: order.terms.max_machines, ..state.rights() }));
    if !edit.is_empty() {
        ledger.push(tx.now, Grant::Edit(edit));
    }
    ledger.insert(tx, license.id, first)?;
    stored::refresh(tx, license, &ledger)
}

/// After a purchase has made its license. If it did so once before, in a lost time, the key from
/// then works again, and the renewals and upgrades from then follow.
pub fn follow_purchase(tx: &Tx<'_>, purchase: &Order, license_id: LicenseId) -> Result<()> {
    admit_lost_signers(tx, purchase.created_at, license_id)?;
    settle_stranded(tx, license_id)
}

/// Those that may have signed for the license in a lost time, from `since` on.
pub(super) fn admit_lost_signers(tx: &Tx<'_>, since: Time, license_id: LicenseId) -> Result<()> {
    let sql = "SELECT signer FROM restores WHERE lost_until >= ?";
    let signers = tx.rows(sql, [since], |row| row.get(0))?;
    signers.iter().try_for_each(|signer| reach::admit(tx, signer, license_id))
}

/// The lost renewals and upgrades that have waited for their license.
pub fn settle_stranded(tx: &Tx<'_>, license_id: LicenseId) -> Result<()> {
    let stranded = Select::<Order>::all().with("lost_license_id = ?", license_id);
    for order in
        stranded.with("lost = ?", Lost::Unplaced).order_by("created_at, rowid").fetch(tx)?
    {
        let (lost, lost_license_id) = (Lost::Noted, None::<LicenseId>);
        tx.update(
            "orders",
            order.order_ref,
            columns![lost, lost_license_id, for_license_id: license_id],
        )?;
        let order = Order::load(tx, order.order_ref)?;
        if order.attention == Some(Attention::Lost)
            && order.refunded_sats == 0
            && !needs_seller(tx, &order)?
        {
            fulfil(tx, &order, None, "paid")?;
        }
    }
    Ok(())
}
