//! Each mail as things stand now, or `None`. The words are in `templates/mail`.

use askama::Template;

use super::recipient::Recipient;
use crate::billing::ledger::Ledger;
use crate::billing::orders::Order;
use crate::billing::orders::receipt::ReceiptKind;
use crate::billing::refunds::Refund;
use crate::billing::subscriptions::cycle::{self, Occasion};
use crate::billing::subscriptions::{Subscription, SubscriptionStatus, SubscriptionView};
use crate::catalog::profiles::Profile;
use crate::catalog::{Plan, Product};
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::outbox::mail::Message;
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::Select;
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::id::{LicenseId, OrderRef, ProductId, RefundId};
use crate::platform::input::Email;
use crate::platform::money::Currency;
use crate::platform::secrets::Secret;
use crate::releases::Release;

const MAX_KEYS_A_MAIL: i64 = 50;

#[derive(Template)]
#[template(path = "mail/key.txt")]
struct KeyText<'a> {
    shop: &'a Shop,
    order: &'a Order,
    license: &'a License,
    key: Secret,
    /// Whether the buyer has no other key that works.
    is_new: bool,
    has_downloads: bool,
}

#[derive(Template)]
#[template(path = "mail/notice.txt")]
struct NoticeText<'a> {
    shop: &'a Shop,
    view: &'a SubscriptionView,
    end: Time,
    has_ended: bool,
    occasion: Occasion,
}

#[derive(Template)]
#[template(path = "mail/new_price.txt")]
struct NewPriceText<'a> {
    shop: &'a Shop,
    view: &'a SubscriptionView,
    before: String,
    after: String,
}

#[derive(Template)]
#[template(path = "mail/refund.txt")]
struct RefundText<'a> {
    shop: &'a Shop,
    amount: String,
    claim_url: Option<&'a Secret>,
}

#[derive(Template)]
#[template(path = "mail/recovery.txt")]
struct RecoveryText<'a> {
    shop: &'a Shop,
    keys: Vec<(Product, Secret)>,
}

#[derive(Template)]
#[template(path = "mail/key_again.txt")]
struct KeyAgainText<'a> {
    shop: &'a Shop,
    key: Secret,
}

struct Shop {
    product: Product,
    seller: Profile,
    url: String,
}

impl Shop {
    fn of(db: &Db<'_>, product_id: ProductId) -> Result<Self> {
        let product = Product::load(db, product_id)?;
        Ok(Self {
            seller: Profile::load(db, product.merchant_profile_id)?,
            product,
            url: db.app.config.public_url().to_string(),
        })
    }

    fn message(&self, to: &Email, subject: &str, text: &impl Template) -> Message {
        Message::new(&self.seller, to.clone(), subject, text.to_string())
    }
}

pub fn key(
    db: &Db<'_>,
    order_ref: OrderRef,
    key_replaced_at: Option<Time>,
) -> Result<Option<Message>> {
    let order = Order::load(db, order_ref)?;
    let Some((id, to)) = order.license_id.zip(Recipient::of(db, &order)?) else { return Ok(None) };
    let license = License::load(db, id)?;
    if license.status == Status::Revoked
        || license.key_replaced_at != key_replaced_at
        || Ledger::load(db, id)?.is_undone(order_ref)
    {
        return Ok(None);
    }
    let shop = Shop::of(db, order.product_id)?;
    let is_new = order.is_first_sale(db)?;
    let subject = match order.kind {
        ReceiptKind::Renewal if !is_new && license.expires_at.is_none() => {
            format!("Your {} license has more updates", shop.product.name)
        }
        ReceiptKind::Renewal if !is_new => format!("Your {} license is renewed", shop.product.name),
        ReceiptKind::Upgrade if !is_new => {
            format!("Your {} license is upgraded", shop.product.name)
        }
        _ => format!("Your license for {}", shop.product.name),
    };
    let receipt = order.receipt.as_ref().filter(|_| to.is_payers);
    let receipt = receipt.map(serde_json::to_string_pretty).transpose()?;
    let has_downloads = Release::is_any_published(db, order.product_id)?;
    let text = KeyText {
        has_downloads,
        shop: &shop,
        order: &order,
        license: &license,
        key: license.key(db),
        is_new,
    };
    Ok(Some(shop.message(&to.address, &subject, &text).with_receipt(receipt)))
}

