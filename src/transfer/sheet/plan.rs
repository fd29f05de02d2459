//! Going through a staged file, license by license. A preview and an import take the same walk.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use super::cells::Life;
use super::columns::Layout;
use super::differences::Comparison;
use super::placing::{self, Placed, Placement};
use super::renewals::Stated;
use super::report::{MAX_DIFFERENCES_LISTED, Report, SAMPLE_ROWS, Sample, Skip};
use super::staging::{Staged, StagedRow};
use super::{ImportOptions, Progress};
use crate::access::Actor;
use crate::billing::healing;
use crate::billing::ledger::{Ledger, Opening, Origin};
use crate::billing::stored::{self, Draft};
use crate::licensing::licenses::Status;
use crate::licensing::{License, cache};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, ProductId};
use crate::platform::input::set;

pub struct Planned<'a> {
    pub stated: Stated,
    pub place: &'a Placement,
    pub status: Status,
    issued_at: Time,
    pub expires_at: Option<Time>,
    /// Whether that is the file's word, and not its tier's duration.
    pub states_end: bool,
    /// The file calls it expired, and gives no end by which it would be.
    pub is_cut_short: bool,
}

impl<'a> Planned<'a> {
    fn new(stated: Stated, place: &'a Placement, now: Time) -> Self {
        let (issued_at, terms) = (stated.issued_at().unwrap_or(now), &place.plan.terms);
        let term_end = terms.expiry_from(stated.renewed_at().unwrap_or(issued_at));
        let is_renewed = stated.renewed_at().is_some() && term_end.is_some();
        let end = stated.end().unwrap_or(term_end);
        // Or the tier's grace would bring it back.
        let lapsed_by = now - i64::from(terms.grace_seconds);
        let is_cut_short =
            stated.life() == Some(Life::Expired) && end.is_none_or(|it| it > lapsed_by);
        Self {
            status: match stated.life() {
                Some(Life::Suspended) => Status::Suspended,
                Some(Life::Revoked) => Status::Revoked,
                _ => Status::Active,
            },
            expires_at: if is_cut_short { Some(lapsed_by) } else { end },
            states_end: is_cut_short || is_renewed || stated.end().is_some(),
            is_cut_short,
            issued_at,
            place,
            stated,
        }
    }

    fn count(&self, report: &mut Report, now: Time) {
        let (place, entry) = (self.place, &self.stated.newest);
        let grace = i64::from(place.plan.terms.grace_seconds);
        let is_expired = self.expires_at.is_some_and(|end| end + grace <= now);
        report.new_licenses += 1;
        *match self.status {
            Status::Active if is_expired => &mut report.expired,
            Status::Active => &mut report.valid,
            Status::Suspended | Status::Revoked => &mut report.stopped,
        } += 1;
        if report.sample.len() < SAMPLE_ROWS {
            report.sample.push(Sample {
                buyer_email: entry.email.clone(),
                product_slug: place.product.slug.clone(),
                policy_slug: place.tier.as_ref().map(|tier| tier.slug.clone()),
                status: self.status,
                is_expired,
                issued_at: self.issued_at,
                expires_at: self.expires_at,
                max_machines: entry.seats.unwrap_or(place.plan.terms.max_machines),
                note: entry.note.clone(),
            });
        }
    }

    pub fn is_called_expired(&self) -> bool {
        self.is_cut_short && self.stated.end().is_none()
    }

    fn ledger(&self, now: Time) -> Ledger {
        let (entry, plan) = (&self.stated.newest, self.place.plan.clone());
        let opening = Opening::new(Origin::Import, plan, self.issued_at, self.expires_at)
            .overriding(|rights| {
                set(&mut rights.max_machines, entry.seats);
                rights.renew_updates(&self.place.plan.terms, self.issued_at);
            });
        let opening = match entry.paid_value {
            Some(value) => Opening { value, ..opening },
            None => opening.at_list_price(now),
        };
        opening.into_ledger(now)
    }

    fn insert(self, tx: &Tx<'_>, id: LicenseId, layout: &Layout, import_number: i64) -> Result<()> {
        let (is_called_expired, ledger) = (self.is_called_expired(), self.ledger(tx.now));
        let entry = self.stated.newest;
        let draft = Draft {
            product_id: self.place.product.id,
            order_ref: None,
            ledger,
            buyer_email: entry.email,
            nostr_npub: None,
            note: entry.note,
        };
        draft.insert(tx, id, self.status, self.issued_at)?;
        tx.insert(
            "imported_keys",
            columns![
                import_number, is_called_expired,
                is_cut_short: self.is_cut_short,
                license_id: id,
                imported_at: tx.now,
                key_hash: self.stated.key_hash,
                suspending_fields: (self.status == Status::Suspended).then(|| layout.stopping()),
            ],
        )
    }
}

pub struct Walk<'a> {
    pub db: &'a Db<'a>,
    pub actor: &'a Actor,
    pub staged: &'a Staged,
    pub options: &'a ImportOptions,
    pub progress: &'a Progress,
    /// With the import's number. `None` only looks.
    pub writing: Option<(&'a Tx<'a>, i64)>,
}

#[derive(Default)]
pub struct Findings {
    pub report: Report,
    /// Those that it has licenses of.
    pub products: BTreeSet<ProductId>,
}

