//! Starting an order.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::buyer::order_url;
use super::orders::{Order, OrderStatus};
use super::settlement::fulfil;
use crate::access::Visitor;
use crate::app::{App, Db, Tx};
use crate::catalog::{Policy, Product, Terms};
use crate::clock::MINUTE;
use crate::db::{Execute, columns};
use crate::error::{Error, Kind, Result};
use crate::id::{InvoiceId, OrderRef};
use crate::input::{Email, HttpUrl, Prose, Slug, blank_as_none};
use crate::licensing::License;
use crate::money::{Amount, Currency};
use crate::providers::connections::Connection;
use crate::providers::{NewInvoice, ProviderKind};
use crate::secrets::Secret;

/// Stands in for the invoice's own expiry until the provider has named it.
const ASSUMED_LIFETIME: i64 = 15 * MINUTE;

#[derive(Debug, Clone, Deserialize, ToSchema)]
#[schema(examples(json!({"product": "pixel-paint", "policy_slug": "pro", "buyer_email": "buyer@example.com"})))]
pub struct Purchase {
    product: Slug,
    /// The default is the public policy called `default`, else the oldest.
    #[serde(default, deserialize_with = "blank_as_none")]
    policy_slug: Option<Slug>,
    /// Needed to recover the key later.
    #[serde(default, deserialize_with = "blank_as_none")]
    buyer_email: Option<Email>,
    buyer_note: Option<Prose>,
    /// Where the provider sends the buyer after paying. The default is the order's page.
    #[serde(default, deserialize_with = "blank_as_none")]
    redirect_url: Option<HttpUrl>,
    /// A discount code. An unknown one is refused, so that nobody pays more than they expect.
    #[serde(default, deserialize_with = "blank_as_none")]
    code: Option<String>,
    provider: Option<ProviderKind>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Started {
    /// Yields the key once paid, so keep it private.
    pub invoice_id: InvoiceId,
    order_ref: OrderRef,
    /// Empty on a free order.
    btcpay_invoice_id: String,
    /// On a free order, the order's page.
    checkout_url: String,
    order_url: String,
    poll_url: String,
    amount_sats: Amount,
    base_price_sats: Amount,
    discount_applied_sats: Amount,
    /// On a free order only.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "Secret::reveal_some")]
    license_key: Option<Secret>,
}

/// What is being bought, fixed at the moment of asking.
#[derive(Clone)]
struct Cart {
    purchase: Purchase,
    product: Product,
    policy: Option<Policy>,
    connections: Vec<Connection>,
}

/// Runs to its end even if the buyer leaves, so that an invoice is never made and then forgotten.
pub async fn start(visitor: Visitor, purchase: Purchase) -> Result<Started> {
    visitor.app.purchase_limit.take(&visitor.client())?;
    let cart = visitor.app.read(|db| Cart::fill(db, purchase)).await?;
    tokio::spawn(cart.check_out(visitor.app)).await?
}

impl Cart {
    fn fill(db: &Db<'_>, purchase: Purchase) -> Result<Self> {
        let product = Product::on_sale(db, &purchase.product)?;
        let policies = product.policies_on_sale().filter("slug = ?", purchase.policy_slug.clone());
        let policy = policies.order_by(Policy::DEFAULT_FIRST).first(db)?;
        if policy.is_none() && (purchase.policy_slug.is_some() || product.policies().count(db)? > 0)
        {
            return Err(Error::not_found("policy on sale for this product").at("policy_slug"));
        }
        if purchase.code.is_some() {
            return Err(Error::invalid("code", "is not a discount code of this shop"));
        }
        let connections =
            Connection::live().with("merchant_profile_id = ?", product.merchant_profile_id);
        let mut connections = connections.filter("kind = ?", purchase.provider).fetch(db)?;
        connections.retain(|connection| connection.takes_orders(&db.app.config));
        Ok(Self { purchase, product, policy, connections })
    }

    fn price(&self) -> Amount {
        self.product.price_of(self.policy.as_ref())
    }

