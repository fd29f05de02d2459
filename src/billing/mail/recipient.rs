//! Where mail about an order goes, and whether it may lead to the order's money.

use crate::access::Actor;
use crate::billing::orders::Order;
use crate::licensing::License;
use crate::platform::app::{Db, Tx};
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::input::Email;

pub struct Recipient {
    pub address: Email,
    /// Whether the payer gave it or the master set it. No other may get a refund's claim link, or
    /// the signed receipt that leads to it.
    pub is_payers: bool,
}

impl Recipient {
    pub fn of(db: &Db<'_>, order: &Order) -> Result<Option<Self>> {
        let Some(id) = order.license_id.or(order.for_license_id) else {
            return Ok(order.buyer_email.clone().map(|address| Self { address, is_payers: true }));
        };
        let sql = "SELECT (SELECT is_by_master FROM address_changes WHERE license_id = ?)";
        let changed_by_master: Option<bool> = db.value(sql, [id])?;
        let is_first_sale = order.is_first_sale(db)?;
        Ok(License::load(db, id)?.buyer_email.map(|address| Self {
            // Anyone who has a renewal link can pay a renewal.
            is_payers: is_first_sale
                && changed_by_master.unwrap_or(order.buyer_email.as_ref() == Some(&address)),
            address,
        }))
    }
}

pub fn note_address_change(tx: &Tx<'_>, before: &License, by: &Actor) -> Result<()> {
    // Mail that an older release queued is written already, and cannot follow the address.
    let sql = "UPDATE mails SET status = 'failed', next_attempt_at = NULL, sealed_letter = NULL,
                   last_error = 'it was written for an address that has been corrected since'
               WHERE recipient = ? AND sealed_letter IS NOT NULL";
    tx.run(sql, [&before.buyer_email])?;
    tx.run("UPDATE licenses SET address_changed_at = ? WHERE id = ?", (tx.now, before.id))?;
    tx.run("REPLACE INTO address_changes VALUES (?, ?)", (before.id, by.is_master())).map(drop)
}
