//! Believing a key that says more than the database does.

use std::time::Duration;

use super::mending::Mending;
use super::{HEALS, Restore, search};
use crate::billing::ledger::{Edit, Grant, KeyTerms, Recovery};
use crate::billing::orders::Order;
use crate::billing::orders::assessment::assess;
use crate::billing::orders::settlement::{read_invoice, settle};
use crate::billing::trials;
use crate::catalog::Product;
use crate::licensing::issuer::SignerKey;
use crate::licensing::licenses::Status;
use crate::licensing::{Issuer, License};
use crate::platform::app::{App, Db};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::license_key::{Payload, Unchecked};
use crate::platform::secrets::Secret;

/// How long an app waits while the providers are asked what was paid.
const PATIENCE: Duration = Duration::from_secs(3);

/// A key with our signature, from a signing key that heals.
#[derive(Clone)]
pub(super) struct Key {
    pub payload: Payload,
    pub terms: KeyTerms,
    pub signer: SignerKey,
    /// Newest first.
    pub restores: Vec<Restore>,
}

enum Need {
    /// With the time that it was lost in.
    License(Restore),
    Mending(Box<License>, Mending),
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
        orders.extend(watched().with("lost_license_id = ?", id).fetch(db)?);
        orders.extend(watched().with("id = ?", id.order_ref()).first(db)?);
        Ok(orders)
    });
    for order in open.await? {
        let Some(invoice) = read_invoice(app, &order).await? else { continue };
        let noted = app.write(move |tx| {
            if order.order_ref != id.order_ref() {
                return settle(tx, order.order_ref, &invoice);
            }
            let paid_sats = assess(&order, &invoice).paid_sats;
            tx.update("orders", order.order_ref, columns![paid_sats])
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
        let entitlements = payload.entitlements.iter().cloned().collect();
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
        // An import that was made again has today's date, if its file has none.
        let is_imported = "SELECT EXISTS (SELECT 1 FROM imported_keys WHERE license_id = ?)";
        let is_made_again =
            began_at > issued_at && issued_in.is_some() && db.value(is_imported, [license_id])?;
        let since = if is_made_again { issued_at } else { began_at.max(issued_at) };
        let Some(restore) = self.restores.first().filter(|it| since <= it.lost_until) else {
            return Ok(None);
        };
        if license.product_id != product_id || license.status == Status::Revoked {
            return Ok(None);
        }
        let is_from_lost_time =
            issued_in.is_some() || trials::is_paid_key(db, &license, issued_at)?;
        let mending = self.mending(db, &license, *restore, is_from_lost_time)?;
        Ok((mending != Mending::default()).then(|| Need::Mending(Box::new(license), mending)))
    }

    pub fn recovery(&self, edit: Edit, restore: Restore) -> Grant {
        let (key_issued_at, lost_until) = (self.payload.issued_at, restore.lost_until);
        Grant::Recover(Recovery { edit, key: self.terms.clone(), key_issued_at, lost_until })
    }

    /// The purchase that made the license, if it was open in the copy or has been found since.
    pub fn order(&self, db: &Db<'_>) -> Result<Option<Order>> {
        Select::all()
            .with("id = ?", self.payload.license_id.order_ref())
            .only("for_license_id IS NULL")
            .first(db)
    }
}
