//! A license as its buyer sees it. The key is the credential.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ledger::Ledger;
use super::offers::Offers;
use super::renewal::RenewalOffer;
use super::trials;
use super::upgrade::TierQuote;
use crate::access::Visitor;
use crate::billing::State;
use crate::billing::documents::Document;
use crate::billing::orders::Order;
use crate::billing::orders::receipt::ReceiptKind;
use crate::billing::subscriptions::{Subscription, SubscriptionView};
use crate::catalog::profiles::Profile;
use crate::catalog::{Entitlements, Product, Tier, discounts};
use crate::licensing::licenses::Status;
use crate::licensing::{License, seats};
use crate::platform::app::Db;
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::{LicenseId, MachineId};
use crate::platform::input::{Name, Quantity, Seats, Slug, blank_as_none, blank_number_as_none};
use crate::platform::money::{Amount, Currency};
use crate::platform::secrets::Secret;

/// Enough for lost machines, and too few to pass a license round.
const MIN_FREES: i64 = 3;
const FREES_WITHIN: i64 = 30 * DAY;
const MAX_LISTED: i64 = 200;

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4..."})))]
pub struct Holder {
    pub license_key: Secret,
    /// A discount code, for the offers that take it. One that none takes is refused.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub code: Option<String>,
    /// What to price the `tiers` for. The default is the license's own.
    #[serde(default, deserialize_with = "blank_number_as_none")]
    pub quantity: Option<Quantity>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({
    "license_key": "LIC1-AIAA...-3VQ4...", "machine_id": "7c9e6679-7425-40de-944b-e07fc1f90ae7",
})))]
pub struct SeatToFree {
    pub license_key: Secret,
    pub machine_id: MachineId,
}

