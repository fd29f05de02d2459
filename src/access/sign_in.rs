//! From a password to a pass, and from a pass to an actor.

use serde::{Deserialize, Serialize};

use super::admins::{Admin, OWNER};
use super::{Actor, Visitor, password, totp};
use crate::access::State;
use crate::audit::{self, Action, NewEntry};
use crate::platform::app::App;
use crate::platform::clock::{Clock, DAY, HOUR, MINUTE, Time};
use crate::platform::error::{Error, Result};
use crate::platform::input::clip;
use crate::platform::rate_limit::RateLimit;
use crate::platform::secrets::Secret;

const IDLE_LIMIT: i64 = 2 * HOUR;
pub const ABSOLUTE_LIMIT: i64 = DAY;

/// A browser that has signed in before has an allowance of its own, which no stranger can use up.
pub struct GuessLimits {
    by_account: RateLimit<String>,
    overall: RateLimit<()>,
    by_known_browser: RateLimit<String>,
}

impl GuessLimits {
    pub fn new(clock: &Clock) -> Self {
        Self {
            by_account: RateLimit::new(clock, 10, 10 * MINUTE),
            overall: RateLimit::new(clock, 30, 10 * MINUTE),
            by_known_browser: RateLimit::new(clock, 10, 10 * MINUTE),
        }
    }
}

pub struct SignIn {
    pub name: String,
    pub password: Secret,
    pub code: Secret,
    /// What an earlier sign-in left in this browser.
    pub browser_token: Secret,
}

/// What a session holds. Rights are not in it: they are read on each request.
#[derive(Serialize, Deserialize)]
pub struct Pass {
    actor_hash: String,
    generation: i64,
    signed_in_at: Time,
    seen_at: Time,
}

/// Changes with the password.
fn browser_token(admin: &Admin) -> Secret {
    Secret::from(admin.password_hash.clone()).sign(b"known browser").into()
}

pub async fn has_owner(app: &App) -> Result<bool> {
    app.read(|db| Ok(Admin::named(db, OWNER)?.is_some())).await
}

/// Returns the pass, and the token by which this browser will be known.
pub async fn sign_in(visitor: &Visitor, attempt: SignIn) -> Result<(Pass, Secret)> {
    let (app, address) = (&visitor.app, Some(visitor.address));
    let name = clip(&attempt.name, 64).to_lowercase();
    let wanted = name.clone();
    let admin = app.read(move |db| Admin::named(db, &wanted)).await?;
    if admin.as_ref().is_some_and(|admin| browser_token(admin).matches(&attempt.browser_token)) {
        State::of(app).guess_limits.by_known_browser.take(&name)?;
    } else {
        State::of(app).guess_limits.by_account.take(&name)?;
        State::of(app).guess_limits.overall.take(&())?;
    }

    let is_right =
        password::verify(attempt.password, admin.as_ref().map(|admin| admin.password_hash.clone()))
            .await?;
    // An unknown name may be a password typed in the wrong field, so it is not recorded.
    let entry = admin.as_ref().map_or_else(
        || NewEntry::by_system(Action::AdminSignIn).coming_from(Some(visitor.address)),
        |admin| admin.actor(address).entry(Action::AdminSignIn).on(admin.target()),
    );
    let success = entry.clone();
    let result = match admin.filter(|_| is_right) {
        None => Err(Error::forbidden("the name or the password is wrong")),
        Some(admin) => {
            app.write(move |tx| {
                totp::check(tx, &admin, &attempt.code)?;
                audit::record(tx, success)?;
                let token = browser_token(&admin);
                Ok((
                    Pass {
                        actor_hash: admin.actor_hash,
                        generation: admin.generation,
                        signed_in_at: tx.now,
                        seen_at: tx.now,
                    },
                    token,
                ))
            })
            .await
        }
    };
    if let Err(error) = &result {
        // One budget for all, since anyone can cause these.
        audit::record_refusal(app, entry.for_credential(""), error).await;
    }
    result
}

impl Pass {
    /// `None` once it has expired, or the admin has a new password or is gone.
    pub async fn actor(&mut self, visitor: &Visitor) -> Result<Option<Actor>> {
        let now = visitor.app.clock.now();
        if now - self.seen_at >= IDLE_LIMIT || now - self.signed_in_at >= ABSOLUTE_LIMIT {
            return Ok(None);
        }
        // Not on every request, since each change is a disk write.
        if now - self.seen_at >= MINUTE {
            self.seen_at = now;
        }
        let hash = self.actor_hash.clone();
        let admin = visitor.app.read(move |db| Admin::with_hash(db, &hash)).await?;
        Ok(admin
            .filter(|admin| admin.generation == self.generation)
            .map(|admin| admin.actor(Some(visitor.address))))
    }
}
