//! Giving money back, or recording that it was given back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ledger::{Effect, Ledger, Refunded, Reversal};
use super::mail::Topic;
use super::orders::settlement::{read_invoice, settle, store_of};
use super::orders::{AdminOrder, Attention, Detail, Order, OrderStatus};
use super::{documents, stored};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::billing::State;
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::outbox::{Event, emit};
use crate::platform::app::{Db, Tx};
use crate::platform::background::to_the_end;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{OrderRef, RefundId};
use crate::platform::input::{text_enum, twins};
use crate::platform::money::Amount;
use crate::platform::secrets::{Purpose, Sealed, Secret};

text_enum! {
    pub enum RefundMethod {
        /// The buyer claims it at a link, and the operator approves and sends the payout in BTCPay.
        Btcpay = "btcpay",
        /// The money has gone back some other way.
        Elsewhere = "elsewhere",
    }
}

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct RefundRecord in "refunds" {
        pub id: RefundId,
        /// In the smallest unit of the order's `charged_currency`.
        pub amount_value: Amount = "amount_sats",
        /// The older name of `amount_value`.
        amount_sats: Amount,
        pub method: RefundMethod,
        /// What it did to the license. Null if it returned no money of a sale, or is older than
        /// the ledger.
        pub effect: Option<Effect>,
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
#[schema(examples(json!({"amount_value": 10000})))]
pub struct NewRefund {
    /// In the smallest unit of the order's `charged_currency`. The default is all that is left.
    pub amount_value: Option<Amount>,
    /// The older name of `amount_value`.
    pub amount_sats: Option<Amount>,
    /// The default is `btcpay`.
    pub method: Option<RefundMethod>,
    /// Makes even a full refund a gift, which changes no terms.
    pub keep_license: Option<bool>,
}

impl NewRefund {
    fn method(self) -> RefundMethod {
        self.method.unwrap_or(RefundMethod::Btcpay)
    }

    fn amount(self) -> Result<Option<Amount>> {
        twins((self.amount_value, "amount_value"), (self.amount_sats, "amount_sats"))
    }

    fn amount_for(self, order: &Order) -> Result<Amount> {
        let left = Amount::try_from(order.refundable()).map_err(Error::conflict)?;
        if !order.takes_refund() || (left == Amount::ZERO && self.method() == RefundMethod::Btcpay)
        {
            return Err(Error::conflict("this order has no payment left to refund"));
        }
        match self.amount()? {
            Some(amount) if amount > left || amount == Amount::ZERO => {
                let name = if self.amount_sats.is_some() { "amount_sats" } else { "amount_value" };
                Err(Error::invalid(name, format_args!("must be from 1 to {left}")))
            }
            amount => Ok(amount.unwrap_or(left)),
        }
    }
}

/// A refund's part in its license's ledger.
struct Share {
    license: License,
    ledger: Ledger,
    refunded: Refunded,
}

impl Share {
    /// `None` if the order bought nothing, or only money beyond its price goes back.
    fn of(db: &Db<'_>, order: &Order, amount: Amount) -> Result<Option<Self>> {
        let part = i64::from(amount) - order.overpaid_sats;
        let Some(id) = order.license_id.filter(|_| part > 0) else { return Ok(None) };
        let whole = order.refundable() - order.overpaid_sats;
        let refunded = Refunded { order_ref: order.order_ref, part, whole };
        Ok(Some(Self { license: License::load(db, id)?, ledger: Ledger::load(db, id)?, refunded }))
    }

    /// A revoked license has no terms to lose, so its orders can be refunded in any order.
    fn reversal(&self, new: NewRefund) -> Result<Option<Reversal>> {
        let keeps = new.keep_license == Some(true) || self.license.status == Status::Revoked;
        self.ledger.reversal(self.refunded, keeps)
    }
}

/// Returning the last of a sale's money takes back what it bought. Any other refund is a gift.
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
    let _lock = State::of(permit.app()).refund_lock.lock().await;
    read_again(&permit, order_ref, new).await?;
    let checked = permit.read(move |db, _| {
        let order = Order::load(db, order_ref)?;
        let amount = new.amount_for(&order)?;
        Share::of(db, &order, amount)?.map(|share| share.reversal(new)).transpose()?;
        Ok((order, amount))
    });
    let (order, amount) = checked.await?;
    let claim_url = match new.method() {
        RefundMethod::Btcpay => Some(offer_through_provider(&permit, order, amount).await?),
        RefundMethod::Elsewhere => None,
    };
    let input = NewRefund { amount_sats: Some(amount), method: Some(new.method()), ..new };
    permit
        .write(Action::OrderRefund, input, move |tx, actor, _| {
            let order = record(tx, Order::load(tx, order_ref)?, amount, new, claim_url.as_ref())?;
            Ok(Outcome::Changed(order.target(), order.shown_to(tx, actor)?))
        })
        .await
}

