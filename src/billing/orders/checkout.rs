//! From what a buyer wants to a stored order with an invoice, for purchases, renewals and upgrades
//! alike.

use rust_decimal::Decimal;
use serde::Serialize;
use utoipa::ToSchema;

use super::buyer::order_url;
use super::fulfilment::{self, fulfil};
use super::intent::Intent;
use super::{Order, OrderStatus, failure, unpaid_limit};
use crate::access::Visitor;
use crate::access::idempotency::{self, IdempotencyKey};
use crate::billing::documents::Business;
use crate::billing::healing::order_notes;
use crate::billing::ledger::Quote;
use crate::billing::quotes::PayerAddress;
use crate::billing::rates::{self, RateSource};
use crate::billing::{code_limits, trials};
use crate::catalog::codes::Code;
use crate::catalog::profiles::Profile;
use crate::catalog::{Plan, Product, Tier};
use crate::licensing::License;
use crate::platform::app::{App, Db, Tx};
use crate::platform::background::to_the_end;
use crate::platform::clock::{HOUR, Time};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::{InvoiceId, LicenseId, OrderRef};
use crate::platform::input::{Email, HttpUrl, Prose};
use crate::platform::money::{Amount, Currency, ProviderKind};
use crate::platform::secrets::{Purpose, Secret};
use crate::platform::settings::uses_original_names;
use crate::providers::connections::Connection;
use crate::providers::{NewInvoice, Provider};

/// Unless the provider names another.
pub(in crate::billing) const LIFETIME: i64 = HOUR;

/// An order that is not stored yet. Its terms and price are fixed at the moment of asking.
#[derive(Clone)]
pub(in crate::billing) struct Draft {
    pub product: Product,
    pub description: String,
    pub plan: Plan,
    pub intent: Intent,
    /// In the plan's currency, as is `discount`.
    pub due: Amount,
    pub discount: Amount,
    pub code: Option<Code>,
    pub code_user: Option<String>,
    pub business: Option<Business>,
    pub for_license_id: Option<LicenseId>,
    /// The license's, when its key was presented.
    pub key_replaced_at: Option<Time>,
    pub yields_key: bool,
    pub claims_trial: bool,
    pub is_by_card: bool,
    pub buyer_email: Option<Email>,
    pub buyer_note: Option<Prose>,
    pub redirect_url: Option<HttpUrl>,
    pub provider: Option<ProviderKind>,
    pub idempotency_key: Option<IdempotencyKey>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Started {
    /// Yields the key once paid, so keep it private.
    pub invoice_id: InvoiceId,
    pub order_ref: OrderRef,
    /// Empty on a free order.
    pub provider_invoice_id: String,
    /// The older name of `provider_invoice_id`.
    btcpay_invoice_id: String,
    /// On a free order, the order's page.
    pub checkout_url: String,
    order_url: String,
    poll_url: String,
    /// This and the next two are 0 where a price was not converted, as for a card.
    pub amount_sats: Amount,
    base_price_sats: Amount,
    discount_applied_sats: Amount,
    listed_currency: Currency,
    listed_value: Amount,
    /// On a free order only, as is `license_id`.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "Secret::reveal_some")]
    pub license_key: Option<Secret>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub license_id: Option<LicenseId>,
    /// If a code was used. The same as `order_ref`.
    #[serde(skip_serializing_if = "Option::is_none")]
    redemption_id: Option<OrderRef>,
}

/// How an order is to be paid.
#[derive(Clone, Default)]
struct Route {
    connection: Option<Connection>,
    rate: Option<(Decimal, RateSource)>,
    customer_id: Option<String>,
}

impl Route {
    fn in_sats(&self, currency: Currency, value: Amount) -> Result<Amount> {
        match self.rate {
            Some((rate, _)) => (value.in_sats(currency, rate)).ok_or_else(|| {
                Error::upstream(format_args!("the {currency} exchange rate is not usable"))
            }),
            None => Ok(if currency == Currency::SAT { value } else { Amount::ZERO }),
        }
    }
}

impl Draft {
    pub fn new(db: &Db<'_>, product: Product, plan: Plan, intent: Intent) -> Result<Self> {
        let description = match Tier::load(db, plan.policy_id)? {
            Some(tier) => format!("{} ({})", product.name, tier.name),
            None => product.name.to_string(),
        };
        Ok(Self {
            product,
            description,
            due: plan.price,
            discount: Amount::ZERO,
            plan,
            intent,
            code: None,
            code_user: None,
            business: None,
            for_license_id: None,
            key_replaced_at: None,
            yields_key: false,
            claims_trial: false,
            is_by_card: false,
            buyer_email: None,
            buyer_note: None,
            redirect_url: None,
            provider: None,
            idempotency_key: None,
        })
    }

