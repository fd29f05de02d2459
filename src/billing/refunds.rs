//! Giving money back, or recording that it was given back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Outcome, Permit, can};
use crate::app::Db;
use crate::audit::Action;
use crate::background::to_the_end;
use crate::billing::letters;
use crate::billing::orders::{AdminOrder, Detail, Order};
use crate::billing::withdrawal;
use crate::clock::Time;
use crate::db::{Execute, Select, columns, record};
use crate::error::{Error, Result};
use crate::id::{OrderRef, RefundId};
use crate::input::text_enum;
use crate::money::Amount;
use crate::outbox::{Event, emit};
use crate::providers::connections::Connection;
use crate::secrets::{Purpose, Sealed, Secret};

text_enum! {
    pub enum RefundMethod {
        /// The buyer claims it at a link, and the operator approves the payout in BTCPay.
        Btcpay = "btcpay",
        /// The money has gone back some other way.
        Elsewhere = "elsewhere",
    }
}

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct RefundRecord in "refunds" {
        pub id: RefundId,
        pub amount_sats: Amount,
        pub method: RefundMethod,
        #[serde(skip)]
        sealed_claim_url: Option<Sealed>,
        pub created_at: Time,
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Refund {
    #[serde(flatten)]
    pub record: RefundRecord,
    /// Its holder picks the payout address, so it is null for all but the master and the buyer.
    #[serde(serialize_with = "Secret::reveal_some")]
    pub claim_url: Option<Secret>,
}

impl Refund {
    pub(super) fn of(db: &Db<'_>, order_ref: OrderRef, with_links: bool) -> Result<Vec<Self>> {
        let open = |record: RefundRecord| {
            let sealed = record.sealed_claim_url.as_ref().filter(|_| with_links);
            Ok(Self {
                claim_url: sealed
                    .map(|it| db.app.vault.open(Purpose::RefundLink, it))
                    .transpose()?,
                record,
            })
        };
        Select::all().with("order_ref = ?", order_ref).fetch(db)?.into_iter().map(open).collect()
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"amount_sats": 10000})))]
pub struct NewRefund {
    /// In the smallest unit of the order's `charged_currency`. The default is all that is left.
    amount_sats: Option<Amount>,
    /// The default is `btcpay`.
    method: Option<RefundMethod>,
}

impl NewRefund {
    fn method(self) -> RefundMethod {
        self.method.unwrap_or(RefundMethod::Btcpay)
    }

    fn amount_for(self, order: &Order) -> Result<Amount> {
        let left = Amount::try_from(order.refundable()).map_err(Error::conflict)?;
        if !order.takes_refund() || (left == Amount::ZERO && self.method() == RefundMethod::Btcpay)
        {
            return Err(Error::conflict("this order has no payment left to refund"));
        }
        match self.amount_sats {
            Some(amount) if amount > left || amount == Amount::ZERO => {
                Err(Error::invalid("amount_sats", format_args!("must be from 1 to {left}")))
            }
            amount => Ok(amount.unwrap_or(left)),
        }
    }
}

/// A refund of all that is left takes back what the order bought. Any other changes no license.
pub async fn refund(
    permit: Permit<can::RefundOrders>,
    order_ref: OrderRef,
    new: NewRefund,
) -> Result<AdminOrder> {
    // An offer that the provider has made must be recorded, or it could be made twice.
    to_the_end(offer_and_record(permit, order_ref, new)).await
}

async fn offer_and_record(
    permit: Permit<can::RefundOrders>,
    order_ref: OrderRef,
    new: NewRefund,
) -> Result<AdminOrder> {
    let _turn = permit.app().refund_turn.lock().await;
    let order = permit.read(move |db, actor| Order::find(db, actor, order_ref)).await?;
    let amount = new.amount_for(&order)?;
    let claim_url = match new.method() {
        RefundMethod::Btcpay => Some(offer_through_provider(&permit, order, amount).await?),
        RefundMethod::Elsewhere => None,
    };
    let input = NewRefund { amount_sats: Some(amount), method: Some(new.method()) };
    permit
        .write(Action::OrderRefund, input, move |tx, actor, _| {
            let mut order = Order::load(tx, order_ref)?;
            let sealed_claim_url =
                claim_url.as_ref().map(|url| tx.app.vault.seal(Purpose::RefundLink, url));
            tx.insert(
                "refunds",
                columns![
                    order_ref, sealed_claim_url,
                    id: RefundId::random(),
                    amount_sats: amount,
                    method: new.method(),
                    created_at: tx.now,
                ],
            )?;
            order.refunded_sats += i64::from(amount);
            let is_full = order.refundable() == 0;
            if is_full {
                (order.detail, order.attention) = (Some(Detail::Refunded), None);
            }
            tx.update("orders", order_ref, columns![order => refunded_sats, detail, attention])?;
            if is_full {
                withdrawal::take_back(tx, &order)?;
            }
            emit(tx, Event::InvoiceRefunded, &order)?;
            if let Some(url) = &claim_url {
                letters::send_refund(tx, &order, amount, url)?;
            }
            Ok(Outcome::Changed(order.target(), order.shown_to(tx, actor)?))
        })
        .await
}

/// Through whichever connection to the order's store is newest, since the first may be long gone.
async fn offer_through_provider(
    permit: &Permit<can::RefundOrders>,
    order: Order,
    amount: Amount,
) -> Result<Secret> {
    let connection = permit.read(move |db, _| {
        let same_store =
            "(kind, server, store_id) = (SELECT kind, server, store_id FROM connections
                          WHERE id = ?)";
        Select::<Connection>::all()
            .with(same_store, order.connection_id)
            .only("sealed_api_key IS NOT NULL")
            .newest_first()
            .first(db)
    });
    let Some((connection, invoice_id)) = connection.await?.zip(order.provider_invoice_id) else {
        return Err(Error::conflict(
            "the store that was paid is not connected; record the refund as made elsewhere",
        ));
    };
    permit.app().provider(&connection)?.refund(&invoice_id, amount).await
}
