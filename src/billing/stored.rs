//! Ledgers in the database, and the rows that store their result: the license and its subscription.

use rusqlite::Connection;
use serde::Serialize;

use super::ledger::{Change, Entry, Ledger, Restated, Rights, Sale, SaleKind};
use super::subscriptions::{self, Subscription};
use crate::licensing::licenses::{IssuedLicense, Status};
use crate::licensing::{License, Validity};
use crate::outbox::{Event, emit, emit_with};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, json_column};
use crate::platform::error::{Error, Result};
use crate::platform::id::{LicenseId, OrderRef, ProductId};
use crate::platform::input::{Email, Npub, Prose, Slug};
use crate::platform::secrets::Sealed;

/// Each change goes through all entries before it, so those that cost a buyer nothing are limited.
const MAX_FREE_ENTRIES: usize = 2000;

json_column!(Change);

impl Ledger {
    pub fn load(db: &Connection, id: LicenseId) -> Result<Self> {
        let sql = "SELECT at, change FROM ledger WHERE license_id = ? ORDER BY position";
        let entries =
            db.rows(sql, [id], |row| Ok(Entry { at: row.get(0)?, change: row.get(1)? }))?;
        Self::new(entries)
            .ok_or_else(|| Error::internal(format_args!("license {id} has no ledger")))
    }

    /// Writes the entries from `first` on.
    pub(super) fn insert(
        &self,
        db: &Connection,
        license_id: LicenseId,
        first: usize,
    ) -> Result<()> {
        let entries = self.entries();
        for (position, Entry { at, change }) in (0_i64..).zip(entries).skip(first) {
            db.insert("ledger", columns![license_id, position, at, change])?;
        }
        if entries.len() > 1 {
            for plan in [&entries[0]].into_iter().chain(&entries[first..]).filter_map(Entry::plan) {
                let sql = "INSERT OR IGNORE INTO ledger_policies VALUES (?)";
                db.run(sql, [plan.policy_id])?;
            }
        }
        Ok(())
    }

    pub(super) fn check_room(&self) -> Result<()> {
        if self.entries().len() >= MAX_FREE_ENTRIES {
            return Err(Error::conflict(format_args!(
                "this license has changed {MAX_FREE_ENTRIES} times, and takes no more changes \
                 that are free; ask the seller"
            )));
        }
        Ok(())
    }
}

impl Rights {
    pub(super) fn of(license: &License) -> Self {
        Self {
            policy_id: license.policy_id,
            expires_at: license.expires_at,
            updates_until: license.updates_until,
            max_machines: license.max_machines,
            entitlements: license.entitlements.clone(),
            is_trial: license.is_trial,
            grace_seconds: license.grace_seconds,
            lease_seconds: license.lease_seconds,
            seat_timeout_seconds: license.seat_timeout_seconds,
        }
    }

    fn put_on(self, license: License) -> License {
        let validity = Validity {
            expires_at: self.expires_at,
            updates_until: self.updates_until,
            max_machines: self.max_machines,
            entitlements: self.entitlements,
            is_trial: self.is_trial,
            grace_seconds: self.grace_seconds,
            lease_seconds: self.lease_seconds,
            seat_timeout_seconds: self.seat_timeout_seconds,
            ..license.validity
        };
        License { policy_id: self.policy_id, validity, ..license }
    }
}

/// A license that has been decided on, whether given or paid for.
pub struct Draft {
    pub product_id: ProductId,
    pub order_ref: Option<OrderRef>,
    pub ledger: Ledger,
    pub buyer_email: Option<Email>,
    pub nostr_npub: Option<Npub>,
    pub note: Option<Prose>,
}

impl Draft {
    /// Announces nothing, as for an import.
    pub fn insert(
        &self,
        tx: &Tx<'_>,
        id: LicenseId,
        status: Status,
        issued_at: Time,
    ) -> Result<()> {
        let state = self.ledger.at(tx.now);
        let rights = state.rights();
        tx.insert(
            "licenses",
            columns![rights =>
                policy_id, expires_at, updates_until, max_machines, entitlements, is_trial,
                grace_seconds, lease_seconds, seat_timeout_seconds,
                id: id,
                status: status,
                issued_at: issued_at,
                product_id: self.product_id,
                order_ref: self.order_ref,
                buyer_email: self.buyer_email,
                nostr_npub: self.nostr_npub,
                note: self.note,
            ],
        )?;
        self.ledger.insert(tx, id, 0)?;
        if state.is_subscription() {
            subscriptions::start(tx, &License::load(tx, id)?, &state.plan)?;
        }
        Ok(())
    }

