//! Believing a key that says more than the database does.

use std::time::Duration;

use super::lost_orders::{BY_KEY, Lost};
use super::{HEALS, Restore, flag, search};
use crate::billing::ledger::{Edit, Grant, KeyTerms, Ledger, Opening, Origin, Recovery};
use crate::billing::orders::assessment::assess;
use crate::billing::orders::fulfilment::fulfil_as_of;
use crate::billing::orders::settlement::{read_invoice, settle};
use crate::billing::orders::{Order, OrderStatus};
use crate::billing::stored::{self, Draft};
use crate::catalog::{Entitlements, Plan, Product, Terms, Tier};
use crate::licensing::issuer::{SignerKey, reach};
use crate::licensing::licenses::Status;
use crate::licensing::{Issuer, License};
use crate::platform::app::{App, Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::input::{Seats, field};
use crate::platform::license_key::{Payload, Unchecked};
use crate::platform::secrets::Secret;

/// How long an app waits while the providers are asked what was paid.
const PATIENCE: Duration = Duration::from_secs(3);

/// A key with our signature, from a signing key that heals.
#[derive(Clone)]
struct Key {
    payload: Payload,
    terms: KeyTerms,
    signer: SignerKey,
    /// Newest first.
    restores: Vec<Restore>,
}

enum Need {
    /// With the time that it was lost in.
    License(Restore),
    Mending(Box<License>, Mending),
}

/// What a key changes about a license that is there.
#[derive(Default, PartialEq)]
struct Mending {
    /// The time of the license's newest key, if it has had another.
    replaced_at: Option<Time>,
    /// The signing key has stopped since, and so does not open the license yet.
    admits_signer: bool,
    edit: Option<Edit>,
}

/// Call it before a key is looked up. It does nothing, unless the key holds what a restore lost.
pub async fn heal(app: App, key: Secret) -> Result<()> {
    let needy = app.look_up(move |db| match Key::read(db, &key)? {
        Some(key) if key.need(db)?.is_some() => Ok(Some(key)),
        _ => Ok(None),
    });
    let Some(key) = needy.await? else { return Ok(()) };
    // An order says more than a key, but nobody is locked out for want of it.
    if let Ok(Err(error)) = tokio::time::timeout(PATIENCE, ask_providers(&app, &key)).await {
        tracing::warn!(%error, "cannot ask what was paid for a key that a restore lost");
    }
    app.write(move |tx| {
        // The healing may have been ended meanwhile.
        let key = Key { restores: Restore::healed_by(tx, &key.signer)?, ..key };
        match key.need(tx)? {
            Some(Need::License(restore)) => key.make_license(tx, restore),
            Some(Need::Mending(license, mending)) => key.mend(tx, *license, mending),
            None => Ok(()),
        }
    })
    .await
}

/// Settles the license's renewals and upgrades. Its purchase waits for the key's own time.
async fn ask_providers(app: &App, key: &Key) -> Result<()> {
    if key.restores.iter().any(|restore| restore.is_searching) {
        search::search(app.clone()).await?;
    }
    let id = key.payload.license_id;
    let open = app.read(move |db| {
        let watched = || Select::<Order>::all().only("+next_poll_at IS NOT NULL");
        let mut orders =
            watched().with("for_license_id = ?", id).order_by("created_at").fetch(db)?;
        orders.extend(watched().with("id = ?", id.order_ref()).first(db)?);
        Ok(orders)
    });
    for order in open.await? {
        let Some(invoice) = read_invoice(app, &order).await? else { continue };
        let noted = app.write(move |tx| match order.for_license_id {
            Some(_) => settle(tx, order.order_ref, &invoice),
            None => tx.update(
                "orders",
                order.order_ref,
                columns![paid_sats: assess(&order, &invoice).paid_sats],
            ),
        });
        noted.await?;
    }
    Ok(())
}

impl Key {
    fn read(db: &Db<'_>, text: &Secret) -> Result<Option<Self>> {
        // The first format has no expiry to believe, and only the original daemon wrote it.
        if Select::<Restore>::all().only(HEALS).count(db)? == 0
            || !Unchecked::read(text.expose()).is_some_and(|key| key.states_its_terms())
        {
            return Ok(None);
        }
        let Ok((payload, signer)) = Issuer::of(db.app).verify(text.expose()) else {
            return Ok(None);
        };
        let restores = Restore::healed_by(db, &signer)?;
        let Ok(entitlements) = field::<Entitlements>("", payload.entitlements.clone()) else {
            return Ok(None);
        };
        let terms =
            KeyTerms { expires_at: payload.expires_at, entitlements, is_trial: payload.is_trial };
        Ok(Some(Self { payload, terms, signer, restores }))
    }

    fn need(&self, db: &Db<'_>) -> Result<Option<Need>> {
        let Payload { license_id, product_id, issued_at, .. } = self.payload;
        let issued_in = self.restores.iter().find(|it| it.has_lost(issued_at)).copied();
        let Some(license) = Select::<License>::all().with("id = ?", license_id).first(db)? else {
            let has_product = Select::<Product>::all().with("id = ?", product_id).count(db)? > 0;
            let is_refunded = self
                .order(db)?
                .is_some_and(|order| order.refunded_sats > 0 && order.refundable() == 0);
            return Ok(issued_in.filter(|_| has_product && !is_refunded).map(Need::License));
        };
        let ordered_at =
            license.order_ref.map(|id| Order::load(db, id)).transpose()?.map(|it| it.created_at);
        let began_at = ordered_at.map_or(license.issued_at, |at| at.min(license.issued_at));
        let Some(restore) =
            self.restores.first().filter(|it| began_at.max(issued_at) <= it.lost_until)
        else {
            return Ok(None);
        };
        if license.product_id != product_id || license.status == Status::Revoked {
            return Ok(None);
        }
        let mending = self.mending(db, &license, *restore, issued_in.is_some())?;
        Ok((mending != Mending::default()).then(|| Need::Mending(Box::new(license), mending)))
    }

    fn mending(
        &self,
        db: &Db<'_>,
        license: &License,
        restore: Restore,
        is_from_lost_time: bool,
    ) -> Result<Mending> {
        let (ledger, issued_at) = (Ledger::load(db, license.id)?, self.payload.issued_at);
        let newest = license.payload().issued_at;
        if issued_at < newest && license.key_replaced_at.is_some() {
            return Ok(Mending::default());
        }
        // The license was made again from a later key, which had therefore replaced this one.
        if ledger.recoveries().any(|(_, it)| issued_at < it.key_issued_at) {
            let replaced_at = Some(newest).filter(|_| is_from_lost_time);
            return Ok(Mending { replaced_at, ..Mending::default() });
        }
        let is_signed_for = reach::has_signed_for(db, &self.signer, license.id)?;
        if !is_from_lost_time && (issued_at > newest || !is_signed_for) {
            return Ok(Mending::default());
        }
        let seats = self.matching_tier(db)?.map(|tier| tier.max_machines);
        let is_news = !self.terms.entitlements.iter().all(|name| license.entitlements.has(name));
        Ok(Mending {
            replaced_at: Some(issued_at).filter(|at| *at > newest),
            admits_signer: !is_signed_for,
            edit: ledger.honouring(
                &self.terms,
                seats.filter(|_| is_news),
                restore.lost_until,
                db.now,
            ),
        })
    }

    fn mend(&self, tx: &Tx<'_>, mut license: License, mending: Mending) -> Result<()> {
        let is_flagged = mending.replaced_at.is_some() || mending.edit.is_some();
        if let Some(at) = mending.replaced_at {
            license = license.replace_key_as_of(tx, at)?.license;
        }
        if license.payload().issued_at == self.payload.issued_at || mending.admits_signer {
            reach::admit(tx, &self.signer, license.id)?;
        }
        if let Some(edit) = mending.edit {
            let (ledger, recovery) =
                (Ledger::load(tx, license.id)?, self.recovery(edit, self.restores[0]));
            license = stored::record(tx, license, ledger, recovery)?;
        }
        if is_flagged { flag(tx, &license, BY_KEY) } else { Ok(()) }
    }

    fn recovery(&self, edit: Edit, restore: Restore) -> Grant {
        let (key_issued_at, lost_until) = (self.payload.issued_at, restore.lost_until);
        Grant::Recover(Recovery { edit, key_issued_at, lost_until })
    }

    /// The purchase that made the license, if it was open in the copy or has been found since.
    fn order(&self, db: &Db<'_>) -> Result<Option<Order>> {
        Select::all()
            .with("id = ?", self.payload.license_id.order_ref())
            .only("for_license_id IS NULL")
            .first(db)
    }

    fn make_license(&self, tx: &Tx<'_>, restore: Restore) -> Result<()> {
        let Payload { license_id, product_id, issued_at, .. } = self.payload;
        let order = self.order(tx)?.filter(|it| it.status != OrderStatus::Settled);
        let is_placed = |it: &&Order| {
            it.product_id == product_id
                && !matches!(it.lost, Some(Lost::Unplaced | Lost::Dismissed))
        };
        let license = if let Some(order) = order.as_ref().filter(is_placed) {
            fulfil_as_of(tx, order, None, BY_KEY, issued_at)?.1
        } else {
            let ledger = self.opening(tx)?.into_ledger(issued_at);
            let (order_ref, buyer_email, nostr_npub, note) = Default::default();
            let draft = Draft { product_id, order_ref, ledger, buyer_email, nostr_npub, note };
            draft.issue_as(tx, license_id, issued_at)?.license
        };
        let ledger = Ledger::load(tx, license_id)?;
        let state = ledger.at(tx.now);
        let edit = state.edit_to(&self.terms.put_on(state.rights()));
        let license = stored::record(tx, license, ledger, self.recovery(edit, restore))?;
        reach::admit(tx, &self.signer, license_id)?;
        // The key has said what the money was for.
        if let Some(order) = order.filter(|it| it.lost == Some(Lost::Unplaced)) {
            tx.update("orders", order.order_ref, columns![product_id])?;
            fulfil_as_of(tx, &Order::load(tx, order.order_ref)?, None, BY_KEY, issued_at)?;
        }
        flag(tx, &license, BY_KEY)
    }

    fn tiers(&self, db: &Db<'_>) -> Result<(Product, Vec<Tier>)> {
        let product = Product::load(db, self.payload.product_id)?;
        let tiers = product.tiers().fetch(db)?;
        Ok((product, tiers))
    }

    /// Of those that could have given this key, the one with the most seats.
    fn matching_tier(&self, db: &Db<'_>) -> Result<Option<Tier>> {
        let fits = |tier: &Tier| {
            let terms = Terms::of(Some(tier));
            terms.entitlements == self.terms.entitlements
                && terms.period().is_some() == self.terms.expires_at.is_some()
                && (self.terms.is_trial || !terms.is_trial)
        };
        Ok(self.tiers(db)?.1.into_iter().filter(fits).max_by_key(|tier| room(tier.max_machines)))
    }

    /// The key's own terms, and for the rest the most that any tier gives.
    fn opening(&self, db: &Db<'_>) -> Result<Opening> {
        let ((product, tiers), issued_at) = (self.tiers(db)?, self.payload.issued_at);
        let roomiest = tiers.iter().max_by_key(|tier| room(tier.max_machines));
        let mut plan = Plan::of(&product, self.matching_tier(db)?.as_ref().or(roomiest));
        // Nobody is asked to renew a tier that they may never have had.
        plan.terms.is_recurring &=
            plan.terms.entitlements == self.terms.entitlements && self.terms.expires_at.is_some();
        let all: Vec<_> = tiers.iter().map(|tier| Terms::of(Some(tier))).collect();
        let opening = Opening::new(Origin::Issue, plan, issued_at, self.terms.expires_at);
        Ok(opening.overriding(|rights| {
            *rights = self.terms.put_on(rights.clone());
            rights.max_machines = roomiest.map_or(rights.max_machines, |tier| tier.max_machines);
            for terms in &all {
                rights.grace_seconds = rights.grace_seconds.max(terms.grace_seconds);
                let until = terms.updates_from(issued_at);
                rights.updates_until =
                    rights.updates_until.and(until).and(rights.updates_until.max(until));
            }
        }))
    }
}

fn room(seats: Seats) -> (bool, Seats) {
    (seats == Seats::UNLIMITED, seats)
}
