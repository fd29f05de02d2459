//! Subscriptions: licenses whose buyers are asked to renew.

pub mod cards;
pub mod cycle;
pub mod manage;
pub mod reprice;

use serde::Serialize;
use utoipa::ToSchema;

use crate::audit::Target;
use crate::billing::ledger::State;
use crate::catalog::{Plan, Product};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::outbox::{Event, emit};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, OrderRef, ProductId, SubscriptionId, TierId};
use crate::platform::input::{Email, Slug, text_enum};
use crate::platform::money::{Amount, Currency};
use crate::platform::secrets::Secret;

text_enum! {
    pub enum SubscriptionStatus {
        Active = "active",
        /// The cycle has ended, and the license is in its grace.
        PastDue = "past_due",
        Lapsed = "lapsed",
        Cancelled = "cancelled",
    }
}

record! {
    #[derive(Debug, Clone, Serialize, ToSchema)]
    #[schema(as = SubscriptionFacts)]
    pub struct Subscription in "subscriptions" {
        pub id: SubscriptionId,
        pub license_id: LicenseId,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        pub policy_id: Option<TierId> = "plan ->> 'policy_id'",
        pub policy_slug: Option<Slug> =
            "(SELECT slug FROM policies WHERE id = plan ->> 'policy_id')",
        pub buyer_email: Option<Email> = "(SELECT buyer_email FROM licenses WHERE id = license_id)",
        pub status: SubscriptionStatus,
        /// Rounded, if the period is in calendar months.
        pub period_days: i64 = "(plan ->> '$.terms.duration_seconds') / 86400",
        /// 0 if the period is in days.
        pub period_months: i64 = "coalesce(plan ->> '$.terms.months', 0)",
        pub listed_currency: Currency = "coalesce(next_plan, plan) ->> 'currency'",
        /// The price of the next renewal.
        pub listed_value: Amount = "coalesce(next_plan, plan) ->> 'price'",
        /// What its tier costs a new subscriber of that quantity, in the product's currency.
        pub present_value: Option<Amount> =
            "(SELECT min(2100000000000000, coalesce(price_sats_override, price_value)
                  * coalesce(coalesce(next_plan, plan) ->> '$.terms.quantity', 1))
              FROM policies JOIN products ON products.id = policies.product_id
              WHERE is_recurring AND policies.id = coalesce(next_plan, plan) ->> 'policy_id')",
        /// When the cycle ends, which is when the license expires.
        pub next_renewal_at: Option<Time> =
            "(SELECT expires_at FROM licenses WHERE id = license_id)",
        /// A downgrade that takes effect at `switch_at`.
        pub next_policy_slug: Option<Slug> =
            "(SELECT slug FROM policies WHERE id = next_plan ->> 'policy_id')",
        pub switch_at: Option<Time>,
        /// Whether the buyer was offered to save a card, which would then be charged.
        pub may_have_card: bool = "card_order_ref IS NOT NULL",
        pub started_at: Time,
        pub cancelled_at: Option<Time>,
        #[serde(skip)]
        plan: Plan,
        #[serde(skip)]
        next_plan: Option<Plan>,
        #[serde(skip)]
        link_token: String,
        #[serde(skip)]
        noticed_for: Option<Time>,
        #[serde(skip)]
        notice_skipped: bool,
        #[serde(skip)]
        card_order_ref: Option<OrderRef>,
        #[serde(skip)]
        charge_at: Option<Time>,
        #[serde(skip)]
        fallback_at: Option<Time>,
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Subscription)]
pub struct SubscriptionView {
    #[serde(flatten)]
    pub subscription: Subscription,
    /// Makes a fresh invoice when it is opened. It never yields the key, and asks for it if
    /// there is nothing to pay.
    pub renewal_url: String,
}

impl Subscription {
    /// It stays, as cancelled, while the license is on a tier that is paid once.
    pub fn of(db: &Db<'_>, license_id: LicenseId) -> Result<Option<Self>> {
        Select::all().with("license_id = ?", license_id).first(db)
    }

    fn load(db: &Db<'_>, id: SubscriptionId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "subscription")
    }

