//! A customer is whatever shares an e-mail address, or one license that has none. There is no table
//! of them: the id of any of their licenses or orders names one, so no address is ever in a URL.

pub mod erasure;
pub mod search;

use serde::Serialize;
use utoipa::ToSchema;

use crate::access::{Actor, Permit, Scope, can};
use crate::audit::Target;
use crate::billing::documents::{Business, Document};
use crate::billing::orders::Order;
use crate::billing::subscriptions::Subscription;
use crate::licensing::License;
use crate::licensing::licenses::spellings;
use crate::licensing::machines::Machine;
use crate::outbox::mail::Mail;
use crate::platform::app::Db;
use crate::platform::db::{Execute, Record, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::{CustomerId, LicenseId, OrderRef};
use crate::platform::input::Email;

const MAX_SHOWN: i64 = 100;
const MAX_EXPORTED: i64 = 20_000;

/// One customer's rows, as JSON arrays for `json_each`.
struct Rows {
    address: Option<Email>,
    addresses: String,
    licenses: String,
    orders: String,
    target: Target,
}

fn among(column: &str) -> String {
    format!("{column} IN (SELECT value FROM json_each(?))")
}

impl Rows {
    /// With at most `limit` licenses, and as many orders of their own address.
    fn find(db: &Db<'_>, actor: &Actor, id: CustomerId, limit: i64) -> Result<Self> {
        let order = Order::visible(actor).with("id = ?", id).first(db)?;
        let license_id = (order.as_ref().and_then(|it| it.license_id.or(it.for_license_id)))
            .unwrap_or(LicenseId(id.0));
        let license = License::visible(actor).with("id = ?", license_id).first(db)?;
        let (target, address) = match (&license, &order) {
            (Some(it), _) => (it.target(), it.buyer_email.clone()),
            (None, Some(it)) if actor.has(Scope::InvoicesRead) => {
                (it.target(), it.buyer_email.clone())
            }
            _ => return Err(Error::not_found("customer")),
        };
        // An order may have an address that its license has since lost.
        let address = address
            .or(order.filter(|_| actor.has(Scope::InvoicesRead)).and_then(|it| it.buyer_email));
        let mut addresses = Vec::new();
        if let Some(address) = &address {
            addresses =
                [spellings(db, "licenses", address)?, spellings(db, "orders", address)?].concat();
        }
        let addresses = serde_json::to_string(&addresses)?;
        let licenses: String = db.value(
            "SELECT json_group_array(id) FROM (SELECT id FROM licenses WHERE id = ?2 UNION
                 SELECT * FROM (SELECT id FROM licenses INDEXED BY licenses_by_email
                     WHERE buyer_email IS NOT NULL
                     AND buyer_email IN (SELECT value FROM json_each(?1))
                     AND (?3 IS NULL OR product_id IN (SELECT value FROM json_each(?3)))
                     ORDER BY rowid DESC LIMIT ?4))",
            (&addresses, license.map(|it| it.id), actor.products(), limit),
        )?;
        let orders = db.value(
            "SELECT json_group_array(id) FROM (
                 SELECT id FROM orders WHERE id = ?3 UNION
                 SELECT order_ref FROM licenses WHERE id IN (SELECT value FROM json_each(?2))
                     AND +order_ref IS NOT NULL UNION
                 SELECT id FROM orders INDEXED BY orders_by_license WHERE for_license_id IS NOT NULL
                     AND for_license_id IN (SELECT value FROM json_each(?2)) UNION
                 SELECT * FROM (SELECT id FROM orders INDEXED BY orders_by_email
                     WHERE buyer_email IS NOT NULL
                     AND buyer_email IN (SELECT value FROM json_each(?1))
                     ORDER BY rowid DESC LIMIT ?4))",
            (&addresses, &licenses, id, limit),
        )?;
        Ok(Self { address, addresses, licenses, orders, target })
    }
}

/// Newest first. A list is null if the caller may not read such things. Nothing in it is a key, or
/// a link that leads to one or to a refund.
#[derive(Debug, Serialize, ToSchema)]
pub struct Customer {
    pub id: CustomerId,
    pub buyer_email: Option<Email>,
    /// From their newest order that has one.
    pub business: Option<Business>,
    pub licenses: Vec<License>,
    pub subscriptions: Option<Vec<Subscription>>,
    pub orders: Option<Vec<Order>>,
    pub documents: Option<Vec<Document>>,
    pub machines: Option<Vec<Machine>>,
    /// Those of the last 30 days, for the master.
    pub mails: Option<Vec<Mail>>,
    /// Whether a list has more than is here.
    pub has_more: bool,
}

struct Gathering<'a> {
    db: &'a Db<'a>,
    limit: i64,
    has_more: bool,
}

impl Gathering<'_> {
    /// `column` is indexed, so no allow-list is left to lead the search.
    fn list<T: Record>(
        &mut self,
        rows: Select<'_, T>,
        (column, values): (&str, &str),
        may_read: bool,
    ) -> Result<Option<Vec<T>>> {
        if !may_read {
            return Ok(None);
        }
        let ids = format!("rowid IN (SELECT rowid FROM {} WHERE {})", T::TABLE, among(column));
        let rows = rows.with(&ids, values.to_owned()).searched("NOT INDEXED").newest_first();
        let mut found = rows.slice(self.db, self.limit + 1, 0)?;
        let most = usize::try_from(self.limit).unwrap_or_default();
        self.has_more |= found.len() > most;
        found.truncate(most);
        Ok(Some(found))
    }
}

fn gather(db: &Db<'_>, actor: &Actor, id: CustomerId, limit: i64) -> Result<Customer> {
    let rows = Rows::find(db, actor, id, limit + 1)?;
    let (mut all, reads_orders) =
        (Gathering { db, limit, has_more: false }, actor.has(Scope::InvoicesRead));
    let of_licenses = ("license_id", rows.licenses.as_str());
    let orders = all.list(Order::visible(actor), ("id", &rows.orders), reads_orders)?;
    Ok(Customer {
        id,
        business: orders.iter().flatten().find_map(|it| it.business.clone()),
        licenses: all
            .list(License::visible(actor), ("id", &rows.licenses), true)?
            .unwrap_or_default(),
        subscriptions: all.list(Select::all(), of_licenses, actor.has(Scope::SubscriptionsRead))?,
        orders,
        documents: all.list(Document::visible(actor), ("order_ref", &rows.orders), reads_orders)?,
        machines: all.list(Machine::visible(actor), of_licenses, actor.has(Scope::MachinesRead))?,
        mails: all.list(Select::all(), ("recipient", &rows.addresses), actor.is_master())?,
        buyer_email: rows.address,
        has_more: all.has_more,
    })
}

pub async fn get(permit: Permit<can::ReadLicenses>, id: CustomerId) -> Result<Customer> {
    permit.read(move |db, actor| gather(db, actor, id, MAX_SHOWN)).await
}

/// The same, whole.
pub async fn export(permit: Permit<can::ReadLicenses>, id: CustomerId) -> Result<Customer> {
    let customer = permit.read(move |db, actor| gather(db, actor, id, MAX_EXPORTED)).await?;
    if customer.has_more {
        return Err(Error::conflict(format_args!(
            "this customer has over {MAX_EXPORTED} of something; use the CSV exports"
        )));
    }
    Ok(customer)
}

impl From<OrderRef> for CustomerId {
    fn from(order_ref: OrderRef) -> Self {
        Self(order_ref.0)
    }
}

impl From<LicenseId> for CustomerId {
    fn from(id: LicenseId) -> Self {
        Self(id.0)
    }
}
