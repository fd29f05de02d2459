//! A key that we have already: how the file differs, and what of that may be applied. Nothing that
//! has happened here is undone.

use super::cells::Life;
use super::columns::{Field, Fields, Layout};
use super::plan::Planned;
use super::report::Difference;
use crate::access::{Actor, Scope};
use crate::billing::ledger::{Ledger, Reimport};
use crate::billing::{healing, mail, stored};
use crate::catalog::Tier;
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::LicenseId;
use crate::platform::input::Email;

const CHANGED_HERE: &str = "it has been changed here";
const SAYS_LESS: &str = "the file lacks a column of the one that stopped it";
const FINAL: &str = "it is revoked here, which is final";

/// `is_ours` if it was set here, and not by an import.
fn status_obstacle(
    held: Status,
    is_ours: bool,
    has_sale: bool,
    wanted: Status,
) -> Option<&'static str> {
    match (held, wanted) {
        (Status::Revoked, _) => Some(FINAL),
        _ if has_sale => Some("its buyer has paid here since"),
        (Status::Suspended, Status::Revoked) => None,
        _ => is_ours.then_some(CHANGED_HERE),
    }
}

pub struct Comparison<'a> {
    license: License,
    ledger: Ledger,
    layout: &'a Layout,
    line: usize,
    suspending_fields: Option<Fields>,
    is_called_expired: bool,
    is_cut_short: bool,
    pub differences: Vec<Difference>,
    /// What may be applied.
    status: Option<Status>,
    address: Option<&'a Email>,
    terms: Reimport,
}

impl<'a> Comparison<'a> {
    /// `None` for a license that the caller may not see.
    pub fn of(
        db: &Db<'_>,
        actor: &Actor,
        layout: &'a Layout,
        id: LicenseId,
        line: usize,
    ) -> Result<Option<Self>> {
        let Some(license) = License::visible(actor).with("id = ?", id).first(db)? else {
            return Ok(None);
        };
        let sql = "SELECT suspending_fields, is_called_expired, is_cut_short FROM imported_keys
                   WHERE license_id = ?";
        let (suspending_fields, is_called_expired, is_cut_short) =
            db.rows(sql, [id], |row| row.try_into())?.pop().unwrap_or_default();
        Ok(Some(Self {
            license,
            ledger: Ledger::load(db, id)?,
            layout,
            line,
            suspending_fields,
            is_called_expired,
            is_cut_short,
            differences: Vec::new(),
            status: None,
            address: None,
            terms: Reimport::default(),
        }))
    }

    /// Returns whether it may be applied.
    fn note(
        &mut self,
        field: Field,
        [here, in_file]: [String; 2],
        obstacle: Option<&'static str>,
    ) -> bool {
        let (line, license_id) = (self.line, self.license.id);
        let kept_because = (self.license.status == Status::Revoked).then_some(FINAL).or(obstacle);
        self.differences.push(Difference { line, license_id, field, here, in_file, kept_because });
        kept_because.is_none()
    }

    pub fn with_status(&mut self, wanted: Status) {
        let (held, is_ours) = (self.license.status, self.license.status_changed_at.is_some());
        // Imports knew no other field before they noted them.
        let needed = self.suspending_fields.as_ref().map_or(&[Field::Status][..], |it| &it.0);
        let says_less = wanted == Status::Active && !needed.iter().all(|it| self.layout.has(*it));
        let obstacle = status_obstacle(held, is_ours, self.ledger.has_sale(), wanted)
            .or(says_less.then_some(SAYS_LESS));
        if wanted != held
            && self.note(Field::Status, [held, wanted].map(|it| it.to_string()), obstacle)
        {
            self.status = Some(wanted);
        }
    }

    pub fn with_all(&mut self, db: &Db<'_>, actor: &Actor, planned: &'a Planned<'_>) -> Result<()> {
        let product = &planned.place.product;
        if product.id != self.license.product_id {
            let slugs = [&self.license.product_slug, &product.slug].map(ToString::to_string);
            self.note(Field::Product, slugs, Some("a license cannot change its product"));
            return Ok(());
        }
        if planned.stated.life().is_some() {
            self.with_status(planned.status);
        }
        self.with_terms(db, planned)?;
        let (held, wanted) = (self.license.buyer_email.clone(), &planned.stated.newest.email);
        if let Some(wanted) = wanted.as_ref().filter(|it| held.as_ref() != Some(it)) {
            let obstacle = if !actor.has(Scope::LicensesReissue) {
                Some("changing an address needs the scope licenses:reissue")
            } else if (held.is_none()
                && healing::is_address_newer(db, self.license.id, Time::EPOCH)?)
                || self.license.key_replaced_at.is_some()
                || self.was(db, "license.reassign")?
            {
                Some("the address has been changed or erased here")
            } else {
                None
            };
            let both = [held.as_deref().unwrap_or("none").into(), wanted.to_string()];
            self.address = self.note(Field::Email, both, obstacle).then_some(wanted);
        }
        Ok(())
    }

    fn was(&self, db: &Db<'_>, action: &str) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM audit_log WHERE target_id = ? AND +action = ?)";
        db.value(sql, (self.license.id, action))
    }

