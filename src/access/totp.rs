//! The optional second step of signing in: a code from an authenticator app.

use data_encoding::BASE32_NOPAD;
use serde::{Deserialize, Serialize};

use super::admins::Admin;
use super::{Actor, Outcome, Permit, can};
use crate::audit::Action;
use crate::platform::app::{Db, Tx};
use crate::platform::db::{Execute, columns};
use crate::platform::error::{Error, Result};
use crate::platform::input::Slug;
use crate::platform::secrets::{Purpose, Secret};

#[derive(Serialize, Deserialize)]
pub struct Enrolment {
    pub secret: Secret,
    pub code: Secret,
}

pub fn new_secret() -> Secret {
    BASE32_NOPAD.encode(&rand::random::<[u8; 20]>()).into()
}

/// A code that was used while the clock ran ahead would shut out every code until that time.
pub fn rewind(tx: &Tx<'_>) -> Result<()> {
    let next_step = tx.now.unix() / 30 + 1;
    tx.run("UPDATE admins SET last_totp_step = ?1 WHERE last_totp_step > ?1", [next_step]).map(drop)
}

/// Uses the code up: neither it nor an earlier one works again.
fn redeem(tx: &Tx<'_>, admin: &Admin, secret: &Secret, code: &Secret) -> Result<()> {
    let code = code.expose().replace(char::is_whitespace, "");
    let step = (BASE32_NOPAD.decode(secret.expose().as_bytes()).ok())
        .and_then(|key| totp_rs::Builder::new().with_secret(key).with_skew(1).build().ok())
        .and_then(|totp| totp.check(&code, tx.now.unix().unsigned_abs()))
        .map(u64::cast_signed);
    match tx.run(
        "UPDATE admins SET last_totp_step = ?1 WHERE id = ?2 AND last_totp_step < ?1",
        (step, admin.id),
    )? {
        0 => Err(Error::invalid("code", "is not the app's current code, or has been used")),
        _ => Ok(()),
    }
}

/// Passes at once for an admin without a second step.
pub(super) fn check(tx: &Tx<'_>, admin: &Admin, code: &Secret) -> Result<()> {
    match &admin.sealed_totp {
        Some(sealed) => redeem(tx, admin, &tx.app.vault.open(Purpose::Totp, sealed)?, code),
        None => Ok(()),
    }
}

fn own_row(db: &Db<'_>, actor: &Actor) -> Result<Admin> {
    Admin::with_hash(db, &actor.hash)?.ok_or_else(|| Error::not_found("admin"))
}

fn switch_off(tx: &Tx<'_>, admin: &Admin) -> Result<Outcome<()>> {
    tx.run("UPDATE admins SET sealed_totp = NULL WHERE id = ?", [admin.id])?;
    Ok(Outcome::Changed(admin.target(), ()))
}

pub async fn is_on(permit: Permit<can::Enter>) -> Result<bool> {
    permit.read(|db, actor| Ok(own_row(db, actor)?.has_totp())).await
}

pub async fn enable(permit: Permit<can::Enter>, enrolment: Enrolment) -> Result<()> {
    permit
        .write(Action::AdminTotpEnable, enrolment, |tx, actor, Enrolment { secret, code }| {
            let admin = own_row(tx, actor)?;
            if admin.has_totp() {
                return Err(Error::conflict("two-step sign-in is on already"));
            }
            redeem(tx, &admin, &secret, &code)?;
            tx.update(
                "admins",
                admin.id,
                columns![sealed_totp: tx.app.vault.seal(Purpose::Totp, &secret)],
            )?;
            Ok(Outcome::Changed(admin.target(), ()))
        })
        .await
}

pub async fn disable(permit: Permit<can::Enter>, code: Secret) -> Result<()> {
    permit
        .write(Action::AdminTotpDisable, (), move |tx, actor, ()| {
            let admin = own_row(tx, actor)?;
            check(tx, &admin, &code)?;
            switch_off(tx, &admin)
        })
        .await
}

/// For a lost phone.
pub async fn clear(permit: Permit<can::Govern>, name: Slug) -> Result<()> {
    permit
        .write(Action::AdminTotpDisable, (), move |tx, _, ()| {
            switch_off(
                tx,
                &Admin::named(tx, &name)?
                    .ok_or_else(|| Error::not_found(format_args!("admin '{name}'")))?,
            )
        })
        .await
}
