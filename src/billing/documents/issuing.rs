//! From an order to its documents.

use super::contents::{self, Period, Standing, Sums};
use super::{Business, Contents, Document, Kind, numbers};
use crate::billing::ledger::{Entry, Ledger};
use crate::billing::orders::receipt::ReceiptKind;
use crate::billing::orders::{Order, OrderStatus, value_of};
use crate::billing::rates::daily;
use crate::catalog::preferences::Preferences;
use crate::catalog::profiles::Profile;
use crate::catalog::{Product, Tier};
use crate::licensing::License;
use crate::platform::app::{Db, Tx};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::{DocumentId, ProfileId};
use crate::platform::input::TaxRate;
use crate::platform::money::{Amount, Currency, Network};

pub fn check_invoiceable(order: &Order) -> Result<()> {
    let problem = match order.status {
        _ if order.provider.is_none() => "a free order has no invoice",
        OrderStatus::Settled if order.revenue == Amount::ZERO => "this order has been refunded",
        OrderStatus::Settled | OrderStatus::Pending => return Ok(()),
        OrderStatus::Expired | OrderStatus::Invalid => "this order has not been paid",
    };
    Err(Error::conflict(problem))
}

/// Whose store was paid, though the product may have moved since.
fn seller_of(db: &Db<'_>, order: &Order) -> Result<ProfileId> {
    let sql = "SELECT coalesce((SELECT merchant_profile_id FROM connections WHERE id = ?),
                               (SELECT merchant_profile_id FROM products WHERE id = ?))";
    db.value(sql, (order.connection_id, order.product_id))
}

fn description(db: &Db<'_>, order: &Order) -> Result<String> {
    let tier = Tier::load(db, order.policy_id)?.map(|tier| format!(" ({})", tier.name));
    let what = match order.kind {
        ReceiptKind::Purchase => "License for",
        ReceiptKind::Renewal if order.terms.period().is_none() => "Updates for",
        ReceiptKind::Renewal => "Renewal of",
        ReceiptKind::Upgrade => "Upgrade to",
    };
    Ok(format!("{what} {}{}", Product::load(db, order.product_id)?.name, tier.unwrap_or_default()))
}

fn period(db: &Db<'_>, order: &Order) -> Result<Option<Period>> {
    let Some(license_id) = order.license_id else { return Ok(None) };
    let ledger = Ledger::load(db, license_id)?;
    let mut sales = ledger.entries().iter().filter_map(Entry::sale);
    let sale = sales.find(|sale| sale.order_ref == order.order_ref);
    Ok(sale.and_then(|it| Some(Period { starts_at: it.starts_at, ends_at: it.ends_at? })))
}

/// A price in satoshis goes into the seller's currency, if its day has a rate. A correction keeps
/// that currency, whichever the seller has by then.
fn in_fiat(db: &Db<'_>, order: &Order, paid: Amount) -> Result<(Currency, Amount, Option<String>)> {
    let mut issued = Document::of(db, order.order_ref)?.into_iter();
    if let Some(Document { contents: it, .. }) = issued.rfind(|it| it.kind == Kind::Invoice)
        && (it.currency != Currency::SAT && it.sums.charged_value == paid)
    {
        return Ok((it.currency, it.sums.total_value, it.rate));
    }
    if order.listed_currency == Currency::SAT
        && let Some((own, paid_at)) = Preferences::own_currency(db)?.zip(order.settled_at)
        && let Some(rate) = daily::on(db, paid_at, own)?.or(daily::on(db, order.created_at, own)?)
        && let Some(value) = paid.sats_in(own, rate)
    {
        return Ok((own, value, Some(rate.to_string())));
    }
    let value = value_of(paid.into(), order.charged_value, order.listed_value);
    Ok((order.listed_currency, value, order.rate.clone()))
}

