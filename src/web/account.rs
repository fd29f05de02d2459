//! The buyer's page. Every form carries the key, so it is never in an address or a cookie.

use askama::Template;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::form::Form;
use super::frame::Frame;
use super::visit::Visit;
use crate::billing::account::{self, Account};
use crate::billing::ledger::SaleKind;
use crate::billing::renewal;
use crate::billing::subscriptions::{SubscriptionStatus, manage};
use crate::billing::upgrade::{self, Direction};
use crate::catalog::shop;
use crate::licensing::lease;
use crate::licensing::licenses::Status;
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::format;
use crate::platform::input::parse;
use crate::platform::money::{Amount, ProviderKind};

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
    providers: &'a [ProviderKind],
    done: Option<&'a str>,
    problem: Option<String>,
}

enum Next<'a> {
    Stay(Option<&'a str>),
    Pay(String),
    Save(Download),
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
        let holder = json!({"license_key": form.text("license_key"), "code": code});
        account::view(visit.visitor.clone(), parse(holder)?).await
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
    let (providers, problem) = (&account.seller.providers.0, form.problem_outside(&[]));
    Ok(form.answer(frame.render(&AccountPage {
        frame: &frame,
        account: &account,
        key,
        code: form.text("code"),
        providers,
        done,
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
    let input = json!({
        "code": form.filled(&format!("code_for_{offer}")).or(form.filled("code")),
        "license_key": form.text("license_key"), "provider": form.filled("provider"),
        "machine_id": form.filled("free"), "target_policy_slug": form.filled("tier"),
    });
    Ok(if form.filled("free").is_some() {
        account::free_seat(visitor, parse(input)?).await?;
        Next::Stay(Some("The seat is free. Activate your new machine as usual."))
    } else if let Some(fingerprint) = form.filled("fingerprint") {
        let claim = json!({
            "key": form.text("license_key"),
            "fingerprint": fingerprint,
            "hostname": form.filled("hostname"),
        });
        let answer = lease::grant(visitor.app, parse(claim)?).await?;
        if let Some(reason) = answer.validation.reason {
            return Err(Error::conflict(format_args!(
                "this machine cannot have a lease ({reason}); if all seats are taken, free one"
            )));
        }
        Next::Save(Download::text("application/jwt", answer.lease).saved_as("license.lease".into()))
    } else if form.filled("renew").is_some() {
        Next::Pay(renewal::by_key(visitor, parse(input)?).await?.invoice_id.to_string())
    } else if form.filled("cancel").is_some() {
        manage::cancel_by_key(visitor, parse(input)?).await?;
        Next::Stay(Some("Cancelled. Your license works to the end of the time that you paid for."))
    } else if form.filled("tier").is_some() {
        if let Some(seen) = form.filled(&format!("seen_for_{offer}"))
            && upgrade::quote(visitor.clone(), parse(&input)?).await?.surprises(seen)
        {
            return Err(Error::conflict(
                "this offer has changed since you opened the page, so nothing was done. Please \
                 look at it again",
            ));
        }
        match upgrade::start(visitor, parse(input)?).await?.invoice_id {
            none if none.is_empty() => Next::Stay(Some("Your choice of tier is saved.")),
            invoice_id => Next::Pay(invoice_id),
        }
    } else {
        Next::Stay(None)
    })
}
