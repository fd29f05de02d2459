//! The page on which the buyer pays.

use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;

use crate::consent::{escape, page};
use crate::{Btcpay, Invoice};

pub fn routes() -> Router<Btcpay> {
    Router::new().route("/i/{id}", get(show).post(pay))
}

fn find(btcpay: &Btcpay, id: &str) -> Result<Invoice, StatusCode> {
    btcpay.invoices().into_iter().find(|invoice| invoice.id == id).ok_or(StatusCode::NOT_FOUND)
}

async fn show(
    State(btcpay): State<Btcpay>,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, StatusCode> {
    let Invoice { amount, currency, status, metadata, .. } = find(&btcpay, &id)?;
    let item = metadata["itemDesc"].as_str().unwrap_or("Invoice");
    let summary = escape(&format!("{item}: {amount} {currency} ({status})"));
    let form = match status {
        "New" => r#"<form method="post"><button>Pay</button></form>"#,
        "Settled" => r#"<form method="post"><button name="again">Pay again</button></form>"#,
        _ => "",
    };
    Ok(page("Checkout", &format!("<p>{summary}</p>{form}")))
}

async fn pay(
    State(btcpay): State<Btcpay>,
    Path(id): Path<String>,
    form: String,
) -> Result<Redirect, StatusCode> {
    let invoice = find(&btcpay, &id)?;
    if let Some(price) = invoice.price_sats.filter(|sats| *sats > 0 && form.starts_with("again")) {
        btcpay.pay(&id, price).await;
    }
    btcpay.settle(&id).await;
    let back = return_url(&btcpay.invoice(&id));
    Ok(Redirect::to(&back.unwrap_or_else(|| format!("/i/{id}"))))
}

/// Only braces that are not percent-encoded make a placeholder.
fn return_url(invoice: &Invoice) -> Option<String> {
    let url = invoice.checkout["redirectURL"].as_str().filter(|url| url.starts_with("http"))?;
    let order_id = invoice.metadata["orderId"].as_str().unwrap_or_default();
    let mut url = url.to_owned();
    let placeholders =
        [("{invoiceid}", &*invoice.id), ("{orderid}", order_id), ("{status}", invoice.status)];
    for (placeholder, value) in placeholders {
        let lower = url.to_ascii_lowercase();
        for (start, _) in lower.rmatch_indices(placeholder) {
            url.replace_range(start..start + placeholder.len(), value);
        }
    }
    Some(url)
}
