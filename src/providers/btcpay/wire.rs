//! BTCPay's JSON, and what it means to us.

use rust_decimal::Decimal;
use serde::Deserialize;

use crate::clock::Time;
use crate::money::{Currency, SATS_A_BITCOIN};
use crate::providers::{Invoice, InvoiceState, Payment};

/// Amounts are text with no fixed number of decimals.
#[derive(Deserialize, Clone, Copy)]
#[serde(try_from = "String")]
pub struct Number(pub Decimal);

impl TryFrom<String> for Number {
    type Error = rust_decimal::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct InvoiceData {
    pub id: String,
    store_id: String,
    amount: Option<Number>,
    currency: String,
    status: InvoiceState,
    additional_status: String,
    expiration_time: i64,
    checkout: Option<Checkout>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Checkout {
    payment_tolerance: Option<f64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MethodData {
    #[serde(default)]
    payment_method_id: String,
    currency: String,
    /// The invoice's currency for one coin of the method's.
    rate: Option<Number>,
    payments: Vec<PaymentData>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PaymentData {
    value: Number,
    fee: Number,
    status: String,
    received_date: i64,
}

impl MethodData {
    pub fn was_paid_by_lightning(&self) -> bool {
        self.payment_method_id.starts_with("BTC-LN") && !self.payments.is_empty()
    }

    fn into_payments(self) -> impl Iterator<Item = Payment> {
        // A store may take other coins too, and a late payment in one must not go unseen.
        let sats_a_coin = match self.rate {
            _ if self.currency == "BTC" => SATS_A_BITCOIN.into(),
            rate => rate.map_or(Decimal::ZERO, |rate| rate.0),
        };
        self.payments.into_iter().filter(|payment| payment.status != "Invalid").map(
            move |payment| Payment {
                value: payment.value.0.saturating_sub(payment.fee.0).saturating_mul(sats_a_coin),
                confirmed: payment.status == "Settled",
                received_at: Time::from_unix(payment.received_date),
            },
        )
    }
}

impl InvoiceData {
    /// Only single payments say what is confirmed. BTCPay's totals count unconfirmed money too.
    pub fn into_invoice(self, store_id: &str, methods: Vec<MethodData>) -> Invoice {
        let tolerant = self
            .checkout
            .and_then(|checkout| checkout.payment_tolerance)
            .is_some_and(|share| share > 0.0);
        let exact = self.store_id == store_id && self.currency == "SATS" && !tolerant;
        let payments = methods.into_iter().flat_map(MethodData::into_payments);
        Invoice {
            id: self.id,
            price: self.amount.filter(|_| exact).map(|amount| (Currency::Sat, amount.0)),
            checkout_url: None,
            state: self.status,
            marked: self.additional_status == "Marked",
            expires_at: Time::from_unix(self.expiration_time),
            payments: payments.collect(),
        }
    }
}

#[derive(Deserialize)]
pub struct PullPaymentData {
    pub id: String,
}

#[derive(Deserialize)]
pub struct RateData {
    pub rate: Option<Number>,
}

#[derive(Deserialize)]
pub struct WebhookData {
    pub id: String,
    #[serde(default)]
    pub url: String,
    #[serde(default)]
    pub enabled: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EventData {
    pub original_delivery_id: String,
    #[serde(rename = "type")]
    pub event_type: String,
    pub timestamp: i64,
    pub invoice_id: Option<String>,
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn payments_count_in_sats_less_their_fee_in_any_coin() {
        for (currency, rate, value, fee, sats) in [
            ("BTC", "100000000", "0.00050100", "0.000001", "50000"),
            ("BTC", "100000000", "0.00000000999", "0", "0.999"),
            ("LTC", "125000.0", "0.4", "0.0", "50000"),
        ] {
            let payment =
                |status| json!({"value": value, "fee": fee, "status": status, "receivedDate": 1});
            let method = json!({
                "currency": currency,
                "rate": rate,
                "payments": [payment("Settled"), payment("Invalid")],
            });
            let payments = serde_json::from_value::<MethodData>(method).unwrap().into_payments();
            assert_eq!(
                payments.map(|payment| payment.value).collect::<Vec<_>>(),
                [sats.parse().unwrap()]
            );
        }
    }
}