impl Walk<'_> {
    pub fn run(&self) -> Result<Findings> {
        let Self { db, actor, staged, options, .. } = *self;
        let (places, matches) = placing::place(db, actor, options, &staged.places)?;
        let report = Report { matches, ..staged.report.clone() };
        let (mut found, mut open) =
            (Findings { report, ..Findings::default() }, None::<(usize, Stated)>);
        self.progress.begin(staged.keys, self.writing.is_some());
        staged.each(self.writing.is_some(), |row| {
            if let Some((_, whole)) = open.take_if(|(first_line, _)| *first_line != row.first_line)
            {
                self.take(whole, &places, &mut found)?;
            }
            open = self.join(open.take(), row, &mut found.report);
            Ok(())
        })?;
        open.map(|(_, whole)| self.take(whole, &places, &mut found)).transpose()?;
        Ok(found)
    }

    /// Adds a row to those of its key so far, which come with their first line.
    fn join(
        &self,
        open: Option<(usize, Stated)>,
        row: StagedRow,
        report: &mut Report,
    ) -> Option<(usize, Stated)> {
        let (first_line, line) = (row.first_line, row.line);
        let lists_charges = self.staged.layout.shop.is_some_and(|shop| shop.lists_charges);
        let product = |it: &Stated| it.place.map(|at| report.matches[at].product.clone());
        let (problem, open) = match (open, Stated::of(row, self.staged.date_order)) {
            (open, Err(problem)) => (problem, open),
            (None, Ok(next)) => return Some((first_line, next)),
            (Some((_, all)), Ok(next))
                if product(&all) == product(&next)
                    && (lists_charges || all.is_renewed_by(&next)) =>
            {
                report.renewal_rows += 1;
                return Some((first_line, all.join(next, lists_charges)));
            }
            (open, Ok(_)) => (format!("has the same key as line {first_line}"), open),
        };
        report.refuse(line, problem);
        open
    }

    fn take(&self, stated: Stated, places: &[Placed], found: &mut Findings) -> Result<()> {
        let (db, actor, report) = (self.db, self.actor, &mut found.report);
        let layout = &self.staged.layout;
        self.progress.done.fetch_add(1, Relaxed);
        let sql = "SELECT (SELECT license_id FROM imported_keys WHERE key_hash = ?)";
        let (known, line): (Option<LicenseId>, _) =
            (db.value(sql, [stated.key_hash])?, stated.line);
        let planned = match stated.place.map(|at| &places[at]) {
            Some(Placed::At(place)) => Some(Planned::new(stated, place, db.now)),
            Some(Placed::Unknown(problem)) => {
                report.refuse(line, problem.clone());
                return Ok(());
            }
            Some(Placed::LeftOut) => {
                report.skip(Skip::LeftOut);
                return Ok(());
            }
            None => None,
        };
        found.products.extend(planned.as_ref().map(|it| it.place.product.id));
        match (known, planned) {
            (None, None) => report.skip(Skip::Unsold),
            (None, Some(planned)) => {
                planned.count(report, db.now);
                self.add(
                    self.staged.ids.of(planned.place.product.id, &planned.stated.key_hash),
                    planned,
                )?;
            }
            (Some(id), planned) => {
                report.already_here += 1;
                let Some(mut comparison) = Comparison::of(db, actor, layout, id, line)? else {
                    return Ok(());
                };
                match &planned {
                    Some(planned) => comparison.with_all(db, actor, planned)?,
                    // Stock that an earlier import took for sold.
                    None => comparison.with_status(Status::Suspended),
                }
                self.settle(comparison, report)?;
            }
        }
        Ok(())
    }

    fn add(&self, id: LicenseId, planned: Planned<'_>) -> Result<()> {
        let Some((tx, number)) = self.writing else { return Ok(()) };
        let (actor, layout) = (self.actor, &self.staged.layout);
        if !tx.value::<bool>("SELECT EXISTS (SELECT 1 FROM licenses WHERE id = ?)", [id])? {
            return planned.insert(tx, id, layout, number);
        }
        // A restore lost it, and its signed key or a lost order has brought it back.
        let key_hash = planned.stated.key_hash;
        tx.insert("imported_keys", columns![key_hash, license_id: id])?;
        let (mut license, ledger) = (License::load(tx, id)?, Ledger::load(tx, id)?);
        if ledger.certain(Time::EPOCH).is_empty()
            && let Some(restated) = ledger.restated(planned.ledger(tx.now), Time::EPOCH)
        {
            if !healing::is_address_newer(tx, id, Time::EPOCH)? {
                license.buyer_email = license.buyer_email.or(planned.stated.newest.email.clone());
            }
            stored::restate(tx, license, restated)?;
        }
        let healed = Comparison::of(tx, actor, layout, id, planned.stated.line)?;
        let Some(mut comparison) = healed else { return Ok(()) };
        comparison.with_all(tx, actor, &planned)?;
        cache::outdate_everywhere(tx)?;
        comparison.apply(tx, actor)
    }

    fn settle(&self, comparison: Comparison<'_>, report: &mut Report) -> Result<()> {
        let room = MAX_DIFFERENCES_LISTED - report.differences.len();
        report.differences.extend(comparison.differences.iter().take(room).cloned());
        report.differing += usize::from(!comparison.differences.is_empty());
        report.changeable += usize::from(comparison.is_changeable());
        match self.writing {
            Some((tx, _)) if self.options.applies_changes() && comparison.is_changeable() => {
                comparison.apply(tx, self.actor)
            }
            _ => Ok(()),
        }
    }
}
