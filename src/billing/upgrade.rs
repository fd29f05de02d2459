//! A buyer moves their license to another tier.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ledger::{Ledger, Listing, Move};
use super::orders::Order;
use super::orders::checkout::Draft;
use super::quotes::{Breakdown, OtherFields, PayerAddress};
use super::{code_limits, stored, subscriptions};
use crate::access::Visitor;
use crate::billing::State;
use crate::catalog::codes::Code;
use crate::catalog::{Plan, Product, SentSlug, Tier, discounts};
use crate::licensing::License;
use crate::outbox::Event;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::input::{
    HttpUrl, Name, Quantity, Slug, blank_as_none, blank_number_as_none, text_enum,
};
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::platform::secrets::Secret;

#[derive(Debug, Clone, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4...", "target_policy_slug": "pro"})))]
#[schema(as = TierWish)]
pub struct TierChoice {
    pub license_key: Secret,
    /// Naming the present tier calls off a downgrade that is waiting.
    #[schema(value_type = Slug)]
    pub target_policy_slug: SentSlug,
    /// In all, and not how many more. The default is the license's own. A higher one on the present
    /// tier buys more seats.
    #[serde(default, deserialize_with = "blank_number_as_none")]
    pub quantity: Option<Quantity>,
    /// A discount code. A move between subscriptions takes none.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub code: Option<String>,
    #[serde(default, deserialize_with = "blank_as_none")]
    pub redirect_url: Option<HttpUrl>,
    /// For the first payment of a trial from `/v1/trial`, whose address it replaces.
    #[serde(default)]
    #[schema(value_type = Option<String>)]
    pub buyer_email: PayerAddress,
    pub provider: Option<ProviderKind>,
    #[serde(flatten)]
    #[schema(ignore)]
    pub other: OtherFields,
}

text_enum! {
    pub enum Direction {
        Upgrade = "upgrade",
        Downgrade = "downgrade",
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Quote)]
pub struct TierQuote {
    pub direction: Direction,
    pub target_policy_slug: Slug,
    pub target_policy_name: Name,
    /// The most that the tier takes as a `quantity`.
    pub max_quantity: Quantity,
    pub listed_currency: Currency,
    /// What is due now, in the smallest unit of `listed_currency`.
    pub proration_charge_value: Amount,
    /// What each renewal costs afterwards, if the tier is recurring.
    pub next_renewal_value: Option<Amount>,
    /// When a downgrade takes effect. An upgrade does once it is paid.
    pub effective_at: Option<Time>,
    #[serde(flatten)]
    pub breakdown: Breakdown,
}

impl TierQuote {
    /// For a page, to send back with its button. Only what is free takes effect without a review.
    pub fn gist(&self) -> String {
        let is_free = self.proration_charge_value == Amount::ZERO;
        format!("{} {is_free} {}", self.direction, self.breakdown.left_over_value)
    }

    /// Whether it would now do at once what the page did not show. Time only lowers a loss.
    pub fn surprises(&self, gist: &str) -> bool {
        let (kind, loss) = gist.rsplit_once(' ').unwrap_or_default();
        let loses_more =
            loss.parse().is_ok_and(|it: i64| i64::from(self.breakdown.left_over_value) > it);
        self.proration_charge_value == Amount::ZERO
            && (!self.gist().starts_with(kind) || loses_more)
    }
}

/// A downgrade makes no order, so its texts are empty.
#[derive(Debug, Serialize, ToSchema)]
pub struct TierChangeStarted {
    #[serde(flatten)]
    pub quote: TierQuote,
    pub invoice_id: String,
    order_ref: String,
    provider_invoice_id: String,
    checkout_url: String,
    amount_sats: Amount,
}

pub(super) struct Priced {
    pub shown: TierQuote,
    change: Move,
    code: Option<Code>,
}

fn listing(product: &Product, tier: Option<&Tier>, quantity: Quantity) -> Listing {
    Listing {
        plan: Plan::of(product, tier).times(quantity),
        rank: tier.and_then(|it| it.tier_rank),
    }
}

impl Priced {
    pub fn of(
        db: &Db<'_>,
        ledger: &Ledger,
        product: &Product,
        (tier, quantity): (&Tier, Quantity),
        typed: Option<&str>,
    ) -> Result<Self> {
        let (state, target) = (ledger.at(db.now), listing(product, Some(tier), quantity));
        let own_tier = Tier::load(db, state.plan.policy_id)?;
        let present = listing(product, own_tier.as_ref(), state.plan.terms.quantity);
        let code = match (state.refuses_codes(db.now, &target.plan), typed) {
            (None, _) => discounts::choose(db, typed, product, Some(tier), quantity)?,
            (Some(_), None) => None,
            (Some(problem), Some(_)) => return Err(Error::invalid("code", problem)),
        };
        code_limits::check_for_license(code.as_ref())?;
        let (price, each) = (target.plan.price, product.price_of(Some(tier)));
        // A code is for the seats that are added, and not for those that were paid for.
        let added = state.added_by(db.now, &target.plan).unwrap_or(quantity);
        let off = |code: &Code| each.share(added.into(), 1).less(code.applied_to(each, added));
        let discounted = price.less(code.as_ref().map(off).unwrap_or_default());
        let change = state.tier_change(db.now, &present, &target, discounted)?;
        let (direction, effective_at, after) = match &change {
            Move::Sale(quote) => (Direction::Upgrade, None, ledger.once_paid(quote, db.now)),
            Move::Choice(choice) if state.plan.policy_id == Some(tier.id) => {
                (Direction::Upgrade, None, ledger.with(db.now, choice.clone()).at(db.now))
            }
            Move::Choice(choice) => {
                let chosen = ledger.with(db.now, choice.clone());
                let switch_at = chosen.at(db.now).last_switch_at();
                (Direction::Downgrade, switch_at, chosen.at(switch_at.unwrap_or(db.now)))
            }
        };
        let breakdown = match &change {
            Move::Sale(quote) => Breakdown::of(quote, &after),
            Move::Choice(_) => Breakdown::free(&after),
        };
        let shown = TierQuote {
            direction,
            target_policy_slug: tier.slug.clone(),
            target_policy_name: tier.name.clone(),
            max_quantity: tier.most_quantity(),
            listed_currency: after.plan.currency,
            proration_charge_value: breakdown.due_value,
            next_renewal_value: after.is_subscription().then_some(after.plan.price),
            effective_at,
            breakdown,
        };
        Ok(Self { shown, change, code })
    }
}

