//! What buyers and the seller are told by mail. The queue holds only a mail's topic, and it is
//! written when it is sent. So it goes to the address of that time, and only if it is still true.

mod recipient;
mod texts;
mod to_seller;

use serde::{Deserialize, Serialize};

pub use self::recipient::note_address_change;
use super::orders::Order;
use super::subscriptions::cycle::Occasion;
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::billing::State;
use crate::catalog::Plan;
use crate::licensing::License;
use crate::outbox::mail::{self, Message};
use crate::platform::app::Tx;
use crate::platform::clock::Time;
use crate::platform::db::Done;
use crate::platform::error::{Error, Result};
use crate::platform::id::{LicenseId, OrderRef, RefundId};
use crate::platform::input::Email;

/// Stored as JSON.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Topic {
    Key { order_ref: OrderRef, key_replaced_at: Option<Time> },
    Notice { license_id: LicenseId, end: Time, occasion: Occasion },
    NewPrice { license_id: LicenseId, before: Box<Plan>, after: Box<Plan> },
    Refund { order_ref: OrderRef, refund_id: RefundId },
    Recovery { address: Email },
    KeyAgain { license_id: LicenseId },
    // These are for the seller.
    Sale { order_ref: OrderRef },
    Attention { order_ref: OrderRef },
    Outage { subject: String, text: String },
}

impl Topic {
    fn message(&self, tx: &Tx<'_>) -> Result<Option<Message>> {
        match self {
            Self::Key { order_ref, key_replaced_at } => {
                texts::key(tx, *order_ref, *key_replaced_at)
            }
            Self::Notice { license_id, end, occasion } => {
                texts::notice(tx, *license_id, *end, *occasion)
            }
            Self::NewPrice { license_id, before, after } => {
                texts::new_price(tx, *license_id, before, after)
            }
            Self::Refund { order_ref, refund_id } => texts::refund(tx, *order_ref, *refund_id),
            Self::Recovery { address } => texts::recovery(tx, address),
            Self::KeyAgain { license_id } => texts::key_again(tx, *license_id),
            Self::Sale { order_ref } => to_seller::sale(tx, *order_ref),
            Self::Attention { order_ref } => to_seller::attention(tx, *order_ref),
            Self::Outage { subject, text } => to_seller::outage(tx, subject, text),
        }
    }

    fn series(&self) -> Option<String> {
        match self {
            Self::Notice { license_id, .. } => Some(format!("notice {license_id}")),
            Self::NewPrice { license_id, .. } => Some(format!("price {license_id}")),
            Self::KeyAgain { license_id } => Some(format!("key {license_id}")),
            _ => None,
        }
    }

    /// Call it once the change that it tells of is stored.
    pub fn send(&self, tx: &Tx<'_>) -> Result<()> {
        self.send_if(tx, |_| true)
    }

    /// For mail that a stranger can cause, which is limited.
    pub fn send_unasked(&self, tx: &Tx<'_>) -> Result<()> {
        self.send_if(tx, |to| State::of(tx.app).unasked_mail_limit.take(&to.in_ascii()).is_ok())
    }

    fn send_if(&self, tx: &Tx<'_>, is_allowed: impl Fn(&Email) -> bool) -> Result<()> {
        if mail::is_set_up(tx)?
            && let Some(message) = self.message(tx)?.filter(|message| is_allowed(&message.to))
        {
            message.queue(tx, &serde_json::to_string(self)?, self.series().as_deref())?;
        }
        Ok(())
    }
}

/// Anyone can place a free order in another's name.
pub(super) fn send_key(tx: &Tx<'_>, order: &Order, license: &License) -> Result<()> {
    let topic = Topic::Key { order_ref: order.order_ref, key_replaced_at: license.key_replaced_at };
    if order.provider.is_some() { topic.send(tx) } else { topic.send_unasked(tx) }
}

/// To the license's own address, so that the caller does not see the key.
pub async fn send_key_again(permit: Permit<can::WriteLicenses>, id: LicenseId) -> Result<Done> {
    let sent = permit.write(Action::LicenseSendKey, (), move |tx, actor, ()| {
        let license = License::find(tx, actor, id)?;
        license.check_not_revoked()?;
        if license.buyer_email.is_none() {
            return Err(Error::conflict("this license has no e-mail address"));
        }
        if !mail::is_set_up(tx)? {
            return Err(Error::conflict("this shop sends no mail; set an SMTP server first"));
        }
        Topic::KeyAgain { license_id: id }.send(tx)?;
        Ok(Outcome::Changed(license.target(), Done::OK))
    });
    sent.await
}

pub fn tell_of_outage(tx: &Tx<'_>, subject: String, text: String) -> Result<()> {
    Topic::Outage { subject, text }.send(tx)
}

/// For the mail worker. `None` if there is nothing true to say, or nobody to say it to.
pub fn write(tx: &Tx<'_>, topic: &str) -> Result<Option<Message>> {
    serde_json::from_str::<Topic>(topic)?.message(tx)
}