    async fn check_out(self, app: App) -> Result<Started> {
        if self.price() == Amount::default() {
            return app.write(move |tx| self.give_away(tx)).await;
        }
        let mut failure = Error::new(
            Kind::NotConfigured,
            "this shop has no payment provider that takes orders yet",
        );
        for connection in &self.connections {
            match self.invoice_through(&app, connection).await {
                Ok(started) => return Ok(started),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    fn give_away(&self, tx: &Tx<'_>) -> Result<Started> {
        let (invoice_id, order) = self.store_order(tx, None, Amount::default(), None)?;
        let license_id = fulfil(tx, &order, None, "free")?.license_id;
        let license = license_id.map(|id| License::load(tx, id)).transpose()?;
        let license_key = license.map(|license| tx.app.issuer.sign(&license.payload()));
        Ok(Started { license_key, ..Started::new(tx.app, invoice_id, &order) })
    }

    /// Each provider that is tried gets an order of its own, since a failed call may yet make an invoice.
    async fn invoice_through(&self, app: &App, connection: &Connection) -> Result<Started> {
        let provider = app.provider(connection)?;
        let (amount_sats, rate) = match self.product.price_currency {
            Currency::Sat => (self.price(), None),
            fiat => {
                let rate = provider.rate(fiat).await?;
                let sats = self.price().cents_in_sats(rate);
                (
                    sats.ok_or_else(|| {
                        Error::upstream(format_args!("the {fiat} exchange rate is not usable"))
                    })?,
                    Some(rate),
                )
            }
        };
        let (cart, through) = (self.clone(), connection.clone());
        let (invoice_id, order) =
            app.write(move |tx| cart.store_order(tx, Some(&through), amount_sats, rate)).await?;
        let (started, order_ref) = (Started::new(app, invoice_id, &order), order.order_ref);

        let description = match &self.policy {
            Some(policy) => format!("{} ({})", self.product.name, policy.name),
            None => self.product.name.to_string(),
        };
        let redirect_url = self.purchase.redirect_url.as_deref().unwrap_or(&started.order_url);
        let invoice = match provider
            .create_invoice(NewInvoice {
                order_ref,
                amount_sats,
                description: &description,
                redirect_url,
            })
            .await
        {
            Ok(invoice) => invoice,
            Err(error) => {
                // The poller goes on looking for an invoice that appears after all.
                let sql = "UPDATE orders SET status = 'invalid' WHERE id = ? AND provider_invoice_id IS NULL";
                app.write(move |tx| tx.run(sql, [order_ref])).await?;
                return Err(error);
            }
        };
        let started = Started {
            checkout_url: provider.checkout_url(&invoice.id),
            btcpay_invoice_id: invoice.id.clone(),
            ..started
        };
        app.write(move |tx| {
            tx.update(
                "orders",
                order_ref,
                columns![provider_invoice_id: invoice.id, expires_at: invoice.expires_at],
            )
        })
        .await?;
        Ok(started)
    }

    fn store_order(
        &self,
        tx: &Tx<'_>,
        through: Option<&Connection>,
        amount_sats: Amount,
        rate: Option<Decimal>,
    ) -> Result<(InvoiceId, Order)> {
        if let Some(connection) = through
            && Connection::live().with("id = ?", connection.id).count(tx)? == 0
        {
            return Err(Error::unavailable(
                "the shop's payment provider has just changed; try again",
            ));
        }
        let (id, invoice_id) = (OrderRef::random(), InvoiceId::random());
        tx.insert("orders", columns![
            id, invoice_hash: invoice_id.stored_hash(), amount_sats, rate: rate.map(|rate| rate.to_string()),
            product_id: self.product.id,
            policy_id: self.policy.as_ref().map(|policy| policy.id),
            terms: Terms::of(self.policy.as_ref()),
            listed_currency: self.product.price_currency, listed_value: self.price(),
            buyer_email: self.purchase.buyer_email, buyer_note: self.purchase.buyer_note,
            connection_id: through.map(|it| it.id), provider: through.map(|it| it.kind), network: through.map(|it| it.network),
            status: OrderStatus::Pending, next_poll_at: tx.now + tx.app.config.reconcile_seconds,
            created_at: tx.now, expires_at: tx.now + ASSUMED_LIFETIME,
        ])?;
        Ok((invoice_id, Order::load(tx, id)?))
    }
}

impl Started {
    fn new(app: &App, invoice_id: InvoiceId, order: &Order) -> Self {
        Self {
            invoice_id,
            order_ref: order.order_ref,
            btcpay_invoice_id: String::new(),
            checkout_url: order_url(app, invoice_id),
            order_url: order_url(app, invoice_id),
            poll_url: format!("{}/v1/purchase/{invoice_id}", app.config.public_url()),
            amount_sats: order.amount_sats,
            base_price_sats: order.amount_sats,
            discount_applied_sats: Amount::default(),
            license_key: None,
        }
    }
}