impl TierChoice {
    fn priced(&self, db: &Db<'_>, license: &License, ledger: &Ledger) -> Result<Priced> {
        self.other.check()?;
        let slug =
            self.target_policy_slug.of_tier(db, &license.product_slug, "target_policy_slug")?;
        self.other.check_tier(Some(&slug), "send only target_policy_slug")?;
        let (product, state) = (Product::load(db, license.product_id)?, ledger.at(db.now));
        let held = state.plan.terms.quantity;
        let quantity = self.quantity.unwrap_or(held);
        let is_own = |tier: &Tier| {
            state.is_running(db.now) && state.plan.policy_id == Some(tier.id) && quantity == held
        };
        let target = (product.tiers().with("slug = ?", &slug).first(db)?)
            .filter(|tier| (product.active && tier.is_on_sale()) || is_own(tier))
            .ok_or_else(|| Error::not_found("tier on sale").at("target_policy_slug"))?;
        license.check_active()?;
        if !is_own(&target) {
            Tier::check_quantity(Some(&target), quantity).map_err(|error| match self.quantity {
                Some(_) => error,
                None => Error::invalid(
                    "quantity",
                    format_args!(
                        "is required: the license has {held}, and this tier takes {} at most",
                        target.most_quantity()
                    ),
                ),
            })?;
        }
        Priced::of(db, ledger, &product, (&target, quantity), self.code.as_deref())
    }

    /// Records a downgrade or its calling off. Any other move has to be ordered.
    fn begin(self, tx: &Tx<'_>) -> Result<(TierQuote, Option<Draft>)> {
        let (license, presented) = License::of_key(tx, &self.license_key)?;
        let ledger = Ledger::load(tx, license.id)?;
        let Priced { shown, change, code } = self.priced(tx, &license, &ledger)?;
        Order::check_none_confirming(tx, license.id)?;
        match change {
            Move::Sale(quote) => {
                let draft = Draft {
                    yields_key: presented.bound_to().is_none(),
                    redirect_url: self.redirect_url,
                    provider: self.provider,
                    ..Draft::for_license(tx, &license, quote, code, &self.buyer_email)?
                };
                Ok((shown, Some(draft)))
            }
            Move::Choice(choice) => {
                let next = |ledger: &Ledger| ledger.at(tx.now).next_plan().clone();
                if !next(&ledger).sells_as(&next(&ledger.with(tx.now, choice.clone()))) {
                    ledger.check_room()?;
                    let license = stored::record(tx, license, ledger, choice)?;
                    subscriptions::announce(tx, license.id, Event::SubscriptionChangeScheduled)?;
                }
                Ok((shown, None))
            }
        }
    }
}

pub async fn quote(visitor: Visitor, wish: TierChoice) -> Result<TierQuote> {
    State::admit_holder(&visitor, |it| &it.look_up_limit, &wish.license_key).await?;
    let quoted = visitor.app.read(move |db| {
        let (license, _) = License::of_key(db, &wish.license_key)?;
        Ok(wish.priced(db, &license, &Ledger::load(db, license.id)?)?.shown)
    });
    quoted.await
}

pub async fn start(visitor: Visitor, wish: TierChoice) -> Result<TierChangeStarted> {
    State::admit_holder(&visitor, |it| &it.purchase_limit, &wish.license_key).await?;
    let (quote, draft) = visitor.app.write(|tx| wish.begin(tx)).await?;
    let Some(draft) = draft else {
        let [invoice_id, order_ref, provider_invoice_id, checkout_url] = Default::default();
        return Ok(TierChangeStarted {
            quote,
            invoice_id,
            order_ref,
            provider_invoice_id,
            checkout_url,
            amount_sats: Amount::ZERO,
        });
    };
    let order = draft.place(visitor).await?;
    Ok(TierChangeStarted {
        quote,
        invoice_id: order.invoice_id.to_string(),
        order_ref: order.order_ref.to_string(),
        provider_invoice_id: order.provider_invoice_id,
        checkout_url: order.checkout_url,
        amount_sats: order.amount_sats,
    })
}