    /// `payer` counts only for an unclaimed trial, whose own address may be a stranger's.
    pub fn for_license(
        db: &Db<'_>,
        license: &License,
        quote: Quote,
        code: Option<Code>,
        payer: &PayerAddress,
    ) -> Result<Self> {
        let product = Product::load(db, license.product_id)?;
        let claims_trial = trials::is_unclaimed(db, license)?;
        let buyer_email = if claims_trial { payer.read()? } else { license.buyer_email.clone() };
        let user = |code| code_limits::user(db, code, buyer_email.as_ref(), None);
        Ok(Self {
            code_user: code.as_ref().map(user).transpose()?.flatten(),
            due: quote.due,
            discount: quote.discount,
            code,
            for_license_id: Some(license.id),
            key_replaced_at: license.key_replaced_at,
            claims_trial,
            buyer_email,
            ..Self::new(db, product, quote.plan.clone(), Intent::of(quote))?
        })
    }

    /// Runs to its end even if the buyer leaves, so that an invoice is never made and then
    /// forgotten.
    pub async fn place(self, visitor: Visitor) -> Result<Started> {
        unpaid_limit::admit(&visitor).await?;
        let Visitor { app, idempotency_key, .. } = visitor;
        to_the_end(Self { idempotency_key, ..self }.try_each_provider(app)).await
    }

    async fn try_each_provider(self, app: App) -> Result<Started> {
        if self.due == Amount::ZERO {
            return app.write(move |tx| self.give_away(tx)).await;
        }
        let (profile_id, kind) = (self.product.merchant_profile_id, self.provider);
        let connections = app.read(move |db| {
            Connection::live()
                .with("merchant_profile_id = ?", profile_id)
                .filter("kind = ?", kind)
                .fetch(db)
        });
        let mut told = Error::new(
            Kind::NotConfigured,
            "this shop has no payment provider that takes orders yet",
        );
        let (mut connections, currency) = (connections.await?, self.plan.currency);
        connections.retain(|it| it.takes_orders(&app.config));
        if !connections.is_empty() {
            told.message = format!("this shop takes no cards for a price in {currency}");
        }
        for connection in connections.iter().filter(|it| it.kind.takes(currency)) {
            match self.invoice_through(&app, connection).await {
                // That the sum is too small says more than that another provider failed.
                Err(error) if error.field.is_none() && failure::is_dust(&told) => {}
                Err(error) if error.field.is_none() => told = error,
                done => return done,
            }
        }
        Err(told)
    }

    fn give_away(&self, tx: &Tx<'_>) -> Result<Started> {
        let is_trial = matches!(self.intent, Intent::Purchase { trial_only, .. }
            if trial_only || self.plan.terms.is_trial);
        // Again, since another order may have come between.
        if is_trial && let Some(tier) = Tier::load(tx, self.plan.policy_id)? {
            trials::check_unused(tx, &tier, self.buyer_email.as_ref())?;
        }
        let (started, order) = self.store(tx, &Route::default())?;
        if fulfilment::is_superseded(tx, &order)? {
            return Err(Error::conflict("the license has just changed; try again"));
        }
        let (order, license) = fulfil(tx, &order, None, "free")?;
        let started = Started {
            license_key: order.yields_key.then(|| license.key(tx)),
            license_id: Some(license.id),
            ..started
        };
        idempotency::remember(tx, self.idempotency_key.as_ref(), &started).map(|()| started)
    }

    /// Each provider that is tried gets an order of its own, since a failed call may yet make an
    /// invoice. Its errors are fit for a buyer to read.
    pub async fn invoice_through(&self, app: &App, connection: &Connection) -> Result<Started> {
        let provider = connection.provider(app)?;
        let (draft, route) = (self.clone(), self.route(app, connection, &*provider).await?);
        let stored = app.write(move |tx| {
            let (started, order) = draft.store(tx, &route)?;
            Ok((started, order_notes::seal(tx, order.order_ref)?, order))
        });
        let (started, note, order) = stored.await?;
        let order_ref = order.order_ref;
        let new = NewInvoice {
            order_ref,
            currency: order.charged_currency,
            amount: order.charged_value,
            description: &self.description,
            redirect_url: self.redirect_url.as_deref().unwrap_or(&started.order_url),
            customer_id: order.provider_customer_id.as_deref(),
            deadline: order.expires_at,
            note: note.as_deref(),
        };
        let invoice = match provider.create_invoice(new).await {
            Ok(invoice) => invoice,
            Err(cause) => return Err(failure::of_invoice(app, connection.id, &order, cause).await),
        };
        let checkout_url = invoice.checkout_url.as_deref().map(str::to_owned);
        let started = Started {
            checkout_url: checkout_url
                .or_else(|| provider.checkout_url(&invoice.id))
                .unwrap_or_default(),
            provider_invoice_id: invoice.id.clone(),
            btcpay_invoice_id: invoice.id.clone(),
            ..started
        };
        let (idempotency_key, connection_id) = (self.idempotency_key.clone(), connection.id);
        app.write(move |tx| {
            Connection::note_success(tx, connection_id)?;
            tx.update(
                "orders",
                order_ref,
                columns![invoice => provider_invoice_id: invoice.id, expires_at, checkout_url],
            )?;
            idempotency::remember(tx, idempotency_key.as_ref(), &started).map(|()| started)
        })
        .await
    }

