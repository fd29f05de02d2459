//! Buying one more period of a license that has an end, or more updates for one that has none.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::code_limits;
use super::ledger::{Ledger, Quote, SaleKind};
use super::orders::Order;
use super::orders::checkout::{Draft, Started};
use super::quotes::{Breakdown, OtherFields, PayerAddress};
use super::subscriptions::Subscription;
use crate::access::Visitor;
use crate::billing::State;
use crate::catalog::codes::Code;
use crate::catalog::profiles::Profile;
use crate::catalog::{Plan, Product, Tier, discounts};
use crate::licensing::License;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::Select;
use crate::platform::error::{Error, Result};
use crate::platform::input::{HttpUrl, Name, blank_as_none};
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::platform::secrets::Secret;

#[derive(Debug, Deserialize, ToSchema)]
#[schema(examples(json!({"license_key": "LIC1-AIAA...-3VQ4..."})))]
pub struct Renewal {
    pub license_key: Secret,
    /// A discount code. Only the first payment after a trial takes one.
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

#[derive(Debug, Serialize, ToSchema)]
pub struct RenewalOffer {
    /// `updates` on a license that never expires, and otherwise `renewal`.
    pub kind: SaleKind,
    pub listed_currency: Currency,
    /// What is due.
    pub listed_value: Amount,
    /// The end of the period, or of the updates.
    pub valid_until: Time,
    #[serde(flatten)]
    pub breakdown: Breakdown,
}

pub(super) struct Priced {
    quote: Quote,
    code: Option<Code>,
    tier: Tier,
}

impl Priced {
    /// A conflict, with the reason, if there is nothing to renew.
    pub fn of(
        db: &Db<'_>,
        license: &License,
        ledger: &Ledger,
        typed: Option<&str>,
    ) -> Result<Self> {
        license.check_active()?;
        let (state, product) = (ledger.at(db.now), Product::load(db, license.product_id)?);
        let tier = Tier::load(db, state.next_plan().policy_id)?;
        let today = Plan::of(&product, tier.as_ref());
        let quote = match &tier {
            Some(tier) if state.may_buy_updates() => {
                state.more_updates(db.now, &today, product.updates_price_of(tier))?
            }
            _ => state.renewal(db.now, &today)?,
        };
        // A subscriber keeps their tier when it goes off sale. Anyone else is buying it anew.
        let is_subscribed = state.is_subscription() && quote.kind == SaleKind::Renewal;
        let tier =
            tier.filter(|it| !it.archived && (is_subscribed || it.is_on_sale())).ok_or_else(
                || Error::conflict("the seller no longer offers this tier; choose another"),
            )?;
        if !product.active && !is_subscribed {
            return Err(Error::conflict("this product is no longer on sale; ask the seller"));
        }
        let quantity = quote.plan.terms.quantity;
        let code = match typed {
            _ if state.is_trial && quote.plan.currency == product.price_currency => {
                discounts::choose(db, typed, &product, Some(&tier), quantity)?
            }
            Some(_) => {
                return Err(Error::invalid("code", "a code applies to the first payment only"));
            }
            None => None,
        };
        code_limits::check_for_license(code.as_ref())?;
        let each = quote.price.share(1, quantity.into());
        let due = code.as_ref().map_or(quote.price, |code| code.applied_to(each, quantity));
        Ok(Self { quote: quote.discounted_to(due), code, tier })
    }

    pub fn offer(&self, ledger: &Ledger, now: Time) -> RenewalOffer {
        let breakdown = Breakdown::of(&self.quote, &ledger.once_paid(&self.quote, now));
        RenewalOffer {
            kind: self.quote.kind,
            listed_currency: self.quote.plan.currency,
            listed_value: self.quote.due,
            valid_until: breakdown.expires_at.or(breakdown.updates_until).unwrap_or(now),
            breakdown,
        }
    }

