//! The mail that the seller has asked for. It holds no key, and no link of the buyer's.

use crate::billing::orders::Order;
use crate::catalog::preferences::Preferences;
use crate::catalog::profiles::Profile;
use crate::catalog::{Product, Tier};
use crate::outbox::mail::Message;
use crate::platform::app::Db;
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::id::OrderRef;
use crate::platform::input::Email;
use crate::platform::money::Network;

fn address(db: &Db<'_>, wants: fn(&Preferences) -> bool) -> Result<Option<Email>> {
    Ok(Some(Preferences::load(db)?).filter(wants).and_then(|it| it.notify_email))
}

fn message(db: &Db<'_>, to: Email, subject: &str, text: &str) -> Result<Option<Message>> {
    let body = format!("{text}\n\nTo stop this mail, open Settings in Keysat.\n");
    Ok(Some(Message::new(&Profile::default_one(db)?, to, subject, body)))
}

/// What was ordered, and all its facts.
fn describe(db: &Db<'_>, order: &Order) -> Result<(String, String)> {
    let tier = Tier::load(db, order.policy_id)?.map(|tier| format!(" ({})", tier.name));
    let what = format!("{}{}", Product::load(db, order.product_id)?.name, tier.unwrap_or_default());
    let Order { kind, quantity, order_ref, .. } = order;
    let is_test = order.network != Some(Network::Mainnet);
    let facts = format!(
        "Order: {kind} of {quantity} × {what}\nPrice: {}{}\nBuyer: {}\nReference: {order_ref}\n\n\
         Search for the reference in Keysat's admin pages.",
        format::sum(order.listed_value, order.listed_currency),
        if is_test { ", paid with test coins" } else { "" },
        order.buyer_email.as_deref().unwrap_or("anonymous"),
    );
    Ok((what, facts))
}

/// Not for a free order, which any stranger can place.
pub fn sale(db: &Db<'_>, order_ref: OrderRef) -> Result<Option<Message>> {
    let Some(to) = address(db, |it| it.notify_sales)? else { return Ok(None) };
    let order = Order::load(db, order_ref)?;
    if order.provider.is_none() {
        return Ok(None);
    }
    let (what, facts) = describe(db, &order)?;
    let price = format::sum(order.listed_value, order.listed_currency);
    message(db, to, &format!("A sale: {what}, {price}"), &facts)
}

pub fn attention(db: &Db<'_>, order_ref: OrderRef) -> Result<Option<Message>> {
    let Some(to) = address(db, |it| it.notify_attention)? else { return Ok(None) };
    let order = Order::load(db, order_ref)?;
    let Some(why) = order.attention else { return Ok(None) };
    let (what, facts) = describe(db, &order)?;
    let why = why.as_str().replace('_', " ");
    let text =
        format!("A buyer is waiting for you to accept or refund this.\n\nWhy: {why}\n{facts}");
    message(db, to, &format!("An order of {what} needs attention"), &text)
}

pub fn outage(db: &Db<'_>, subject: &str, text: &str) -> Result<Option<Message>> {
    address(db, |it| it.notify_outages)?.map_or(Ok(None), |to| message(db, to, subject, text))
}
