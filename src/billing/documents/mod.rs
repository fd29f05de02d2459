//! Invoices and credit notes for business buyers. The API says "invoice" for an order, so these are
//! "documents" there.

mod contents;
mod issuing;
mod numbers;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::contents::{Business, Contents, Kind};
pub(super) use self::issuing::{check_invoiceable, follow_refund, follow_sale};
use super::State;
use super::orders::buyer::{self, BuyerOrder};
use super::orders::{AdminOrder, Order};
use crate::access::{Actor, Outcome, Permit, Visitor, can};
use crate::audit::Action;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Page, Select, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{DocumentId, InvoiceId, LicenseId, OrderRef};
use crate::platform::input::{Paging, TaxRate};

/// Each correction uses up two of the seller's numbers.
const MAX_INVOICES_BY_BUYER: usize = 5;

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct Document in "documents" {
        pub id: DocumentId,
        pub kind: Kind,
        /// Null if the order was paid with test coins.
        pub number: Option<String>,
        pub order_ref: OrderRef,
        pub issued_at: Time,
        #[serde(flatten)]
        pub contents: Contents,
        /// For lists. The document itself never changes.
        #[serde(skip)]
        has_later_invoice: bool = "EXISTS (SELECT 1 FROM documents AS later
            WHERE later.order_ref = documents.order_ref AND later.kind = 'invoice'
            AND later.rowid > documents.rowid)",
    }
}

impl Document {
    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products()).within("provider", actor.providers())
    }

    pub(super) fn of(db: &Db<'_>, order_ref: OrderRef) -> Result<Vec<Self>> {
        Select::all().with("order_ref = ?", order_ref).fetch(db)
    }

    pub(super) fn of_license(id: LicenseId) -> Select<'static, Self> {
        let orders = "order_ref IN (SELECT id FROM orders WHERE for_license_id = ?1
                      UNION ALL SELECT order_ref FROM licenses WHERE id = ?1)";
        Select::all().with(orders, id).newest_first()
    }

    /// Such as `Invoice INV-7KQDX-00001`.
    pub fn title(&self) -> String {
        match (self.kind, &self.number) {
            (Kind::Invoice, Some(number)) => format!("Invoice {number}"),
            (Kind::CreditNote, Some(number)) => format!("Credit note {number}"),
            (Kind::Invoice, None) => "Test invoice".into(),
            (Kind::CreditNote, None) => "Test credit note".into(),
        }
    }

    /// What tells it from the others of its order.
    pub fn role(&self) -> &'static str {
        match (self.kind, self.contents.is_cancellation, self.has_later_invoice) {
            (Kind::Invoice, _, false) => "valid",
            (Kind::Invoice, _, true) => "cancelled",
            (Kind::CreditNote, true, _) => "cancellation",
            (Kind::CreditNote, false, false) => "refund",
            (Kind::CreditNote, false, true) => "refund on a cancelled invoice",
        }
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DocumentFilter {
    pub order_ref: Option<OrderRef>,
    /// Issued at or after this time.
    pub since: Option<Time>,
    /// Before this time.
    pub until: Option<Time>,
}

impl DocumentFilter {
    pub fn select<'a>(&'a self, actor: &'a Actor) -> Select<'a, Document> {
        Document::visible(actor)
            .filter("order_ref = ?", self.order_ref)
            .filter("issued_at >= ?", self.since)
            .filter("issued_at < ?", self.until)
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"business": {"company": "Example GmbH", "tax_number": "DE123456789"}})))]
pub struct NewDocument {
    pub business: Business,
    /// For this order and its license's later ones, in place of the profile's.
    pub tax_rate: Option<TaxRate>,
}

pub async fn list(
    permit: Permit<can::ReadOrders>,
    filter: DocumentFilter,
    paging: Paging,
) -> Result<Page<Document>> {
    permit.read(move |db, actor| filter.select(actor).newest_first().page(db, paging)).await
}

pub async fn get(permit: Permit<can::ReadOrders>, id: DocumentId) -> Result<Document> {
    permit
        .read(move |db, actor| Document::visible(actor).with("id = ?", id).one(db, "document"))
        .await
}

/// If the order has an invoice that says otherwise, a credit note cancels it first.
pub async fn issue(
    permit: Permit<can::WriteOrders>,
    order_ref: OrderRef,
    new: NewDocument,
) -> Result<AdminOrder> {
    let issued = permit.write(Action::DocumentIssue, new, move |tx, actor, new| {
        let order = Order::find(tx, actor, order_ref)?;
        check_invoiceable(&order)?;
        let is_news = issuing::make_out(tx, &order, new.business, new.tax_rate)?;
        let shown = Order::load(tx, order_ref)?.shown_to(tx, actor)?;
        Ok(if is_news {
            Outcome::Changed(order.target(), shown)
        } else {
            Outcome::Unchanged(shown)
        })
    });
    issued.await
}

/// The same, by the order's buyer. An order that is still open is invoiced once it is paid.
pub async fn ask(
    visitor: Visitor,
    invoice_id: InvoiceId,
    business: Business,
) -> Result<BuyerOrder> {
    State::of(&visitor.app).purchase_limit.take(&visitor.client())?;
    let asked = visitor.app.write(move |tx| {
        let order = buyer::find(tx, invoice_id)?.ok_or_else(|| Error::not_found("order"))?;
        check_invoiceable(&order)?;
        if order.business.as_ref() == Some(&business) {
            return Ok(());
        }
        let issued = Document::of(tx, order.order_ref)?;
        if issued.iter().filter(|it| it.kind == Kind::Invoice).count() >= MAX_INVOICES_BY_BUYER {
            return Err(Error::conflict(format_args!(
                "this order has had {MAX_INVOICES_BY_BUYER} invoices; ask the seller to correct it"
            )));
        }
        issuing::make_out(tx, &order, business, None).map(drop)
    });
    asked.await?;
    buyer::view(visitor, invoice_id).await
}