    /// Whether the license has its tier's duration, and the file names another tier.
    fn ends_by_another_tier(&self, planned: &Planned<'_>, now: Time) -> bool {
        let (own, place) = (self.ledger.at(now).plan, planned.place);
        place.is_tier_named
            && place.plan.policy_id != own.policy_id
            && self.license.expires_at == own.terms.expiry_from(self.license.issued_at)
    }

    /// Never is [`Time::END`].
    fn stated_end(&self, planned: &Planned<'_>, now: Time) -> Option<Time> {
        let is_active =
            self.layout.has(Field::Status) && planned.stated.life() == Some(Life::Active);
        let end = match planned.states_end {
            // One that is merely called expired has no end to compare.
            true if planned.is_cut_short && self.license.is_expired(now) => return None,
            true => planned.expires_at,
            false
                if (self.is_called_expired && is_active)
                    || self.ends_by_another_tier(planned, now) =>
            {
                planned.place.plan.terms.expiry_from(self.license.issued_at)
            }
            false => return None,
        };
        Some(end.unwrap_or(Time::END))
    }

    fn with_terms(&mut self, db: &Db<'_>, planned: &Planned<'_>) -> Result<()> {
        let (held, place) = (self.ledger.at(db.now).rights(), planned.place);
        let wanted = Reimport {
            plan: (place.is_tier_named && place.plan.policy_id != held.policy_id)
                .then(|| place.plan.clone()),
            end: (self.stated_end(planned, db.now))
                .filter(|end| *end != held.expires_at.unwrap_or(Time::END)),
            seats: planned.stated.newest.seats.filter(|seats| *seats != held.max_machines),
        };
        if wanted.is_empty() {
            return Ok(());
        }
        // What was edited before there were ledgers is part of the first entry.
        let is_opaque = self.ledger.entries().len() == 1
            && (self.was(db, "license.update")? || self.was(db, "license.change_tier")?)
            && db.value(
                "SELECT import_number IS NULL FROM imported_keys WHERE license_id = ?",
                [self.license.id],
            )?;
        let mut allowed =
            if is_opaque { Reimport::default() } else { self.ledger.allowed_of(db.now, &wanted) };
        let obstacle = |is_allowed: bool| (!is_allowed).then_some(CHANGED_HERE);
        if wanted.plan.is_some() {
            let own = Tier::load(db, held.policy_id)?;
            let slugs =
                [&own, &place.tier].map(|it| it.as_ref().map_or("none", |it| &it.slug).into());
            self.note(Field::Tier, slugs, obstacle(allowed.plan.is_some()));
        }
        if wanted.end.is_some() {
            let says_less = self.is_cut_short && planned.stated.life().is_none();
            let obstacle = obstacle(allowed.end.is_some()).or(says_less.then_some(SAYS_LESS));
            allowed.end.take_if(|_| says_less);
            let ends = [held.expires_at, wanted.end.filter(|end| *end != Time::END)];
            let ends = ends.map(|end| end.map_or("never".into(), |end| end.to_string()));
            self.note(Field::ExpiresAt, ends, obstacle);
        }
        if let Some(seats) = wanted.seats {
            let both = [held.max_machines, seats].map(|it| it.to_string());
            self.note(Field::Seats, both, obstacle(allowed.seats.is_some()));
        }
        // A new tier must not bring its own seats where this file or an earlier one has others.
        let usual = self.ledger.at(db.now).plan.terms.max_machines;
        let stated =
            planned.stated.newest.seats.or(Some(held.max_machines).filter(|it| *it != usual));
        let seats = stated.filter(|_| allowed.plan.is_some()).or(allowed.seats);
        if allowed.end.is_some() {
            self.is_called_expired = planned.is_called_expired();
            self.is_cut_short = planned.is_cut_short;
        }
        self.terms = Reimport { seats, ..allowed };
        Ok(())
    }

    pub fn is_changeable(&self) -> bool {
        self.differences.iter().any(|it| it.kept_because.is_none())
    }

    pub fn apply(self, tx: &Tx<'_>, actor: &Actor) -> Result<()> {
        let Self { mut license, ledger, .. } = self;
        if let Some(address) = self.address {
            mail::note_address_change(tx, &license, actor)?;
            license.buyer_email = Some(address.clone());
        }
        license = if self.terms.is_empty() {
            stored::refresh(tx, license, &ledger)?
        } else {
            let grant = ledger.reimported(tx.now, self.terms);
            stored::record(tx, license, ledger, grant)?
        };
        if let Some(status) = self.status {
            license.set_status(tx, status, Some("As an import says"))?;
            // That time is how a later import knows a decision that was made here.
            let status_changed_at = license.status_changed_at;
            tx.update("licenses", license.id, columns![status_changed_at])?;
        }
        let fields = self.status.map(|_| self.layout.stopping()).or(self.suspending_fields);
        let sql = "UPDATE imported_keys
                   SET import_number = 0, suspending_fields = ?, is_called_expired = ?,
                       is_cut_short = ?
                   WHERE license_id = ?";
        tx.run(sql, (fields, self.is_called_expired, self.is_cut_short, license.id)).map(drop)
    }
}
