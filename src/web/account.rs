//! The buyer's page. Every form carries the key, so it is never in an address or a cookie.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::documents;
use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use crate::billing::account::{self, Account, Holder, SeatToFree};
use crate::billing::ledger::SaleKind;
use crate::billing::quotes::{OtherFields, PayerAddress};
use crate::billing::renewal::{self, Renewal};
use crate::billing::subscriptions::SubscriptionStatus;
use crate::billing::subscriptions::manage::{self, Cancellation};
use crate::billing::upgrade::{self, Direction, TierChoice, TierQuote};
use crate::catalog::shop;
use crate::licensing::licenses::Status;
use crate::licensing::{Claim, lease};
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::format;
use crate::platform::input::{Quantity, field};
use crate::platform::money::{Amount, ProviderKind};
use crate::releases::offers::Downloads;

#[derive(Template)]
#[template(path = "shop/account_key.html")]
struct KeyPage<'a> {
    frame: &'a Frame,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "shop/account.html")]
struct AccountPage<'a> {
    frame: &'a Frame,
    account: &'a Account,
    key: &'a str,
    code: &'a str,
    quantity: &'a str,
    providers: &'a [ProviderKind],
    done: Option<&'a str>,
    problem: Option<String>,
    downloads: Downloads,
}

enum Next<'a> {
    Stay(Option<&'a str>),
    Pay(String),
    Save(Download),
}

/// The highest quantity that the license's tier, or one that it can move to, takes.
fn most_quantity(account: &Account) -> Quantity {
    account.tiers.iter().map(|it| it.max_quantity).fold(account.max_quantity, Ord::max)
}

/// Whether it is more of the tier that the license has.
fn adds_seats(account: &Account, quote: &TierQuote) -> bool {
    account.policy_slug.as_ref() == Some(&quote.target_policy_slug)
        && quote.breakdown.quantity > account.quantity
}

pub async fn ask(visit: Visit) -> Result<Response> {
    ask_again(&visit, &Form::default()).await
}

async fn ask_again(visit: &Visit, form: &Form) -> Result<Response> {
    let frame = visit.frame(&shop::owner(&visit.visitor.app).await?);
    Ok(form.answer(frame.render(&KeyPage { frame: &frame, form })))
}

pub async fn submit(mut visit: Visit) -> Result<Response> {
    let form = visit.form();
    let (done, form) = match act(&visit, &form).await {
        Ok(Next::Pay(invoice_id)) => return Ok(visit.to_order(invoice_id)),
        Ok(Next::Save(file)) => return Ok(file.into_response()),
        Ok(Next::Stay(done)) => (done, form),
        Err(error) => (None, form.refused(error)),
    };
    if let Some(done) = done {
        visit.note_done(done).await;
    }
    let view = async |form: &Form, code: Option<&str>| {
        let (license_key, code) = (form.get("license_key")?, code.map(str::to_owned));
        let holder = Holder { license_key, code, quantity: form.number("quantity").ok().flatten() };
        account::view(visit.visitor.clone(), holder).await
    };
    let (viewed, form) = match view(&form, form.filled("code")).await {
        Err(error) if error.field.as_deref() == Some("code") => {
            (view(&form, None).await, form.refused(error))
        }
        viewed => (viewed, form),
    };
    let account = match viewed {
        Ok(account) => account,
        Err(error) => return ask_again(&visit, &form.refused(error.at("license_key"))).await,
    };
    let (frame, key) = (visit.frame(&account.seller), account.license_key.expose());
    if let Some(id) = form.filled("document") {
        return documents::print(frame, &account.documents, id, false);
    }
    let downloads = visit.downloads(&account.product_slug, Some(&account.license_key)).await?;
    let (providers, problem) = (&account.seller.providers.0, form.problem_outside(&[]));
    Ok(form.answer(frame.render(&AccountPage {
        frame: &frame,
        account: &account,
        key,
        code: form.text("code"),
        quantity: form.text("quantity"),
        providers,
        done,
        downloads,
        problem,
    })))
}

/// The button that was pressed names the action.
async fn act<'a>(visit: &'a Visit, form: &Form) -> Result<Next<'a>> {
    if let Some(done) = &visit.done_before {
        return Ok(Next::Stay(Some(done)));
    }
    let visitor = visit.visitor.clone();
    // Each offer that took the typed code has a field of its own for it.
    let offer = form.filled("tier").map_or("renewal".into(), |tier| format!("tier_{tier}"));
    let code = form.filled(&format!("code_for_{offer}")).or(form.filled("code")).map(str::to_owned);
    let license_key = form.get("license_key")?;
    let (redirect_url, other) = (None, OtherFields::default());
    let buyer_email = PayerAddress(form.text("buyer_email").into());
    Ok(if form.filled("free").is_some() {
        let machine_id = field("machine_id", form.text("free"))?;
        account::free_seat(visitor, SeatToFree { license_key, machine_id }).await?;
        Next::Stay(Some("The seat is free. Activate your new machine as usual."))
    } else if let Some(fingerprint) = form.filled("fingerprint") {
        let claim = Claim {
            key: license_key,
            fingerprint: Some(fingerprint.into()),
            hostname: form.optional("hostname")?,
            ..Claim::default()
        };
        let token = lease::token(&visitor.app, claim).await?.map_err(|reason| {
            Error::conflict(format_args!(
                "this machine cannot have a lease ({reason}); if all seats are taken, free one"
            ))
        })?;
        Next::Save(Download::text("application/jwt", token).saved_as("license.lease".into()))
    } else if form.filled("renew").is_some() {
        let provider = form.optional("provider")?;
        let renewal = Renewal { license_key, code, redirect_url, buyer_email, provider, other };
        Next::Pay(renewal::by_key(visitor, renewal).await?.invoice_id.to_string())
    } else if form.filled("cancel").is_some() {
        manage::cancel_by_key(visitor, Cancellation { license_key, reason: None }).await?;
        Next::Stay(Some("Cancelled. Your license works to the end of the time that you paid for."))
    } else if form.filled("tier").is_some() {
        let target_policy_slug = field("target_policy_slug", form.text("tier"))?;
        let provider = form.optional("provider")?;
        let choice = TierChoice {
            license_key,
            target_policy_slug,
            quantity: form.number(&format!("quantity_for_{offer}"))?,
            code,
            redirect_url,
            buyer_email,
            provider,
            other,
        };
        if let Some(seen) = form.filled(&format!("seen_for_{offer}"))
            && upgrade::quote(visitor.clone(), choice.clone()).await?.surprises(seen)
        {
            return Err(Error::conflict(
                "this offer has changed since you opened the page, so nothing was done. Please \
                 look at it again",
            ));
        }
        match upgrade::start(visitor, choice).await?.invoice_id {
            none if none.is_empty() => Next::Stay(Some("Your choice of tier is saved.")),
            invoice_id => Next::Pay(invoice_id),
        }
    } else {
        Next::Stay(None)
    })
}
