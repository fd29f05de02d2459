//! Orders, as the seller sees them. The API calls them invoices.

pub(super) mod assessment;
pub mod buyer;
pub mod checkout;
mod failure;
pub(super) mod fulfilment;
pub(super) mod intent;
pub mod poller;
pub mod prices;
pub mod provider_events;
pub mod purchase;
pub mod receipt;
pub mod recovery;
pub(super) mod settlement;
mod unpaid_limit;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::receipt::{Receipt, ReceiptKind};
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::billing::documents::{Business, Document};
use crate::billing::healing::lost_orders::{self, Lost};
use crate::billing::rates::RateSource;
use crate::billing::refunds::Refund;
use crate::catalog::{Plan, Product, Terms};
use crate::licensing::License;
use crate::platform::app::Db;
use crate::platform::clock::{DAY, Time};
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{CodeId, ConnectionId, LicenseId, OrderRef, ProductId, TierId};
use crate::platform::input::{Email, Paging, Prose, Quantity, Slug, TaxRate, text_enum};
use crate::platform::money::{Amount, Currency, Network, ProviderKind};

text_enum! {
    pub enum OrderStatus {
        Pending = "pending",
        Settled = "settled",
        Expired = "expired",
        Invalid = "invalid",
    }
}

text_enum! {
    #[schema(as = OrderDetail)]
    pub enum Detail {
        /// Paid in full, and waiting for confirmation.
        Processing = "processing",
        Underpaid = "underpaid",
        PaidLate = "paid_late",
        RefundDue = "refund_due",
        /// All that was paid has gone back.
        Refunded = "refunded",
    }
}

text_enum! {
    /// Why an order waits for the operator.
    pub enum Attention {
        Underpaid = "underpaid",
        PaidTooLate = "paid_too_late",
        /// The invoice's store, amount or currency is not the order's.
        Mismatch = "mismatch",
        /// Money arrived, but the operator marked the invoice invalid.
        MarkedInvalid = "marked_invalid",
        /// Paid, but another order got the renewal, the upgrade or the code's last use first.
        Superseded = "superseded",
        /// Settled, and more than the price has arrived.
        Overpaid = "overpaid",
        /// Paid in the time that a restore lost, and no key has shown what became of it.
        Lost = "lost",
    }
}

record! {
    /// Holds nothing that leads to the key, so it is safe in lists and events.
    #[derive(Debug, Clone, Serialize, ToSchema)]
    pub struct Order in "orders" {
        pub order_ref: OrderRef = "id",
        pub kind: ReceiptKind = "intent ->> 'kind'",
        /// The license that a renewal or an upgrade is for.
        pub for_license_id: Option<LicenseId>,
        #[serde(skip)]
        pub(super) yields_key: bool,
        /// Its license was an unclaimed trial when it was made.
        #[serde(skip)]
        pub(super) claims_trial: bool,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        pub policy_id: Option<TierId>,
        #[serde(skip)]
        pub terms: Terms,
        pub quantity: Quantity = "coalesce(terms ->> 'quantity', 1)",
        pub listed_currency: Currency,
        #[serde(skip)]
        pub(super) plan_price: Amount,
        /// After the discount and the credit.
        pub listed_value: Amount,
        pub discount_value: Amount,
        /// What a change of tier took in of earlier payments.
        pub credit_value: Amount = "coalesce(intent ->> '$.quote.credit.value', 0)",
        pub code_id: Option<CodeId>,
        #[serde(skip)]
        pub(super) holds_code: bool,
        #[serde(skip)]
        pub(super) code_user: Option<String>,
        #[serde(skip)]
        pub business: Option<Business>,
        #[serde(skip)]
        pub(super) tax_rate: Option<TaxRate>,
        #[serde(skip)]
        pub(super) has_own_tax_rate: bool,
        /// What was kept of the price, and what went back of it.
        #[serde(skip)]
        pub revenue: Amount,
        #[serde(skip)]
        pub returned: Amount,
        /// The price of one bitcoin in the listed currency, as a decimal.
        pub rate: Option<String>,
        pub rate_source: Option<RateSource>,
        /// 0 if a card was charged in the listed currency.
        pub amount_sats: Amount,
        /// What the provider was asked for. The four values below are in its smallest unit.
        pub charged_currency: Currency,
        pub charged_value: Amount,
        /// What has arrived, confirmed or not.
        paid_value: i64 = "paid_sats",
        refunded_value: i64 = "refunded_sats",
        /// What has arrived beyond the price and not gone back. A refund returns it first.
        overpaid_value: i64 = "overpaid_sats",
        /// This and the next two are the older names of the three above.
        pub paid_sats: i64,
        pub refunded_sats: i64,
        pub overpaid_sats: i64,
        pub buyer_email: Option<Email>,
        pub buyer_note: Option<Prose>,
        #[serde(skip)]
        pub connection_id: Option<ConnectionId>,
        /// Null on a free order, as is `network`.
        pub provider: Option<ProviderKind>,
        pub network: Option<Network>,
        #[serde(skip)]
        pub provider_invoice_id: Option<String>,
        #[serde(skip)]
        pub(super) provider_customer_id: Option<String>,
        #[serde(skip)]
        pub(super) checkout_url: Option<String>,
        pub status: OrderStatus,
        pub detail: Option<Detail>,
        pub attention: Option<Attention>,
        #[serde(skip)]
        pub(super) failure: Option<String>,
        #[serde(skip)]
        pub(super) lost: Option<Lost>,
        pub license_id: Option<LicenseId> = "iif(status = 'settled',
            coalesce(for_license_id, (SELECT id FROM licenses WHERE order_ref = orders.id)), NULL)",
        #[serde(skip)]
        pub receipt: Option<Receipt> = "(SELECT receipt FROM receipts WHERE order_ref = orders.id)",
        pub created_at: Time,
        pub expires_at: Time,
        pub settled_at: Option<Time>,
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct AdminOrder {
    #[serde(flatten)]
    pub order: Order,
    /// It leads to the buyer's page and so to the key. Null, in the receipt too, for all but the
    /// master.
    pub provider_invoice_id: Option<String>,
    pub receipt: Option<Receipt>,
    pub refunds: Vec<Refund>,
    pub business: Option<Business>,
    /// Its invoices and credit notes, oldest first.
    pub documents: Vec<Document>,
    /// Why the provider made no invoice for it.
    pub failure: Option<String>,
}

/// What `money` is in the listed currency, where `charged` was asked for `listed`.
pub(super) fn value_of(money: i64, charged: Amount, listed: Amount) -> Amount {
    match money {
        _ if money >= charged.into() => listed,
        1.. => listed.share(money, charged.into()).max(Amount::ONE),
        _ => Amount::ZERO,
    }
}

impl Order {
    pub(super) fn load(db: &Db<'_>, order_ref: OrderRef) -> Result<Self> {
        Select::all().with("id = ?", order_ref).one(db, "order")
    }

    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all()
            .within("product_id", actor.products())
            .within("provider IS NULL OR provider", actor.providers())
    }