    pub fn view(self, db: &Db<'_>) -> SubscriptionView {
        SubscriptionView {
            renewal_url: format!("{}/renew/{}", db.app.config.public_url(), self.link_token),
            subscription: self,
        }
    }

    /// What the next period is sold on.
    pub fn renewal_plan(&self) -> &Plan {
        self.next_plan.as_ref().unwrap_or(&self.plan)
    }

    fn target(&self) -> Target {
        Target::new("subscription", self.id).of_product(self.product_id)
    }

    pub(super) fn agrees_with(&self, state: &State) -> bool {
        let (stored, next) = (self.renewal_plan(), state.next_plan());
        (stored.policy_id, self.switch_at) == (next.policy_id, state.switch_at())
            && stored.priced_as(next) == *stored
    }

    /// Stops its notices and its charges.
    fn end(&self, tx: &Tx<'_>) -> Result<()> {
        if self.status == SubscriptionStatus::Cancelled {
            return Ok(());
        }
        tx.run(
            "UPDATE subscriptions SET status = 'cancelled', cancelled_at = ?,
             card_order_ref = NULL, charge_at = NULL, fallback_at = NULL WHERE id = ?",
            (tx.now, self.id),
        )?;
        announce(tx, self.license_id, Event::SubscriptionCancelled)
    }
}

pub(super) fn announce(tx: &Tx<'_>, license_id: LicenseId, event: Event) -> Result<()> {
    Subscription::of(tx, license_id)?.map_or(Ok(()), |it| emit(tx, event, &it.view(tx)))
}

/// One that is over before it begins, as in an import, gets no notice and no event.
pub fn start(tx: &Tx<'_>, license: &License, plan: &Plan) -> Result<()> {
    let status = match license.status {
        Status::Revoked => SubscriptionStatus::Cancelled,
        _ if license.is_expired(tx.now) => SubscriptionStatus::Lapsed,
        _ => SubscriptionStatus::Active,
    };
    let is_over = status != SubscriptionStatus::Active;
    tx.insert(
        "subscriptions",
        columns![
            plan, status,
            id: SubscriptionId::random(),
            license_id: license.id,
            product_id: license.product_id,
            link_token: Secret::generate("").expose(),
            noticed_for: license.expires_at.filter(|_| is_over),
            next_look_at: (!is_over).then_some(Time::EPOCH),
            started_at: tx.now,
            cancelled_at: (status == SubscriptionStatus::Cancelled).then_some(tx.now),
        ],
    )
}

/// Starts, changes, ends or brings back the subscription, as the ledger says.
pub(super) fn follow(tx: &Tx<'_>, license: &License, state: &State) -> Result<()> {
    let mut it = match (Subscription::of(tx, license.id)?, state.is_subscription()) {
        (None, false) => return Ok(()),
        (None, true) => return start(tx, license, &state.plan),
        (Some(it), false) => {
            let (next_plan, switch_at) = (None::<Plan>, None::<Time>);
            tx.update("subscriptions", it.id, columns![next_plan, switch_at])?;
            return it.end(tx);
        }
        (Some(it), true) => it,
    };
    let is_over = state.is_cancelled() || license.status == Status::Revoked;
    let has_time = license.expires_at.is_none_or(|end| tx.now < end);
    if !is_over && it.status == SubscriptionStatus::Cancelled {
        (it.cancelled_at, it.noticed_for) = (None, None);
    }
    it.status = match it.status {
        status if is_over => status,
        _ if has_time => SubscriptionStatus::Active,
        SubscriptionStatus::Lapsed if license.is_expired(tx.now) => SubscriptionStatus::Lapsed,
        // If its grace has gone too, the renewal worker says so.
        _ => SubscriptionStatus::PastDue,
    };
    tx.update(
        "subscriptions",
        it.id,
        columns![it =>
            status, cancelled_at, noticed_for,
            plan: state.plan,
            next_plan: state.has_downgrade().then(|| state.next_plan()),
            switch_at: state.switch_at(),
            next_look_at: Time::EPOCH,
        ],
    )?;
    if is_over { it.end(tx) } else { Ok(()) }
}
