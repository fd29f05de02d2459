//! A trial that an app starts by itself. Its machine's fingerprint yields its key, and is no
//! secret. So the first payment replaces the key and the address.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ledger::{Opening, Origin};
use super::orders::Order;
use super::stored::Draft;
use crate::access::Visitor;
use crate::billing::State;
use crate::catalog::{Plan, Product, Tier};
use crate::licensing::trials::Trial;
use crate::licensing::{License, seats};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::LicenseId;
use crate::platform::input::{Days, Email, Slug, blank_as_none};
use crate::platform::license_key::FingerprintHash;
use crate::platform::money::Amount;
use crate::platform::secrets::Secret;

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"product": "pixel-paint", "fingerprint": "b1946ac9"})))]
pub struct NewTrial {
    product: Slug,
    /// As in a validation. The machine takes a seat.
    #[schema(min_length = 1)]
    fingerprint: String,
    #[serde(default, deserialize_with = "blank_as_none")]
    buyer_email: Option<Email>,
    /// The default is the oldest public tier that has a free trial.
    #[serde(default, deserialize_with = "blank_as_none")]
    policy_slug: Option<Slug>,
    /// Cut to 255 characters, as is `platform`.
    hostname: Option<String>,
    platform: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct StartedTrial {
    #[serde(serialize_with = "Secret::reveal")]
    license_key: Secret,
    license_id: LicenseId,
    policy_slug: Option<Slug>,
    expires_at: Option<Time>,
}

impl StartedTrial {
    fn of(db: &Db<'_>, license: License) -> Self {
        let (license_key, license_id, expires_at) =
            (license.key(db), license.id, license.expires_at);
        Self { license_key, license_id, expires_at, policy_slug: license.policy_slug }
    }
}

fn trial_tier(db: &Db<'_>, product: &Product, slug: Option<&Slug>) -> Result<Tier> {
    let is_free_trial = |tier: &Tier| {
        tier.free_days() > Days::default()
            || (tier.is_trial && product.price_of(Some(tier)) == Amount::ZERO)
    };
    let tiers = product.tiers_on_sale().filter("slug = ?", slug).fetch(db)?;
    tiers.into_iter().find(is_free_trial).ok_or_else(|| {
        let tier = "trial on sale; it needs a public policy with is_trial and a price of 0, or a \
                    recurring one with trial_days";
        Error::not_found(tier).at("policy_slug")
    })
}

/// Whether `one_trial_each` keeps this address from a trial of the tier.
pub(super) fn is_used(db: &Db<'_>, tier: &Tier, address: Option<&Email>) -> Result<bool> {
    let address = address.filter(|_| tier.one_trial_each);
    address.map_or(Ok(false), |it| Trial::is_used_by_address(db, tier.product_id, it))
}

pub(super) fn check_unused(db: &Db<'_>, tier: &Tier, address: Option<&Email>) -> Result<()> {
    if is_used(db, tier, address)? {
        let problem = "this address has had a trial of this product";
        return Err(Error::new(Kind::TrialUsed, problem).at("buyer_email"));
    }
    Ok(())
}

impl NewTrial {
    fn start(self, tx: &Tx<'_>) -> Result<StartedTrial> {
        let (product, machine) =
            (Product::on_sale(tx, &self.product)?, FingerprintHash::of(&self.fingerprint));
        let earlier = Trial::of_machine(tx, product.id, machine)?;
        if let Some(own) = earlier.iter().find(|it| it.asked_for_by == Some(machine.to_hex())) {
            let license = License::load(tx, own.id)?;
            if license.is_trial && license.key_replaced_at.is_none() {
                return Ok(StartedTrial::of(tx, license));
            }
        }
        if !earlier.is_empty() {
            return Err(Error::new(
                Kind::TrialUsed,
                "this machine has had a trial of this product",
            ));
        }
        let tier = trial_tier(tx, &product, self.policy_slug.as_ref())?;
        check_unused(tx, &tier, self.buyer_email.as_ref())?;
        let plan = Plan::of(&product, Some(&tier));
        let ends_at = match tier.free_days().into() {
            0_i64 => plan.terms.expiry_from(tx.now),
            days => Some(tx.now + days * DAY),
        };
        let draft = Draft {
            product_id: product.id,
            order_ref: None,
            ledger: Opening::new(Origin::Trial, plan, tx.now, ends_at).into_ledger(tx.now),
            buyer_email: self.buyer_email,
            nostr_npub: None,
            note: None,
        };
        let license = draft.issue(tx)?.license;
        tx.update("trials", license.id, columns![is_self_taken: true, asked_for_by: machine])?;
        seats::take(tx, &license, machine, self.hostname.as_deref(), self.platform.as_deref())?;
        Ok(StartedTrial::of(tx, license))
    }
}

pub async fn start(visitor: Visitor, new: NewTrial) -> Result<StartedTrial> {
    State::of(&visitor.app).trial_limit.take(&visitor.client())?;
    if new.fingerprint.is_empty() {
        return Err(Error::invalid("fingerprint", "must not be empty"));
    }
    visitor.app.write(|tx| new.start(tx)).await
}

/// Whether a stranger who knows the fingerprint may hold the license's present key.
pub(super) fn is_unclaimed(db: &Db<'_>, license: &License) -> Result<bool> {
    Ok(license.key_replaced_at.is_none()
        && Trial::of(db, license.id)?.is_some_and(|it| it.asked_for_by.is_some()))
}

/// Whether a restore lost the trial, and the license was made again from this order's new key.
pub(super) fn is_recovered_from(db: &Db<'_>, license: &License, order: &Order) -> Result<bool> {
    Ok(order.claims_trial
        && (0..=1).contains(&(license.issued_at - order.created_at))
        && Trial::of(db, license.id)?.is_none())
}

/// The order decides it, so that a payment which a restore has lost makes the same key again.
fn paid_key_time(license: &License, order: &Order) -> Time {
    order.created_at.max(license.issued_at + 1)
}

/// Whether a key from `issued_at` is the one that paying an order for the trial makes.
pub(super) fn is_paid_key(db: &Db<'_>, license: &License, issued_at: Time) -> Result<bool> {
    if !license.is_trial || license.key_replaced_at.is_some() {
        return Ok(false);
    }
    let orders = Select::<Order>::all().with("for_license_id = ?", license.id).only("claims_trial");
    Ok(orders.fetch(db)?.iter().any(|order| paid_key_time(license, order) == issued_at))
}

/// Hands an unclaimed trial to whoever has paid `order`. Any other license stays as it is.
pub(super) fn claim(tx: &Tx<'_>, license: License, order: &Order) -> Result<License> {
    let at = paid_key_time(&license, order);
    let trial = Trial::of(tx, license.id)?;
    if !order.claims_trial
        || trial.as_ref().is_some_and(|it| it.claimed_by.is_some())
        || (trial.is_none() && !is_recovered_from(tx, &license, order)?)
        || license.key_replaced_at.is_some_and(|replaced_at| replaced_at != at)
    {
        return Ok(license);
    }
    tx.update("licenses", license.id, columns![order => buyer_email])?;
    tx.update("trials", license.id, columns![claimed_by: order.order_ref])?;
    if trial.is_some() && license.key_replaced_at.is_none() {
        license.replace_key_as_of(tx, at)?;
    }
    tx.update("orders", order.order_ref, columns![yields_key: true])?;
    License::load(tx, license.id)
}

/// Whether paying the order has replaced a trial's key, or will.
pub(super) fn is_claimed_by(db: &Db<'_>, order: &Order) -> Result<bool> {
    let Some(id) = order.for_license_id.filter(|_| order.claims_trial) else { return Ok(false) };
    Ok(if order.settled_at.is_some() {
        Trial::of(db, id)?.is_some_and(|it| it.claimed_by == Some(order.order_ref))
    } else {
        License::load(db, id)?.key_replaced_at.is_none()
    })
}