    pub fn issue(&self, tx: &Tx<'_>) -> Result<IssuedLicense> {
        self.issue_as(tx, LicenseId::at(tx.now), tx.now)
    }

    pub fn issue_as(&self, tx: &Tx<'_>, id: LicenseId, issued_at: Time) -> Result<IssuedLicense> {
        self.insert(tx, id, Status::Active, issued_at)?;
        let license = License::load(tx, id)?;
        emit_with(tx, Event::LicenseIssued, &license, sealed_id(tx, self.order_ref)?.as_ref())?;
        license.with_new_key(tx)
    }
}

/// The order's `invoice_id`. It is kept until the order settles, under the original's names only.
pub(super) fn sealed_id(db: &Db<'_>, order_ref: Option<OrderRef>) -> Result<Option<Sealed>> {
    let sql = "SELECT (SELECT sealed_invoice_id FROM orders WHERE id = ?)";
    order_ref.map_or(Ok(None), |order_ref| db.value(sql, [order_ref]))
}

#[derive(Serialize)]
struct TierChanged<'a> {
    #[serde(flatten)]
    license: &'a License,
    previous_policy_slug: Option<Slug>,
}

/// Adds an entry, and stores what follows from it.
pub fn record(
    tx: &Tx<'_>,
    license: License,
    mut ledger: Ledger,
    change: impl Into<Change>,
) -> Result<License> {
    let change = change.into();
    let is_move = matches!(change, Change::Sale(Sale { kind: SaleKind::TierChange, .. }));
    ledger.push(tx.now, change);
    ledger.insert(tx, license.id, ledger.entries().len() - 1)?;
    store(tx, license, &ledger, is_move)
}

/// Writes a ledger anew from its first guess on.
pub fn restate(tx: &Tx<'_>, license: License, restated: Restated) -> Result<License> {
    let Restated { first, ledger } = restated;
    // The guess goes last, since it is what lets the others go.
    for from in [first + 1, first] {
        tx.run("DELETE FROM ledger WHERE license_id = ? AND position >= ?", (license.id, from))?;
    }
    ledger.insert(tx, license.id, first)?;
    refresh(tx, license, &ledger)
}

/// Brings the rows in line with the ledger and the time. Whatever else the caller has changed in
/// `license` is saved too.
pub fn refresh(tx: &Tx<'_>, license: License, ledger: &Ledger) -> Result<License> {
    store(tx, license, ledger, false)
}

fn store(tx: &Tx<'_>, license: License, ledger: &Ledger, is_move: bool) -> Result<License> {
    let (before, state) = (License::load(tx, license.id)?, ledger.at(tx.now));
    let mut license = state.rights().put_on(license);
    if license != before {
        license = license.save(tx)?;
    }
    if is_move || license.policy_id != before.policy_id {
        let changed = TierChanged { license: &license, previous_policy_slug: before.policy_slug };
        emit(tx, Event::LicenseTierChanged, &changed)?;
    } else if license != before {
        emit(tx, Event::LicenseUpdated, &license)?;
    }
    if ledger.is_void() && license.status != Status::Revoked {
        license = license.set_status(tx, Status::Revoked, Some("Refunded"))?;
    }
    subscriptions::follow(tx, &license, &state).map(|()| license)
}

/// The next licenses in the order of their ids.
pub(super) fn licenses_after(db: &Connection, id: &str, count: i64) -> Result<Vec<License>> {
    Select::all().with("id > ?", id).order_by("id").slice(db, count, 0)
}

/// Of some licenses after `id`: each one's id, and whether its rows are what its ledger says.
pub fn check_after(db: &Db<'_>, id: &str) -> Result<Vec<(LicenseId, bool)>> {
    let check = |license: &License| {
        let subscription = Subscription::of(db, license.id)?;
        let Ok(ledger) = Ledger::load(db, license.id) else { return Ok((license.id, false)) };
        // The rows say how far time has come, since a downgrade that is due waits for the daemon.
        let switch_at = subscription.as_ref().and_then(|it| it.switch_at);
        let state = ledger.at(switch_at.map_or(Time::END, |at| at - 1));
        let agrees = state.rights() == Rights::of(license)
            && (!ledger.is_void() || license.status == Status::Revoked)
            && (!state.is_subscription() || subscription.is_some_and(|it| it.agrees_with(&state)));
        Ok((license.id, agrees))
    };
    licenses_after(db, id, 1000)?.iter().map(check).collect()
}