/// With its buyer's address, unless it has been cancelled.
fn subscriber(db: &Db<'_>, license_id: LicenseId) -> Result<Option<(Email, SubscriptionView)>> {
    let running =
        Subscription::of(db, license_id)?.filter(|it| it.status != SubscriptionStatus::Cancelled);
    Ok(running.and_then(|it| Some((it.buyer_email.clone()?, it.view(db)))))
}

pub fn notice(
    tx: &Tx<'_>,
    license_id: LicenseId,
    end: Time,
    occasion: Occasion,
) -> Result<Option<Message>> {
    let Some((to, view)) = subscriber(tx, license_id)? else { return Ok(None) };
    if !cycle::confirm_notice(tx, &view.subscription, end, occasion)? {
        return Ok(None);
    }
    let shop = Shop::of(tx, view.subscription.product_id)?;
    let subject = match occasion {
        Occasion::Due => format!("Renew your {} license", shop.product.name),
        Occasion::CardWillBeCharged => format!("Your {} license renews soon", shop.product.name),
        Occasion::CardFailed => format!("We could not renew your {} license", shop.product.name),
        Occasion::PolicyArchived => format!("Your {} license cannot be renewed", shop.product.name),
    };
    let text = NoticeText { shop: &shop, view: &view, end, has_ended: end <= tx.now, occasion };
    Ok(Some(shop.message(&to, &subject, &text)))
}

pub fn new_price(
    db: &Db<'_>,
    license_id: LicenseId,
    before: &Plan,
    after: &Plan,
) -> Result<Option<Message>> {
    let Some((to, view)) = subscriber(db, license_id)? else { return Ok(None) };
    let next = view.subscription.renewal_plan();
    if next.policy_id != after.policy_id || next.priced_as(after) != *next {
        return Ok(None);
    }
    let shop = Shop::of(db, view.subscription.product_id)?;
    let text =
        NewPriceText { shop: &shop, view: &view, before: before.rate(), after: after.rate() };
    Ok(Some(shop.message(&to, &format!("A new price for {}", shop.product.name), &text)))
}

pub fn refund(db: &Db<'_>, order_ref: OrderRef, id: RefundId) -> Result<Option<Message>> {
    let order = Order::load(db, order_ref)?;
    let Some(to) = Recipient::of(db, &order)? else { return Ok(None) };
    let refunds = Refund::of(db, order_ref, to.is_payers)?;
    let shop = Shop::of(db, order.product_id)?;
    Ok(refunds.iter().find(|it| it.record.id == id).map(|Refund { record, claim_url }| {
        let amount = format::price(record.amount_value, Currency::SAT);
        let text = RefundText { shop: &shop, amount, claim_url: claim_url.as_ref() };
        shop.message(&to.address, &format!("Your refund for {}", shop.product.name), &text)
    }))
}

pub fn key_again(db: &Db<'_>, id: LicenseId) -> Result<Option<Message>> {
    let license = License::load(db, id)?;
    let Some(to) = license.buyer_email.as_ref().filter(|_| license.status != Status::Revoked)
    else {
        return Ok(None);
    };
    let shop = Shop::of(db, license.product_id)?;
    let text = KeyAgainText { shop: &shop, key: license.key(db) };
    Ok(Some(shop.message(to, &format!("Your key for {}", shop.product.name), &text)))
}

pub fn recovery(db: &Db<'_>, address: &Email) -> Result<Option<Message>> {
    let held = Select::<License>::all().of_buyer(db, address)?.only("+status <> 'revoked'");
    let licenses = held.newest_first().slice(db, MAX_KEYS_A_MAIL, 0)?;
    let Some(newest) = licenses.first() else { return Ok(None) };
    let shop = Shop::of(db, newest.product_id)?;
    let keys = licenses.iter().map(|it| Ok((Product::load(db, it.product_id)?, it.key(db))));
    let text = RecoveryText { shop: &shop, keys: keys.collect::<Result<_>>()? };
    Ok(Some(shop.message(address, "Your license keys", &text)))
}
