//! Letting a machine in, with a seat if it is new.

use std::sync::Arc;

use super::standing::{Refusal, Standing};
use super::{Claim, seats};
use crate::app::{App, Tx};
use crate::clock::Time;
use crate::error::Result;
use crate::transfer::original_names;

type Admission = (Arc<Standing>, Result<(), Refusal>);

/// Only a new machine that may get a seat reaches the writer, where it is checked again.
pub async fn admit(
    app: &App,
    claim: Claim,
    standing: Arc<Standing>,
    now: Time,
) -> Result<Admission> {
    let slug = claim.product_slug.as_deref();
    let (standing, mut verdict) = match standing.admit(slug, now) {
        Ok(None) => (standing, Ok(())),
        Err(reason) if !standing.may_find_lapsed_seat(slug, now) => (standing, Err(reason)),
        _ => Box::pin(app.write(move |tx| take_seat(tx, &claim, standing))).await?,
    };
    match verdict {
        Ok(()) => app.activity.license_used(&standing.license, standing.seat, now),
        Err(Refusal::MachineCapExceeded) if app.read(original_names::are_on).await? => {
            verdict = Err(Refusal::TooManyMachines);
        }
        Err(_) => {}
    }
    Ok((standing, verdict))
}

fn take_seat(tx: &Tx<'_>, claim: &Claim, earlier: Arc<Standing>) -> Result<Admission> {
    let slug = claim.product_slug.as_deref();
    let mut loaded = earlier.reload(tx)?;
    if let Ok(standing) = &loaded
        && standing.may_find_lapsed_seat(slug, tx.now)
    {
        seats::release_lapsed(tx, &standing.license)?;
        loaded = earlier.reload(tx)?;
    }
    let mut standing = match loaded {
        Ok(standing) => standing,
        Err(reason) => return Ok((earlier, Err(reason))),
    };
    let verdict = standing.admit(slug, tx.now);
    if let Ok(Some(newcomer)) = verdict {
        let (hostname, platform) = (claim.hostname.as_deref(), claim.platform.as_deref());
        standing.seat = Some(seats::take(tx, &standing.license, newcomer, hostname, platform)?);
        standing.license.active_count += 1;
    }
    Ok((Arc::new(standing), verdict.map(drop)))
}
