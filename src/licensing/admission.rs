//! Letting a machine in, with a seat if it is new.

use std::sync::Arc;

use super::resolved_key::{Refusal, ResolvedKey};
use super::{Claim, seats, trials};
use crate::licensing::State;
use crate::platform::app::{App, Tx};
use crate::platform::clock::Time;
use crate::platform::error::Result;
use crate::platform::settings;

type Admission = (Arc<ResolvedKey>, Result<(), Refusal>);

/// Only a new machine that may get a seat reaches the writer, where it is checked again.
pub async fn admit(
    app: &App,
    claim: Claim,
    resolved: Arc<ResolvedKey>,
    now: Time,
) -> Result<Admission> {
    let slug = claim.product_slug.as_deref();
    let (resolved, mut verdict) = match resolved.admit(slug, now) {
        Ok(None) => (resolved, Ok(())),
        Err(reason) if !resolved.may_find_lapsed_seat(slug, now) => (resolved, Err(reason)),
        _ => Box::pin(app.write(move |tx| take_seat(tx, &claim, resolved))).await?,
    };
    match verdict {
        Ok(()) => State::of(app).activity.license_used(&resolved.license, resolved.seat, now),
        Err(Refusal::MachineCapExceeded) if app.read(settings::uses_original_names).await? => {
            verdict = Err(Refusal::TooManyMachines);
        }
        Err(_) => {}
    }
    Ok((resolved, verdict))
}

fn take_seat(tx: &Tx<'_>, claim: &Claim, earlier: Arc<ResolvedKey>) -> Result<Admission> {
    let slug = claim.product_slug.as_deref();
    let mut loaded = earlier.reload(tx)?;
    if let Ok(resolved) = &loaded
        && resolved.may_find_lapsed_seat(slug, tx.now)
    {
        seats::release_lapsed(tx, &resolved.license)?;
        loaded = earlier.reload(tx)?;
    }
    let mut resolved = match loaded {
        Ok(resolved) => resolved,
        Err(reason) => return Ok((earlier, Err(reason))),
    };
    let verdict = match resolved.admit(slug, tx.now) {
        Ok(Some(newcomer)) if trials::is_second(tx, &resolved.license, newcomer)? => {
            Err(Refusal::TrialUsed)
        }
        verdict => verdict,
    };
    if let Ok(Some(newcomer)) = verdict {
        let (hostname, platform) = (claim.hostname.as_deref(), claim.platform.as_deref());
        resolved.seat = Some(seats::take(tx, &resolved.license, newcomer, hostname, platform)?);
        resolved.license.active_count += 1;
    }
    Ok((Arc::new(resolved), verdict.map(drop)))
}