    pub(super) fn plan(&self) -> Plan {
        Plan {
            policy_id: self.policy_id,
            terms: self.terms.clone(),
            currency: self.listed_currency,
            price: self.plan_price,
        }
    }

    /// Whether its payer gave the license's address, and gets a key that nobody has had.
    pub(super) fn is_first_sale(&self, db: &Db<'_>) -> Result<bool> {
        Ok(self.kind == ReceiptKind::Purchase || super::trials::is_claimed_by(db, self)?)
    }

    /// The settled orders of one license, newest first.
    pub(super) fn history(license: &License) -> Select<'static, Self> {
        let ids = "rowid IN (SELECT rowid FROM orders WHERE for_license_id = ?1 UNION ALL
            SELECT rowid FROM orders WHERE id = (SELECT order_ref FROM licenses WHERE id = ?1))";
        let by_receipt = "(SELECT rowid FROM receipts WHERE order_ref = orders.id) DESC";
        Select::all().with(ids, license.id).only("+status = 'settled'").order_by(by_receipt)
    }

    /// Whether a renewal or a change of tier is paid and not yet confirmed. One that is stuck for
    /// days holds up no other.
    pub(super) fn is_any_confirming(db: &Db<'_>, id: LicenseId) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM orders WHERE for_license_id = ?
                   AND +status = 'pending' AND detail = 'processing' AND expires_at > ?)";
        db.value(sql, (id, db.now - 3 * DAY))
    }

    pub(super) fn check_none_confirming(db: &Db<'_>, id: LicenseId) -> Result<()> {
        if Self::is_any_confirming(db, id)? {
            return Err(Error::conflict(
                "Your payment is confirming. There is nothing more to pay, and the license \
                 changes as soon as it has confirmed",
            ));
        }
        Ok(())
    }

    /// An invoice that was settled by hand shows no payment, yet its price may have been paid.
    pub fn refundable(&self) -> i64 {
        let counts_as_paid = self.status == OrderStatus::Settled
            || matches!(self.attention, Some(Attention::Superseded | Attention::Lost));
        let received = if self.paid_sats == 0 && counts_as_paid {
            self.charged_value.into()
        } else {
            self.paid_sats
        };
        (received - self.refunded_sats).max(0)
    }

    /// One that needs attention but shows no payment is closed by a refund of nothing.
    pub fn takes_refund(&self) -> bool {
        self.attention.is_some() || (self.status == OrderStatus::Settled && self.refundable() > 0)
    }

    pub(super) fn find(db: &Db<'_>, actor: &Actor, order_ref: OrderRef) -> Result<Self> {
        Self::visible(actor).with("id = ?", order_ref).one(db, "order")
    }

    pub fn target(&self) -> Target {
        Target::new("order", self.order_ref).of_product(self.product_id).of_provider(self.provider)
    }

    pub(super) fn shown_to(mut self, db: &Db<'_>, actor: &Actor) -> Result<AdminOrder> {
        let refunds = Refund::of(db, self.order_ref, actor.is_master())?;
        // An invoice that took too long to make may have turned up since.
        let is_invoiced = self.provider_invoice_id.is_some();
        let provider_invoice_id = self.provider_invoice_id.take().filter(|_| actor.is_master());
        let mut receipt = self.receipt.take();
        if let Some(receipt) = &mut receipt {
            receipt.body.provider_invoice_id.clone_from(&provider_invoice_id);
        }
        let failure = self.failure.take().filter(|_| !is_invoiced);
        let (business, documents) = (self.business.take(), Document::of(db, self.order_ref)?);
        Ok(AdminOrder {
            business,
            documents,
            order: self,
            provider_invoice_id,
            receipt,
            refunds,
            failure,
        })
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrderFilter {
    pub status: Option<OrderStatus>,
    pub needs_attention: Option<bool>,
    pub product_slug: Option<Slug>,
    pub code_id: Option<CodeId>,
    /// At or after this time.
    pub settled_since: Option<Time>,
    /// Before this time.
    pub settled_until: Option<Time>,
    /// Its renewals and upgrades.
    pub for_license_id: Option<LicenseId>,
}

impl OrderFilter {
    /// The narrowest index, and "newest first" as that index has it.
    fn plan(&self) -> (&'static str, &'static str) {
        if self.for_license_id.is_some() {
            ("INDEXED BY orders_by_license", "rowid DESC")
        } else if self.needs_attention == Some(true) {
            ("INDEXED BY orders_needing_attention", "rowid DESC")
        } else if self.code_id.is_some() {
            ("INDEXED BY orders_by_code", "rowid DESC")
        } else if self.settled_since.or(self.settled_until).is_some() {
            ("INDEXED BY orders_by_settlement", "settled_at DESC, rowid DESC")
        } else {
            ("", "rowid DESC")
        }
    }

    pub fn select<'a>(&'a self, actor: &'a Actor) -> Select<'a, Order> {
        Order::visible(actor)
            .filter("status = ?", self.status)
            .filter("code_id = ?", self.code_id)
            .filter("for_license_id = ?", self.for_license_id)
            .filter("settled_at >= ?", self.settled_since)
            .filter("settled_at < ?", self.settled_until)
            .filter(Product::HAS_SLUG_SQL, self.product_slug.as_ref())
            .only_if(self.needs_attention == Some(true), "attention IS NOT NULL")
            .only_if(self.needs_attention == Some(false), "attention IS NULL")
    }
}

pub async fn list(
    permit: Permit<can::ReadOrders>,
    filter: OrderFilter,
    paging: Paging,
) -> Result<Page<AdminOrder>> {
    permit
        .read(move |db, actor| {
            let (index, order) = filter.plan();
            filter
                .select(actor)
                .searched(index)
                .order_by(order)
                .page(db, paging)?
                .try_map(|order| order.shown_to(db, actor))
        })
        .await
}

pub async fn get(permit: Permit<can::ReadOrders>, order_ref: OrderRef) -> Result<AdminOrder> {
    permit.read(move |db, actor| Order::find(db, actor, order_ref)?.shown_to(db, actor)).await
}

/// Takes what was paid as enough. What was overpaid, or paid for something unknown, is left where
/// it is.
pub async fn accept(permit: Permit<can::WriteOrders>, order_ref: OrderRef) -> Result<AdminOrder> {
    permit
        .write(Action::OrderAccept, (), move |tx, actor, ()| {
            let order = Order::find(tx, actor, order_ref)?;
            if order.attention == Some(Attention::Overpaid) {
                let order = Order { attention: None, ..order };
                tx.update("orders", order_ref, columns![order => attention])?;
                return Ok(Outcome::Changed(order.target(), order.shown_to(tx, actor)?));
            }
            if order.status == OrderStatus::Settled {
                return Ok(Outcome::Unchanged(order.shown_to(tx, actor)?));
            }
            if order.attention.is_none() {
                return Err(Error::conflict("only an order that needs attention can be accepted"));
            }
            if order.is_beyond_fulfilment() {
                let order = lost_orders::dismiss(tx, &order)?;
                return Ok(Outcome::Changed(order.target(), order.shown_to(tx, actor)?));
            }
            fulfilment::check_acceptable(tx, &order)?;
            let detail = order.detail.filter(|detail| *detail != Detail::RefundDue);
            let (order, _) = fulfilment::fulfil(tx, &order, detail, "accepted")?;
            Ok(Outcome::Changed(order.target(), order.shown_to(tx, actor)?))
        })
        .await
}
