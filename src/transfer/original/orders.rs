//! Invoices become orders, without receipts, since the original signed none.

use super::Import;
use super::row::Row;
use crate::billing::orders::OrderStatus;
use crate::catalog::{Plan, Product, Tier};
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::{InvoiceId, OrderRef};
use crate::platform::input::{Email, Prose};
use crate::platform::money::{Amount, Currency, Network, ProviderKind};

/// Its key can spend, so it is not taken over.
pub fn provider(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    import.provider_kinds.insert(row.get("id")?, row.text("kind"));
    import.note("payment providers must be connected again");
    Ok(false)
}

pub fn order(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let (tx, id) = (import.tx, OrderRef::random());
    let product = Product::load(tx, row.get("product_id")?)?;
    let plan = Plan::of(&product, Tier::load(tx, row.maybe("policy_id")?)?.as_ref());
    let mut status = row.get("status")?;
    if status == OrderStatus::Pending {
        status = OrderStatus::Expired;
        import.note("open orders count as expired; look for their payments at the provider");
    }
    let amount_sats: Amount = row.number("amount_sats")?;
    let (listed_currency, listed_value) = match row.currency("listed_currency", Currency::SAT) {
        None | Some(Currency::SAT) => (Currency::SAT, amount_sats),
        Some(fiat) => (fiat, row.number("listed_value")?),
    };
    let kind = import
        .provider_kinds
        .get(&row.text("payment_provider_id"))
        .and_then(|kind| ProviderKind::named(kind));
    let provider = (amount_sats > Amount::ZERO).then(|| kind.unwrap_or(ProviderKind::Btcpay));
    let created_at = row.time("created_at")?.unwrap_or(tx.now);
    let updated_at = row.time("updated_at")?.unwrap_or(created_at);
    let note: Prose = row.prose("buyer_note", &row.text("buyer_note"));
    let note = Some(note).filter(|note| !note.is_empty());
    import.orders.insert(row.text("id"), id);
    tx.insert(
        "orders",
        columns![
            id, listed_currency, listed_value, amount_sats, status, provider,
            created_at,
            invoice_hash: row.get::<InvoiceId>("id")?.stored_hash(),
            product_id: product.id,
            policy_id: plan.policy_id,
            terms: plan.terms,
            plan_price: plan.price,
            buyer_email: row.if_valid::<Email>("buyer_email"),
            buyer_note: note,
            network: provider.map(|_| Network::Mainnet),
            provider_invoice_id: provider.map(|_| row.text("btcpay_invoice_id")),
            expires_at: created_at,
            settled_at: (status == OrderStatus::Settled).then_some(updated_at),
        ],
    )
    .map(|()| true)
}

/// The original counts a use as soon as an order holds it.
pub fn redemption(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let (code_id, order_ref) = (row.text("code_id"), import.orders.get(&row.text("invoice_id")));
    if row.text("status") == "pending" {
        let sql = "UPDATE discount_codes SET used_count = max(0, used_count - 1)
                   WHERE id = ? AND NOT EXISTS (
                       SELECT 1 FROM orders WHERE id = ? AND status = 'settled')";
        import.tx.run(sql, (&code_id, order_ref))?;
    }
    let sql = "UPDATE orders SET code_id = ?1, discount_value = iif(listed_currency = 'SAT', ?2, 0)
               WHERE id = ?3 AND ?1 IN (SELECT id FROM discount_codes)";
    Ok(import.tx.run(sql, (code_id, row.number::<Amount>("discount_applied_sats")?, order_ref))?
        > 0)
}