#[derive(Debug, Serialize, ToSchema)]
#[expect(clippy::struct_excessive_bools, reason = "they are separate facts on the wire")]
pub struct Account {
    pub license_id: LicenseId,
    /// With today's terms.
    #[serde(serialize_with = "Secret::reveal")]
    pub license_key: Secret,
    pub product_slug: Slug,
    pub product_name: Name,
    pub policy_slug: Option<Slug>,
    pub policy_name: Option<Name>,
    pub status: Status,
    pub is_trial: bool,
    pub is_expired: bool,
    pub expires_at: Option<Time>,
    pub updates_until: Option<Time>,
    pub entitlements: Entitlements,
    pub quantity: Quantity,
    /// The most that its tier takes.
    pub max_quantity: Quantity,
    pub max_machines: Seats,
    pub active_count: i64,
    /// Those seen least recently come first.
    pub machines: Vec<Seat>,
    /// How many more seats the buyer may free now.
    pub frees_left: i64,
    pub subscription: Option<SubscriptionView>,
    /// A renewal or a change of tier is paid and not yet confirmed, so no other can be ordered.
    pub is_confirming: bool,
    pub renewal: Option<RenewalOffer>,
    /// The tiers that it can move to.
    pub tiers: Vec<TierQuote>,
    pub receipts: Vec<Payment>,
    /// Invoices and credit notes, newest first.
    pub documents: Vec<Document>,
    #[serde(skip)]
    pub takes_codes: bool,
    /// Its first payment replaces its key and its address.
    #[serde(skip)]
    pub is_unclaimed: bool,
    #[serde(skip)]
    pub seller: Profile,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Seat {
    pub machine_id: MachineId,
    pub hostname: Option<String>,
    pub platform: Option<String>,
    pub last_seen_at: Time,
}

/// Not the signed receipt, which leads to its order's page and so to any refund's claim link.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = ReceiptSummary)]
pub struct Payment {
    pub receipt_id: String,
    pub kind: ReceiptKind,
    pub charged_currency: Currency,
    pub charged_value: Amount,
    pub refunded_value: i64,
    /// The older name of `refunded_value`.
    refunded_sats: i64,
    pub settled_at: Time,
}

impl Payment {
    fn of(order: Order) -> Option<Self> {
        let Order { kind, charged_currency, charged_value, refunded_sats, .. } = order;
        Some(Self {
            receipt_id: order.receipt?.receipt_id,
            settled_at: order.settled_at?,
            kind,
            charged_currency,
            charged_value,
            refunded_value: refunded_sats,
            refunded_sats,
        })
    }
}

/// When each of the buyer's recent frees happened, oldest first, and how many there may be.
fn recent_frees(db: &Db<'_>, license: &License) -> Result<(Vec<Time>, i64)> {
    let sql = "SELECT deactivated_at FROM machines
               WHERE license_id = ? AND seated_hash IS NULL AND freed_by_buyer
                 AND +deactivated_at > ? ORDER BY 1";
    let times = db.rows(sql, (license.id, db.now - FREES_WITHIN), |row| row.get(0))?;
    Ok((times, MIN_FREES.max(license.max_machines.into())))
}

fn frees_left(times: &[Time], allowed: i64) -> i64 {
    (allowed - i64::try_from(times.len()).unwrap_or(allowed)).max(0)
}

impl Account {
    fn of(db: &Db<'_>, key: &Secret, code: Option<&str>, wanted: Option<Quantity>) -> Result<Self> {
        let (license, presented) = License::of_key(db, key)?;
        let product = Product::load(db, license.product_id)?;
        let machines = seats::holders(license.id)
            .order_by("last_heartbeat_at, rowid")
            .slice(db, MAX_LISTED, 0)?;
        let ledger = Ledger::load(db, license.id)?;
        let Offers { renewal, tiers } = Offers::of(db, &license, &ledger, &product, code, wanted)?;
        let tier = Tier::load(db, license.policy_id)?;
        let subscription = Subscription::of(db, license.id)?;
        let (frees, allowed) = recent_frees(db, &license)?;
        Ok(Self {
            license_id: license.id,
            license_key: presented.renewed(db, &license),
            quantity: ledger.at(db.now).plan.terms.quantity,
            max_quantity: tier.as_ref().map_or(Quantity::ONE, Tier::most_quantity),
            policy_slug: license.policy_slug.clone(),
            policy_name: tier.map(|tier| tier.name),
            documents: Document::of_license(license.id).slice(db, MAX_LISTED, 0)?,
            status: license.status,
            is_trial: license.is_trial,
            is_expired: license.is_expired(db.now),
            expires_at: license.expires_at,
            updates_until: license.updates_until,
            max_machines: license.max_machines,
            active_count: license.active_count,
            machines: (machines.into_iter())
                .map(|it| Seat {
                    machine_id: it.id,
                    hostname: it.hostname,
                    platform: it.platform,
                    last_seen_at: it.last_heartbeat_at,
                })
                .collect(),
            frees_left: frees_left(&frees, allowed),
            subscription: (subscription.filter(|_| ledger.at(db.now).is_subscription()))
                .map(|it| it.view(db)),
            is_confirming: Order::is_any_confirming(db, license.id)?,
            renewal,
            tiers,
            receipts: Order::history(&license)
                .slice(db, MAX_LISTED, 0)?
                .into_iter()
                .filter_map(Payment::of)
                .collect(),
            is_unclaimed: trials::is_unclaimed(db, &license)?,
            takes_codes: discounts::are_any_active(db)?,
            seller: Profile::load(db, product.merchant_profile_id)?,
            entitlements: license.validity.entitlements,
            product_slug: license.validity.product_slug,
            product_name: product.name.clone(),
        })
    }
}

pub async fn view(visitor: Visitor, holder: Holder) -> Result<Account> {
    State::admit_holder(&visitor, |it| &it.look_up_limit, &holder.license_key).await?;
    visitor
        .app
        .read(move |db| {
            Account::of(db, &holder.license_key, holder.code.as_deref(), holder.quantity)
        })
        .await
}

/// For a machine that cannot give its seat back itself. A repeat changes nothing.
pub async fn free_seat(visitor: Visitor, seat: SeatToFree) -> Result<Account> {
    State::admit_holder(&visitor, |it| &it.look_up_limit, &seat.license_key).await?;
    visitor
        .app
        .write(move |tx| {
            let (license, _) = License::of_key(tx, &seat.license_key)?;
            if seats::holders(license.id).with("id = ?", seat.machine_id).count(tx)? > 0 {
                let (frees, allowed) = recent_frees(tx, &license)?;
                if let Some(oldest) = frees.first().filter(|_| frees_left(&frees, allowed) == 0) {
                    let next_at = *oldest + FREES_WITHIN;
                    return Err(Error::new(
                        Kind::RateLimited {
                            retry_after_seconds: (next_at - tx.now).unsigned_abs(),
                        },
                        format_args!(
                            "you can free {allowed} seats in 30 days; try again at {next_at}, or \
                             ask the seller"
                        ),
                    ));
                }
                seats::release(tx, seat.machine_id, Some("freed by the buyer"))?;
                tx.update("machines", seat.machine_id, columns![freed_by_buyer: true])?;
            }
            Account::of(tx, &seat.license_key, None, None)
        })
        .await
}