    fn into_draft(self, db: &Db<'_>, license: &License, payer: &PayerAddress) -> Result<Draft> {
        Draft::for_license(db, license, self.quote, self.code, payer)
    }
}

/// A charge that is under way must not undo a cancellation.
pub(super) fn by_card(db: &Db<'_>, license: &License) -> Result<Draft> {
    let mut priced = Priced::of(db, license, &Ledger::load(db, license.id)?, None)?;
    priced.quote.keeps_cancellation = true;
    Ok(Draft { is_by_card: true, ..priced.into_draft(db, license, &PayerAddress::default())? })
}

impl Renewal {
    fn priced(&self, db: &Db<'_>, license: &License, ledger: &Ledger) -> Result<Priced> {
        self.other.check()?;
        let priced = Priced::of(db, license, ledger, self.code.as_deref())?;
        self.other.check_quantity(priced.quote.plan.terms.quantity)?;
        self.other.check_tier(Some(&priced.tier.slug), "change tier with /v1/upgrade")?;
        Ok(priced)
    }
}

pub async fn quote(visitor: Visitor, renewal: Renewal) -> Result<RenewalOffer> {
    State::admit_holder(&visitor, |it| &it.look_up_limit, &renewal.license_key).await?;
    let quoted = visitor.app.read(move |db| {
        let (license, _) = License::of_key(db, &renewal.license_key)?;
        let ledger = Ledger::load(db, license.id)?;
        Ok(renewal.priced(db, &license, &ledger)?.offer(&ledger, db.now))
    });
    quoted.await
}

pub async fn by_key(visitor: Visitor, renewal: Renewal) -> Result<Started> {
    State::admit_holder(&visitor, |it| &it.purchase_limit, &renewal.license_key).await?;
    let drafted = visitor.app.read(move |db| {
        let (license, presented) = License::of_key(db, &renewal.license_key)?;
        let priced = renewal.priced(db, &license, &Ledger::load(db, license.id)?)?;
        Ok(Draft {
            yields_key: presented.bound_to().is_none(),
            redirect_url: renewal.redirect_url,
            provider: renewal.provider,
            ..priced.into_draft(db, &license, &renewal.buyer_email)?
        })
    });
    drafted.await?.place(visitor).await
}

/// What a renewal link leads to. Looking changes nothing.
pub struct Link {
    pub product_name: Name,
    pub seller: Profile,
    pub is_confirming: bool,
    pub offer: RenewalOffer,
}

fn linked(db: &Db<'_>, token: &str) -> Result<(License, Ledger, Priced)> {
    let subscription: Subscription =
        Select::all().with("link_token = ?", token).one(db, "renewal link")?;
    let license = License::load(db, subscription.license_id)?;
    let ledger = Ledger::load(db, license.id)?;
    if !ledger.at(db.now).is_subscription() {
        return Err(Error::conflict("this license is no longer a subscription"));
    }
    let priced = Priced::of(db, &license, &ledger, None)?;
    Ok((license, ledger, priced))
}

pub async fn link(visitor: &Visitor, token: String) -> Result<Link> {
    State::of(&visitor.app).look_up_limit.take(&visitor.client())?;
    let found = visitor.app.read(move |db| {
        let (license, ledger, priced) = linked(db, &token)?;
        let product = Product::load(db, license.product_id)?;
        Ok(Link {
            seller: Profile::load(db, product.merchant_profile_id)?,
            product_name: product.name,
            is_confirming: Order::is_any_confirming(db, license.id)?,
            offer: priced.offer(&ledger, db.now),
        })
    });
    found.await
}

/// The link travels in events. So a free order needs the key, and an order yields none, unless it
/// claims a trial.
pub async fn by_link(
    visitor: Visitor,
    token: String,
    key: Option<Secret>,
    provider: Option<ProviderKind>,
) -> Result<Started> {
    State::of(&visitor.app).purchase_limit.take(&visitor.client())?;
    let drafted = visitor.app.read(move |db| {
        let (license, _, priced) = linked(db, &token)?;
        let problem = match key.map(|key| License::of_key(db, &key)).transpose()? {
            Some((held, _)) if held.id != license.id => "this key is for another license",
            None if priced.quote.due == Amount::ZERO => "is needed for a renewal that is free",
            _ => {
                let draft = priced.into_draft(db, &license, &PayerAddress::default())?;
                return Ok(Draft { provider, ..draft });
            }
        };
        Err(Error::invalid("license_key", problem))
    });
    drafted.await?.place(visitor).await
}