    async fn route(
        &self,
        app: &App,
        connection: &Connection,
        provider: &dyn Provider,
    ) -> Result<Route> {
        let mut route = Route { connection: Some(connection.clone()), ..Route::default() };
        let currency = self.plan.currency;
        if connection.kind.charges_in(currency) != currency {
            route.rate = match rates::current(app, provider, currency).await {
                Ok(rate) => Some(rate),
                Err(cause) => {
                    return Err(failure::of_rate(app, connection.id, currency, cause).await);
                }
            };
        }
        let may_save_card = self.plan.terms.is_recurring && !self.is_by_card;
        if let (true, Some(cards), Some(email)) =
            (may_save_card, provider.cards(), &self.buyer_email)
        {
            // Without it the buyer still pays, and renews by link.
            route.customer_id = cards.new_customer(email).await.ok();
        }
        Ok(route)
    }

    fn store(&self, tx: &Tx<'_>, route: &Route) -> Result<(Started, Order)> {
        let through = route.connection.as_ref();
        if let Some(connection) = through
            && Connection::live().with("id = ?", connection.id).count(tx)? == 0
        {
            return Err(Error::unavailable(
                "the shop's payment provider has just changed; try again",
            ));
        }
        if let Some(code) = &self.code {
            let code = Code::load(tx, code.id)?;
            code.check_usable(tx.now)?;
            code_limits::check_unused(tx, &code, self.code_user.as_deref(), None)?;
        }
        let mut yields_key = self.yields_key;
        if let Some(id) = self.for_license_id {
            Order::check_none_confirming(tx, id)?;
            // Replacing a key reaches only the orders that are stored by then.
            yields_key &= License::load(tx, id)?.key_replaced_at == self.key_replaced_at;
        }
        let (id, invoice_id, currency) =
            (OrderRef::random(), InvoiceId::random(), self.plan.currency);
        let (amount_sats, base_price_sats) = (
            route.in_sats(currency, self.due)?,
            route.in_sats(currency, self.due.plus(self.discount))?,
        );
        let seal = || tx.app.vault.seal(Purpose::InvoiceId, &invoice_id.to_string().into());
        tx.insert(
            "orders",
            columns![self =>
                intent, for_license_id, buyer_email, buyer_note, claims_trial, code_user, business,
                company: self.business.as_ref().map(Business::search_key),
                tax_rate: Profile::load(tx, self.product.merchant_profile_id)?.tax_rate,
                yields_key: yields_key,
                id: id,
                amount_sats: amount_sats,
                invoice_hash: invoice_id.stored_hash(),
                sealed_invoice_id: uses_original_names(tx)?.then(seal),
                product_id: self.product.id,
                policy_id: self.plan.policy_id,
                terms: self.plan.terms,
                plan_price: self.plan.price,
                listed_currency: currency,
                listed_value: self.due,
                rate: route.rate.map(|(rate, _)| rate.to_string()),
                rate_source: route.rate.map(|(_, source)| source),
                code_id: self.code.as_ref().map(|code| code.id),
                holds_code: self.code.is_some(),
                discount_value: self.discount,
                provider_customer_id: route.customer_id,
                connection_id: through.map(|it| it.id),
                provider: through.map(|it| it.kind),
                network: through.map(|it| it.network),
                status: OrderStatus::Pending,
                next_poll_at: tx.now + tx.app.config.reconcile_seconds,
                created_at: tx.now,
                expires_at: tx.now + LIFETIME,
            ],
        )?;
        let started = Started {
            invoice_id,
            order_ref: id,
            provider_invoice_id: String::new(),
            btcpay_invoice_id: String::new(),
            checkout_url: order_url(tx.app, invoice_id),
            order_url: order_url(tx.app, invoice_id),
            poll_url: format!("{}/v1/purchase/{invoice_id}", tx.app.config.public_url()),
            amount_sats,
            base_price_sats,
            discount_applied_sats: base_price_sats.less(amount_sats),
            listed_currency: currency,
            listed_value: self.due,
            license_key: None,
            redemption_id: self.code.as_ref().map(|_| id),
            license_id: None,
        };
        Ok((started, Order::load(tx, id)?))
    }
}