/// A settled order is no longer polled, so a second payment may be unseen.
async fn read_again(
    permit: &Permit<can::RefundOrders>,
    id: OrderRef,
    new: NewRefund,
) -> Result<()> {
    let order = permit.read(move |db, actor| Order::find(db, actor, id)).await?;
    if order.status != OrderStatus::Settled {
        return Ok(());
    }
    // Only such a refund takes the license if we miss that payment, and would not otherwise.
    let depends_on_it = new.keep_license != Some(true)
        && new.amount()?.is_some_and(|amount| i64::from(amount) >= order.refundable());
    match read_invoice(permit.app(), &order).await {
        Ok(Some(invoice)) => permit.app().write(move |tx| settle(tx, id, &invoice)).await,
        Err(error) if new.method() == RefundMethod::Btcpay => Err(error),
        Err(error) if depends_on_it => Err(Error::upstream(format_args!(
            "cannot see whether this invoice was paid twice ({}); try again, or leave the amount \
             out to take the sale back all the same",
            error.public_message()
        ))),
        Ok(None) | Err(_) => Ok(()),
    }
}

fn record(
    tx: &Tx<'_>,
    mut order: Order,
    amount: Amount,
    new: NewRefund,
    claim_url: Option<&Secret>,
) -> Result<Order> {
    let mut effect = None;
    if let Some(share) = Share::of(tx, &order, amount)? {
        let reversal = match share.reversal(new) {
            // A sale that settled while the provider was asked rests on this one now.
            Err(_) if claim_url.is_some() => share.ledger.gift(share.refunded),
            decided => decided?,
        };
        if let Some(reversal) = reversal {
            effect = Some(reversal.effect);
            reverse(tx, share, reversal)?;
        }
    }
    let refund_id = RefundId::random();
    tx.insert(
        "refunds",
        columns![
            effect,
            id: refund_id,
            order_ref: order.order_ref,
            sealed_claim_url: claim_url.map(|url| tx.app.vault.seal(Purpose::RefundLink, url)),
            amount_sats: amount,
            method: new.method(),
            created_at: tx.now,
        ],
    )?;
    order.refunded_sats += i64::from(amount);
    order.overpaid_sats = (order.overpaid_sats - i64::from(amount)).max(0);
    order.attention.take_if(|it| *it == Attention::Overpaid && order.overpaid_sats == 0);
    if order.refundable() == 0 {
        (order.detail, order.attention) = (Some(Detail::Refunded), None);
    }
    tx.update(
        "orders",
        order.order_ref,
        columns![order => refunded_sats, overpaid_sats, detail, attention],
    )?;
    let order = Order::load(tx, order.order_ref)?;
    documents::follow_refund(tx, &order)?;
    emit(tx, Event::InvoiceRefunded, &order)?;
    if claim_url.is_some() {
        Topic::Refund { order_ref: order.order_ref, refund_id }.send(tx)?;
    }
    Ok(order)
}

fn reverse(tx: &Tx<'_>, share: Share, reversal: Reversal) -> Result<()> {
    if reversal.effect != Effect::Gift {
        // The card must not buy the same thing again, and the new end needs a notice of its own.
        let sql = "UPDATE subscriptions SET card_order_ref = NULL, charge_at = NULL,
                   noticed_for = NULL WHERE license_id = ?";
        tx.run(sql, [share.license.id])?;
    }
    stored::record(tx, share.license, share.ledger, reversal).map(drop)
}

async fn offer_through_provider(
    permit: &Permit<can::RefundOrders>,
    order: Order,
    amount: Amount,
) -> Result<Secret> {
    let invoice_id = order.provider_invoice_id.clone();
    let connection = permit.read(move |db, _| store_of(db, &order)).await?;
    let Some((connection, invoice_id)) = connection.zip(invoice_id) else {
        return Err(Error::conflict(
            "the store that was paid is not connected; record the refund as made elsewhere",
        ));
    };
    connection.provider(permit.app())?.refund(&invoice_id, amount).await
}
