//! Making an invoice.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::invoices::{units, view};
use super::{Answer, Caller, Failure, failure, invalid, parse_body};
use crate::store::{ON_CHAIN, PLUGIN, Store};
use crate::world::{World, new_id};
use crate::{Btcpay, Invoice};

const DUST_SATS: u64 = 294;

pub async fn create(caller: Caller, Path(store): Path<String>, body: String) -> Answer {
    let store = caller.store(&store, "cancreateinvoice")?;
    let request = parse_body(&body)?;
    // On a task of its own, so that it runs on after the caller disconnects.
    let invoice = tokio::spawn(make(caller.btcpay.clone(), store, request)).await.unwrap()?;
    Ok(Json(view(&caller, &invoice)))
}

async fn make(btcpay: Btcpay, store: Store, request: Value) -> Result<Invoice, Failure> {
    let delay = btcpay.world.lock().delay;
    tokio::time::sleep(delay).await;
    let now = (btcpay.now)();
    let invoice = draft(&btcpay.world.lock(), &store, &request, now)?;
    let mut stored = invoice.clone();
    let mut events = vec![("InvoiceCreated", json!({}))];
    events.extend(stored.advance());
    btcpay.world.lock().invoices.push(stored);
    let id = invoice.id.clone();
    tokio::spawn(async move { btcpay.deliver(&id, events).await });
    Ok(invoice)
}

fn impossible(why: &str) -> Failure {
    failure(StatusCode::BAD_REQUEST, "generic-error", why)
}

/// A method that fails is left out. If none remains, the causes come as lines of the invoice's log
/// (`Controllers/UIInvoiceController.cs`).
fn methods(
    world: &World,
    store: &Store,
    checkout: &Value,
    price_sats: Option<u64>,
) -> Result<Vec<&'static str>, Failure> {
    let mut methods = store.methods();
    if methods.is_empty() {
        return Err(impossible("No wallet has been linked to your BTCPay Store."));
    }
    let named = checkout["paymentMethods"].as_array();
    methods.retain(|method| named.is_none_or(|ids| ids.contains(&json!(method))));
    let mut lines = vec!["No payment method is available for this invoice.".to_owned()];
    methods.retain(|&method| {
        let cause = match price_sats {
            _ if !world.synced && method != PLUGIN => "Full node not available",
            Some(..DUST_SATS) if method == ON_CHAIN => "Amount below the dust threshold",
            _ => return true,
        };
        lines.push(format!("{method}: Payment method unavailable ({cause})"));
        false
    });
    lines.push(world.log_line.clone());
    if methods.is_empty() { Err(impossible(&lines.join("\n"))) } else { Ok(methods) }
}

fn draft(world: &World, store: &Store, request: &Value, now: i64) -> Result<Invoice, Failure> {
    let currency = request["currency"].as_str().unwrap_or("USD").to_uppercase();
    let rate = store.rate(&currency).ok_or_else(|| impossible("No rate is available"))?;
    let amount = match &request["amount"] {
        Value::Number(amount) => Some(amount.to_string()),
        other => other.as_str().filter(|amount| !amount.is_empty()).map(Into::into),
    };
    let price_sats = amount
        .as_ref()
        .map(|amount| in_sats(amount, rate).ok_or_else(|| invalid("Amount", "Not an amount")))
        .transpose()?;

    let checkout = options(store, &request["checkout"]);
    let methods = match price_sats {
        Some(0) => Vec::new(),
        _ => methods(world, store, &checkout, price_sats)?,
    };
    Ok(Invoice {
        id: new_id(),
        store_id: store.id.clone(),
        amount: amount.unwrap_or_else(|| "0".into()),
        currency,
        price_sats,
        status: "New",
        additional_status: "None",
        metadata: request.get("metadata").cloned().unwrap_or_else(|| json!({})),
        methods,
        address: store.wallet.address(world.invoices.len()),
        rate: rate.into(),
        payments: Vec::new(),
        created: now,
        expires: now + 60 * checkout["expirationMinutes"].as_i64().unwrap_or(15),
        checkout,
    })
}

fn in_sats(amount: &str, rate: &str) -> Option<u64> {
    (units(amount)? * 100_000_000).checked_div(units(rate)?)?.try_into().ok()
}

fn options(store: &Store, requested: &Value) -> Value {
    let mut options = json!({
        "speedPolicy": "MediumSpeed", "expirationMinutes": 15, "monitoringMinutes": 1440,
        "paymentTolerance": store.tolerance_percent, "redirectAutomatically": false,
    });
    for (name, value) in requested.as_object().into_iter().flatten() {
        if !value.is_null() {
            options[name] = value.clone();
        }
    }
    options
}
