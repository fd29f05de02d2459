//! A store's settings, wallet and rates.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::{Answer, Caller, Failure, failure};
use crate::store::{ON_CHAIN, Store};

const VIEW: &str = "canviewstoresettings";
const MODIFY: &str = "canmodifystoresettings";

pub async fn show(caller: Caller, Path(store): Path<String>) -> Answer {
    let store = caller.store(&store, VIEW)?;
    Ok(Json(json!({
        "id": store.id, "name": "Stand-in store", "defaultCurrency": "USD",
        "speedPolicy": "MediumSpeed", "paymentTolerance": store.tolerance_percent,
        "lazyPaymentMethods": false, "anyoneCanCreateInvoice": false,
        "invoiceExpiration": 900, "monitoringExpiration": 86_400,
    })))
}

pub async fn methods(caller: Caller, Path(store): Path<String>) -> Answer {
    let permission = if caller.values("includeConfig") == ["true"] { MODIFY } else { VIEW };
    let methods = caller.store(&store, permission)?.methods().into_iter();
    Ok(Json(if caller.since(2, 0) {
        methods.map(|id| json!({"enabled": true, "paymentMethodId": id})).collect()
    } else {
        let old_id = |id| if id == ON_CHAIN { "BTC" } else { "BTC-LightningNetwork" };
        methods.map(|id| (old_id(id), json!({"enabled": true, "cryptoCode": "BTC"}))).collect()
    }))
}

pub async fn preview(caller: Caller, Path(store): Path<String>) -> Answer {
    let address = wallet_store(&caller, &store, VIEW)?.wallet.address(0).ok_or_else(|| {
        failure(StatusCode::NOT_FOUND, "paymentmethod-not-configured", "There is no wallet")
    })?;
    Ok(Json(json!({"addresses": [{"keyPath": "0/0", "address": address, "index": 0}]})))
}

pub async fn address(caller: Caller, Path(store): Path<String>) -> Answer {
    let address = wallet_store(&caller, &store, MODIFY)?.wallet.address(0).ok_or_else(|| {
        failure(StatusCode::SERVICE_UNAVAILABLE, "not-available", "There is no wallet")
    })?;
    let link = format!("bitcoin:{address}");
    Ok(Json(json!({"address": address, "keyPath": "0/0", "paymentLink": link})))
}

fn wallet_store(caller: &Caller, id: &str, before_2_4: &str) -> Result<Store, Failure> {
    if !caller.since(2, 0) {
        return Err((StatusCode::NOT_FOUND, Json(Value::Null)));
    }
    caller.store(id, if caller.since(2, 4) { "canviewwallet" } else { before_2_4 })
}

pub async fn rates(caller: Caller, Path(store): Path<String>) -> Answer {
    let store = caller.store(&store, VIEW)?;
    let quote = |pair: &str| {
        let rate = pair.strip_prefix("BTC_").and_then(|currency| store.rate(currency));
        let errors: &[&str] = if rate.is_some() { &[] } else { &["RateUnavailable"] };
        json!({"currencyPair": pair, "rate": rate, "errors": errors})
    };
    Ok(Json(caller.values("currencyPair").into_iter().map(quote).collect()))
}