fn invoice(db: &Db<'_>, order: &Order, buyer: Business) -> Result<Contents> {
    let seller = Profile::load(db, seller_of(db, order)?)?;
    let (paid, tax_rate) = (order.revenue.plus(order.returned), order.tax_rate.or(seller.tax_rate));
    let (currency, total, rate) = in_fiat(db, order, paid)?;
    Ok(Contents {
        seller: Business {
            company: seller.legal_name.unwrap_or(seller.name),
            address: seller.legal_address,
            tax_number: seller.tax_number,
        },
        buyer,
        description: description(db, order)?,
        quantity: order.quantity,
        paid_at: order.settled_at.unwrap_or(db.now),
        period: period(db, order)?,
        currency,
        charged_currency: order.charged_currency,
        rate,
        tax_name: seller.tax_name,
        tax_rate,
        sums: Sums::new(total, tax_rate, paid),
        refers_to: None,
        is_cancellation: false,
    })
}

/// Returns whether anything was due.
fn issue_due(tx: &Tx<'_>, order: &Order, wanted: Option<Contents>) -> Result<bool> {
    let issued = Document::of(tx, order.order_ref)?;
    let standing = Standing::of(issued.iter().map(|it| (it.kind, &it.contents)));
    let newest_invoice = issued.iter().rfind(|it| it.kind == Kind::Invoice);
    let mut refers_to = newest_invoice.and_then(|it| it.number.clone());
    let due = contents::due(standing, wanted, order.returned);
    let is_money = order.network == Some(Network::Mainnet);
    for (kind, contents) in &due {
        let number =
            is_money.then(|| numbers::next(tx, seller_of(tx, order)?, *kind)).transpose()?;
        tx.insert(
            "documents",
            columns![order =>
                order_ref, product_id, provider,
                id: DocumentId::random(),
                kind: kind,
                number: number,
                issued_at: tx.now,
                contents: Contents { refers_to: refers_to.clone(), ..contents.clone() },
            ],
        )?;
        if *kind == Kind::Invoice {
            refers_to = number;
        }
    }
    Ok(!due.is_empty())
}

/// Stores whom the order is for, and invoices it if it is settled. Returns whether that is news.
pub(super) fn make_out(
    tx: &Tx<'_>,
    order: &Order,
    business: Business,
    tax_rate: Option<TaxRate>,
) -> Result<bool> {
    let mut order = order.clone();
    order.tax_rate = tax_rate.or(order.tax_rate);
    let changes = columns![
        business,
        company: business.search_key(),
        tax_rate: order.tax_rate,
        has_own_tax_rate: order.has_own_tax_rate || tax_rate.is_some(),
    ];
    tx.update("orders", order.order_ref, changes)?;
    if order.status != OrderStatus::Settled {
        return Ok(true);
    }
    issue_due(tx, &order, Some(invoice(tx, &order, business)?))
}

/// A renewal or an upgrade is made out as the license's last invoice was, which may be the
/// correction of an early one.
pub fn follow_sale(tx: &Tx<'_>, order: &Order, license: &License) -> Result<()> {
    let last_invoiced = |condition| {
        let by_invoice = "(SELECT max(rowid) FROM documents
                           WHERE order_ref = orders.id AND documents.kind = 'invoice') DESC";
        Order::history(license).only(condition).order_by(by_invoice).first(tx)
    };
    let business = match (&order.business, order.for_license_id) {
        (None, Some(_)) => last_invoiced("business IS NOT NULL")?.and_then(|it| it.business),
        (own, _) => own.clone(),
    };
    let Some(business) = business.filter(|_| check_invoiceable(order).is_ok()) else {
        return Ok(());
    };
    let rated = last_invoiced("has_own_tax_rate")?.filter(|_| !order.has_own_tax_rate);
    make_out(tx, order, business, rated.and_then(|it| it.tax_rate)).map(drop)
}

pub fn follow_refund(tx: &Tx<'_>, order: &Order) -> Result<()> {
    issue_due(tx, order, None).map(drop)
}
