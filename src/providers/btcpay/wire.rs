//! BTCPay's JSON, and what it means to us.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::methods::LIGHTNING;
use crate::platform::clock::Time;
use crate::platform::id::OrderRef;
use crate::platform::money::{Currency, SATS_A_BITCOIN};
use crate::providers::lenient::{Maybe, Number, Readable};
use crate::providers::{Invoice, InvoiceOrigin, InvoiceState, Payment};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct InvoiceData {
    pub id: String,
    store_id: Maybe<String>,
    amount: Maybe<Number>,
    currency: Maybe<String>,
    status: InvoiceState,
    additional_status: Maybe<String>,
    expiration_time: Maybe<i64>,
    created_time: Maybe<i64>,
    checkout: Maybe<Checkout>,
    metadata: Maybe<Metadata>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metadata {
    order_id: OrderRef,
    item_desc: Maybe<String>,
    keysat_note: Maybe<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Checkout {
    payment_tolerance: Maybe<Number>,
    #[serde(rename = "redirectURL")]
    redirect_url: Maybe<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MethodData {
    payment_method_id: Maybe<String>,
    /// A plugin's method may have none.
    currency: Maybe<String>,
    /// The invoice's currency for one coin of the method's.
    rate: Maybe<Number>,
    payments: Maybe<Readable<PaymentData>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PaymentData {
    value: Maybe<Number>,
    fee: Maybe<Number>,
    status: Maybe<String>,
    received_date: Maybe<i64>,
}

impl MethodData {
    /// By LNURL too.
    pub fn was_paid_by_lightning(&self) -> bool {
        self.payment_method_id.0.as_ref().is_some_and(|id| id.starts_with(LIGHTNING))
            && self.payments.0.as_ref().is_some_and(|payments| !payments.0.is_empty())
    }

    fn into_payments(self) -> impl Iterator<Item = Payment> {
        // A store may take other coins too, and a late payment in one must not go unseen.
        let sats_a_coin = if self.currency.is("BTC") {
            SATS_A_BITCOIN.into()
        } else {
            self.rate.decimal().unwrap_or_default()
        };
        let counted = self.payments.entries().into_iter().filter(|it| !it.status.is("Invalid"));
        counted.filter_map(move |payment| {
            let fee = payment.fee.decimal().unwrap_or_default();
            Some(Payment {
                value: payment.value.decimal()?.saturating_sub(fee).saturating_mul(sats_a_coin),
                confirmed: payment.status.is("Settled"),
                received_at: payment.received_date.0.map(Time::from_unix),
            })
        })
    }
}

impl InvoiceData {
    /// Only single payments say what is confirmed. BTCPay's totals count unconfirmed money too.
    pub fn into_invoice(self, store_id: &str, methods: Vec<MethodData>, deadline: Time) -> Invoice {
        let tolerance = self.checkout.0.as_ref().and_then(|it| it.payment_tolerance.decimal());
        let origin = self.metadata.0.map(|metadata| InvoiceOrigin {
            order_ref: metadata.order_id,
            note: metadata.keysat_note.0,
            label: metadata.item_desc.0,
            redirect_url: self.checkout.0.and_then(|checkout| checkout.redirect_url.0),
            created_at: self.created_time.0.map(Time::from_unix),
            deadline: None,
        });
        let exact = self.store_id.is(store_id)
            && self.currency.is("SATS")
            && tolerance.is_none_or(|share| share <= Decimal::ZERO);
        let payments = methods.into_iter().flat_map(MethodData::into_payments);
        Invoice {
            id: self.id,
            price: self.amount.decimal().filter(|_| exact).map(|amount| (Currency::SAT, amount)),
            checkout_url: None,
            state: self.status,
            marked: self.additional_status.is("Marked"),
            expires_at: self.expiration_time.0.map_or(deadline, Time::from_unix),
            payments: payments.collect(),
            origin,
        }
    }
}

#[derive(Deserialize)]
pub struct PullPaymentData {
    pub id: String,
}

#[derive(Deserialize)]
pub struct RateData {
    pub rate: Maybe<Number>,
    pub errors: Maybe<Readable<String>>,
}

#[derive(Deserialize)]
pub struct WebhookData {
    pub id: String,
    pub url: Maybe<String>,
    pub enabled: Maybe<bool>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EventData {
    pub original_delivery_id: String,
    #[serde(rename = "type")]
    pub event_type: Maybe<String>,
    pub timestamp: i64,
    pub invoice_id: Maybe<String>,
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

    #[test]
    fn what_we_can_do_without_may_be_absent_null_or_odd() {
        let invoice = json!({
            "id": "i", "storeId": "s", "amount": 5.0, "currency": "SATS", "status": "Settled",
            "additionalStatus": null, "checkout": {"paymentTolerance": "0"},
        });
        let methods = json!([
            null,
            {"currency": null, "rate": "", "payments": null},
            {"currency": "BTC", "payments": [7, {"value": null}, {"value": 5e-8, "fee": null}]},
        ]);
        let Readable(methods) = serde_json::from_value(methods).unwrap();

        let invoice = serde_json::from_value::<InvoiceData>(invoice).unwrap();
        let invoice = invoice.into_invoice("s", methods, Time::EPOCH);

        assert_eq!(invoice.price, Some((Currency::SAT, 5.into())));
        let [payment] = &invoice.payments[..] else { panic!("{invoice:?}") };
        assert!(payment.value == 5.into() && !payment.confirmed && payment.received_at.is_none());
    }
}
