//! Orders, as the seller sees them. The API calls them invoices.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::receipt::Receipt;
use super::settlement;
use crate::access::{Actor, Outcome, Permit, can};
use crate::app::Db;
use crate::audit::{Action, Target};
use crate::catalog::{Product, Terms};
use crate::clock::Time;
use crate::db::{Page, Select, record};
use crate::error::{Error, Result};
use crate::id::{ConnectionId, LicenseId, OrderRef, PolicyId, ProductId};
use crate::input::{Email, Paging, Prose, Slug, text_enum};
use crate::money::{Amount, Currency};
use crate::providers::{Network, ProviderKind};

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
    }
}

record! {
    /// Holds nothing that leads to the key, so it is safe in lists and events.
    #[derive(Debug, Clone, Serialize, ToSchema)]
    pub struct Order in "orders" {
        pub order_ref: OrderRef = "id",
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        pub policy_id: Option<PolicyId>,
        #[serde(skip)]
        pub terms: Terms,
        pub listed_currency: Currency,
        pub listed_value: Amount,
        /// The price of one bitcoin in the listed currency, as a decimal.
        pub rate: Option<String>,
        pub amount_sats: Amount,
        /// What has arrived, confirmed or not.
        pub paid_sats: i64,
        pub buyer_email: Option<Email>,
        pub buyer_note: Option<Prose>,
        #[serde(skip)]
        pub connection_id: Option<ConnectionId>,
        /// Null on a free order, as is `network`.
        pub provider: Option<ProviderKind>,
        pub network: Option<Network>,
        #[serde(skip)]
        pub provider_invoice_id: Option<String>,
        pub status: OrderStatus,
        pub detail: Option<Detail>,
        pub attention: Option<Attention>,
        pub license_id: Option<LicenseId> = "(SELECT id FROM licenses WHERE order_ref = orders.id)",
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
    /// It leads to the buyer's page and so to the key. Null, in the receipt too, for all but the master.
    pub provider_invoice_id: Option<String>,
    pub receipt: Option<Receipt>,
}

impl Order {
    pub(super) fn load(db: &Db<'_>, order_ref: OrderRef) -> Result<Self> {
        Select::all().with("id = ?", order_ref).one(db, "order")
    }

    fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all()
            .within("product_id", actor.products())
            .within("provider IS NULL OR provider", actor.providers())
    }

    fn find(db: &Db<'_>, actor: &Actor, order_ref: OrderRef) -> Result<Self> {
        Self::visible(actor).with("id = ?", order_ref).one(db, "order")
    }

    pub(super) fn target(&self) -> Target {
        Target::new("order", self.order_ref).of_product(self.product_id).of_provider(self.provider)
    }

    fn shown_to(mut self, actor: &Actor) -> AdminOrder {
        let provider_invoice_id = self.provider_invoice_id.take().filter(|_| actor.is_master());
        let mut receipt = self.receipt.take();
        if let Some(receipt) = &mut receipt {
            receipt.body.provider_invoice_id.clone_from(&provider_invoice_id);
        }
        AdminOrder { order: self, provider_invoice_id, receipt }
    }
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrderFilter {
    status: Option<OrderStatus>,
    needs_attention: Option<bool>,
    product_slug: Option<Slug>,
}

pub async fn list(
    permit: Permit<can::ReadOrders>,
    filter: OrderFilter,
    paging: Paging,
) -> Result<Page<AdminOrder>> {
    permit
        .read(move |db, actor| {
            let orders = Order::visible(actor)
                .filter("status = ?", filter.status)
                .filter(Product::HAS_SLUG_SQL, filter.product_slug)
                .only_if(filter.needs_attention == Some(true), "attention IS NOT NULL")
                .only_if(filter.needs_attention == Some(false), "attention IS NULL");
            Ok(orders.newest_first().page(db, paging)?.map(|order| order.shown_to(actor)))
        })
        .await
}

pub async fn get(permit: Permit<can::ReadOrders>, order_ref: OrderRef) -> Result<AdminOrder> {
    permit.read(move |db, actor| Ok(Order::find(db, actor, order_ref)?.shown_to(actor))).await
}

/// Takes what was paid as enough.
pub async fn accept(permit: Permit<can::WriteOrders>, order_ref: OrderRef) -> Result<AdminOrder> {
    permit
        .write(Action::OrderAccept, (), move |tx, actor, ()| {
            let order = Order::find(tx, actor, order_ref)?;
            if order.status == OrderStatus::Settled {
                return Ok(Outcome::Unchanged(order.shown_to(actor)));
            }
            if order.attention.is_none() {
                return Err(Error::conflict("only an order that needs attention can be accepted"));
            }
            let order = settlement::fulfil(tx, &order, order.detail, "accepted")?;
            Ok(Outcome::Changed(order.target(), order.shown_to(actor)))
        })
        .await
}
