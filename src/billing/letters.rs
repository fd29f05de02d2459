//! What buyers are told by mail. The words are in `templates/mail`.

use askama::Template;

use crate::app::{Db, Tx};
use crate::billing::orders::Order;
use crate::billing::orders::receipt::ReceiptKind;
use crate::billing::subscriptions::Shown;
use crate::billing::subscriptions::cycle::Occasion;
use crate::catalog::profiles::Profile;
use crate::catalog::{Plan, Product};
use crate::clock::Time;
use crate::error::Result;
use crate::id::ProductId;
use crate::input::Email;
use crate::licensing::License;
use crate::money::{Amount, Currency};
use crate::outbox::mail::{self, Letter};
use crate::secrets::Secret;
use crate::words;

#[derive(Template)]
#[template(path = "mail/key.txt")]
struct KeyText<'a> {
    shop: &'a Shop,
    order: &'a Order,
    license: &'a License,
    key: Secret,
}

#[derive(Template)]
#[template(path = "mail/notice.txt")]
struct NoticeText<'a> {
    shop: &'a Shop,
    shown: &'a Shown,
    end: Time,
    has_ended: bool,
    occasion: Occasion,
}

#[derive(Template)]
#[template(path = "mail/new_price.txt")]
struct NewPriceText<'a> {
    shop: &'a Shop,
    shown: &'a Shown,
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

    fn letter(&self, to: &Email, subject: &str, text: &impl Template) -> Letter {
        Letter::new(&self.seller, to.clone(), subject, text.to_string())
    }
}

/// Anyone can place a free order in another's name, so those mails are limited.
pub fn send_key(tx: &Tx<'_>, order: &Order, license: &License) -> Result<()> {
    let (Some(to), true) = (&license.buyer_email, mail::is_set_up(tx)?) else { return Ok(()) };
    if order.provider.is_none() && tx.app.unasked_mail_limit.take(to).is_err() {
        return Ok(());
    }
    let shop = Shop::of(tx, order.product_id)?;
    let subject = match order.kind {
        ReceiptKind::Purchase => format!("Your license for {}", shop.product.name),
        ReceiptKind::Renewal if license.expires_at.is_none() => {
            format!("Your {} license has more updates", shop.product.name)
        }
        ReceiptKind::Renewal => format!("Your {} license is renewed", shop.product.name),
        ReceiptKind::Upgrade => format!("Your {} license is upgraded", shop.product.name),
    };
    // A signed receipt leads to its order's page, so it goes only to an address that the payer
    // gave.
    let receipt = order.receipt.as_ref().filter(|_| order.kind == ReceiptKind::Purchase);
    let receipt = receipt.map(serde_json::to_string_pretty).transpose()?;
    shop.letter(to, &subject, &KeyText { shop: &shop, order, license, key: license.key(tx) })
        .with_receipt(receipt)
        .queue(tx)
}

pub fn send_notice(tx: &Tx<'_>, shown: &Shown, end: Time, occasion: Occasion) -> Result<()> {
    let Some(to) = &shown.subscription.buyer_email else { return Ok(()) };
    let shop = Shop::of(tx, shown.subscription.product_id)?;
    let subject = match occasion {
        Occasion::Due => format!("Renew your {} license", shop.product.name),
        Occasion::CardWillBeCharged => format!("Your {} license renews soon", shop.product.name),
        Occasion::CardFailed => format!("We could not renew your {} license", shop.product.name),
        Occasion::PolicyArchived => format!("Your {} license cannot be renewed", shop.product.name),
    };
    shop.letter(
        to,
        &subject,
        &NoticeText { shop: &shop, shown, end, has_ended: end <= tx.now, occasion },
    )
    .queue(tx)
}

pub fn send_new_price(tx: &Tx<'_>, shown: &Shown, before: &Plan, after: &Plan) -> Result<()> {
    let Some(to) = &shown.subscription.buyer_email else { return Ok(()) };
    let shop = Shop::of(tx, shown.subscription.product_id)?;
    let text = NewPriceText { shop: &shop, shown, before: before.rate(), after: after.rate() };
    shop.letter(to, &format!("A new price for {}", shop.product.name), &text).queue(tx)
}

/// The link is mailed only to an address that the payer gave, which no admin can change.
pub fn send_refund(tx: &Tx<'_>, order: &Order, amount: Amount, claim_url: &Secret) -> Result<()> {
    let Some(to) = &order.buyer_email else { return Ok(()) };
    let shop = Shop::of(tx, order.product_id)?;
    let claim_url = (order.kind == ReceiptKind::Purchase).then_some(claim_url);
    let text = RefundText { shop: &shop, amount: words::price(amount, Currency::Sat), claim_url };
    shop.letter(to, &format!("Your refund for {}", shop.product.name), &text).queue(tx)
}

pub fn send_keys(tx: &Tx<'_>, to: &Email, licenses: &[License]) -> Result<()> {
    let Some(newest) = licenses.first().filter(|_| tx.app.unasked_mail_limit.take(to).is_ok())
    else {
        return Ok(());
    };
    let shop = Shop::of(tx, newest.product_id)?;
    let keys = licenses
        .iter()
        .map(|license| Ok((Product::load(tx, license.product_id)?, license.key(tx))));
    shop.letter(
        to,
        "Your license keys",
        &RecoveryText { shop: &shop, keys: keys.collect::<Result<_>>()? },
    )
    .queue(tx)
}
