//! Making an invoice.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::invoices::{units, view};
use super::{Answer, Caller, Failure, failure, invalid, parse_body};
use crate::store::{ON_CHAIN, Store};
use crate::world::new_id;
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
    let index = btcpay.world.lock().invoices.len();
    let invoice = draft(&store, &request, index, (btcpay.now)())?;
    let mut stored = invoice.clone();
    let mut events = vec![("InvoiceCreated", json!({}))];
    events.extend(stored.advance());
    btcpay.world.lock().invoices.push(stored);
    let id = invoice.id.clone();
    tokio::spawn(async move { btcpay.deliver(&id, events).await });
    Ok(invoice)
}

fn draft(store: &Store, request: &Value, index: usize, now: i64) -> Result<Invoice, Failure> {
    let impossible = |why| failure(StatusCode::BAD_REQUEST, "generic-error", why);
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
    let mut methods = store.methods();
    methods.retain(|&method| {
        let dust = method == ON_CHAIN && price_sats.is_some_and(|sats| sats < DUST_SATS);
        let named = checkout["paymentMethods"].as_array();
        !dust && price_sats != Some(0) && named.is_none_or(|ids| ids.contains(&json!(method)))
    });
    if methods.is_empty() && price_sats != Some(0) {
        return Err(impossible("No payment method is available\nfor this invoice"));
    }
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
        address: store.wallet.address(index),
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
