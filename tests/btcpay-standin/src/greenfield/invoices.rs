//! Reading and refunding invoices.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::{Answer, Caller, Failure, failure, invalid, parse_body};
use crate::Invoice;
use crate::invoice::btc;
use crate::store::{LIGHTNING, ON_CHAIN, PLUGIN, Store};

const VIEW: &str = "canviewinvoices";

/// A decimal in hundred-millionths.
pub fn units(decimal: &str) -> Option<u128> {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    format!("{whole}{fraction:0<8.8}").parse().ok()
}

pub fn view(caller: &Caller, invoice: &Invoice) -> Value {
    let paid = u128::from(invoice.paid_sats()) * units(&invoice.rate).unwrap_or(0) / 100_000_000;
    let monitoring = 60 * invoice.checkout["monitoringMinutes"].as_i64().unwrap_or(0);
    json!({
        "id": invoice.id, "storeId": invoice.store_id,
        "type": if invoice.price_sats.is_some() { "Standard" } else { "TopUp" },
        "amount": invoice.amount, "currency": invoice.currency,
        "paidAmount": btc(paid.try_into().unwrap_or(u64::MAX)),
        "status": invoice.status, "additionalStatus": invoice.additional_status,
        "checkoutLink": format!("{}/i/{}", caller.origin, invoice.id),
        "createdTime": invoice.created, "expirationTime": invoice.expires,
        "monitoringExpiration": invoice.expires + monitoring,
        "availableStatusesForManualMarking": invoice.markable(), "archived": false,
        "metadata": invoice.metadata, "checkout": invoice.checkout,
        "receipt": {}, "paymentMethods": [],
    })
}

fn of_store(caller: &Caller, store: &str) -> Result<Vec<Invoice>, Failure> {
    caller.store(store, VIEW)?;
    Ok(caller.btcpay.invoices().into_iter().filter(|one| one.store_id == store).collect())
}

fn find(caller: &Caller, store: &str, id: &str) -> Result<Invoice, Failure> {
    let found = of_store(caller, store)?.into_iter().find(|invoice| invoice.id == id);
    found.ok_or_else(|| caller.unknown("invoice", VIEW))
}

pub async fn list(caller: Caller, Path(store): Path<String>) -> Answer {
    let matches = |name, value: Option<&str>| {
        let wanted = caller.values(name);
        wanted.is_empty() || value.is_some_and(|value| wanted.contains(&value))
    };
    let number = |name| caller.values(name).first().and_then(|text| text.parse().ok());
    let time = |name| caller.values(name).first().and_then(|text| text.parse().ok());
    let made = time("startDate").unwrap_or(i64::MIN)..=time("endDate").unwrap_or(i64::MAX);
    let page = of_store(&caller, &store)?
        .into_iter()
        .rev()
        .filter(|invoice| matches("orderId", invoice.metadata["orderId"].as_str()))
        .filter(|invoice| matches("status", Some(invoice.status)))
        .filter(|invoice| made.contains(&invoice.created))
        .skip(number("skip").unwrap_or(0))
        .take(number("take").unwrap_or(usize::MAX));
    Ok(Json(page.map(|invoice| view(&caller, &invoice)).collect()))
}

pub async fn show(caller: Caller, Path((store, id)): Path<(String, String)>) -> Answer {
    Ok(Json(view(&caller, &find(&caller, &store, &id)?)))
}

pub async fn methods(caller: Caller, Path((store, id)): Path<(String, String)>) -> Answer {
    let invoice = find(&caller, &store, &id)?;
    let with_invalid = caller.values("onlyAccountedPayments") == ["false"];
    let (price, paid) = (invoice.price_sats.unwrap_or(0), invoice.paid_sats());
    let due = format!("{}{}", if paid > price { "-" } else { "" }, btc(price.abs_diff(paid)));
    let entry = |&method: &&str| {
        let used = method == invoice.methods[0];
        let payments: Vec<_> = invoice
            .payments
            .iter()
            .filter(|payment| used && (with_invalid || payment.status != "Invalid"))
            .map(|payment| invoice.payment_json(payment))
            .collect();
        // A plugin need not name a currency (`GreenfieldInvoiceController.cs`).
        let currency = (method != PLUGIN).then_some("BTC");
        json!({
            "paymentMethodId": method, "currency": currency, "activated": true,
            "destination": invoice.destination(method), "rate": invoice.rate,
            "amount": btc(price), "due": due, "totalPaid": btc(paid),
            "paymentMethodPaid": btc(if used { paid } else { 0 }), "paymentMethodFee": "0",
            "additionalData": {}, "payments": payments,
        })
    };
    Ok(Json(invoice.methods.iter().map(entry).collect()))
}

/// Each must be enabled on the store now. Before 2.4.1 there is one, and `payoutMethods` is not
/// read (`GreenfieldInvoiceController.cs`).
fn payout_methods(caller: &Caller, store: &Store, body: &Value) -> Result<Vec<String>, Failure> {
    let takes_several = caller.btcpay.world.lock().since_patch(2, 4, 1);
    let asked = match body["payoutMethods"].as_array() {
        Some(several) if takes_several && !several.is_empty() => several.clone(),
        _ => vec![body["payoutMethodId"].clone()],
    };
    let checked = |method: &Value| {
        let method = method.as_str().filter(|it| [ON_CHAIN, LIGHTNING].contains(it));
        let enabled = method.filter(|it| store.methods().contains(it)).map(str::to_owned);
        enabled.ok_or_else(|| invalid("PayoutMethodId", "Please select a valid payout method"))
    };
    asked.iter().map(checked).collect()
}

/// Only the custom variant. It sends nothing, and leaves the invoice as it is.
pub async fn refund(
    caller: Caller,
    Path((store, id)): Path<(String, String)>,
    body: String,
) -> Answer {
    let settings = caller.store(&store, "cancreatenonapprovedpullpayments")?;
    let (invoice, body) = (find(&caller, &store, &id)?, parse_body(&body)?);
    if !(matches!(invoice.status, "Settled" | "Invalid")
        || (invoice.status == "Expired" && invoice.paid_sats() > 0))
    {
        return Err(failure(
            StatusCode::BAD_REQUEST,
            "non-refundable",
            "Cannot refund this invoice",
        ));
    }
    let methods = payout_methods(&caller, &settings, &body)?;
    let is_whole = body["refundVariant"] == "Custom" && body["customCurrency"] == "BTC";
    let sats = body["customAmount"]
        .as_str()
        .and_then(units)
        .filter(|_| is_whole)
        .ok_or_else(|| invalid("customAmount", "Missing"))?;
    let id = crate::world::new_id();
    caller.btcpay.world.lock().payout_methods = methods;
    caller.btcpay.world.lock().pull_payments.push((id.clone(), sats));
    let delay = caller.btcpay.world.lock().delay;
    tokio::time::sleep(delay).await;
    Ok(Json(json!({"id": id, "viewLink": format!("{}/pull-payments/{id}", caller.origin)})))
}
