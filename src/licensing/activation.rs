//! An app takes, confirms and gives back its seat.

use serde::Serialize;
use utoipa::ToSchema;

use super::admission::admit;
use super::standing::{Refusal, Standing};
use super::{Claim, seats};
use crate::app::App;
use crate::error::Result;
use crate::id::MachineId;
use crate::input::Seats;

#[derive(Debug, Serialize, ToSchema)]
pub struct SeatAnswer {
    ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Refusal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    machine_id: Option<MachineId>,
    /// This and `max_machines` are 0 when the key names no license.
    active_count: i64,
    max_machines: Seats,
}

impl SeatAnswer {
    fn unknown(reason: Refusal) -> Self {
        Self {
            ok: false,
            reason: Some(reason),
            machine_id: None,
            active_count: 0,
            max_machines: Seats::default(),
        }
    }

    fn new(standing: &Standing, verdict: Result<(), Refusal>) -> Self {
        Self {
            ok: verdict.is_ok(),
            reason: verdict.err(),
            machine_id: verdict.ok().and(standing.seat),
            active_count: standing.license.active_count,
            max_machines: standing.license.max_machines,
        }
    }
}

pub async fn activate(app: App, claim: Claim) -> Result<SeatAnswer> {
    let (standing, verdict) = match claim.machine_standing(&app).await? {
        Ok(standing) => admit(&app, claim, standing, app.clock.now()).await?,
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
    Ok(SeatAnswer::new(&standing, verdict))
}

/// Never takes a seat, so a machine that the seller freed does not take it back unasked.
pub async fn heartbeat(app: App, claim: Claim) -> Result<SeatAnswer> {
    let now = app.clock.now();
    let standing = match claim.machine_standing(&app).await? {
        Ok(standing) => standing,
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
    let verdict = (standing.check(claim.product_slug.as_deref(), now))
        .and_then(|()| (!standing.needs_seat()).then_some(()).ok_or(Refusal::NotActivated));
    if verdict.is_ok() {
        app.activity.license_used(&standing.license, standing.seat, now);
    }
    Ok(SeatAnswer::new(&standing, verdict))
}

/// A seat can always be given back, whatever has become of the license.
pub async fn deactivate(app: App, claim: Claim) -> Result<SeatAnswer> {
    let standing = match claim.machine_standing(&app).await? {
        Ok(standing) if standing.seat.is_some() => standing,
        Ok(seatless) => return Ok(SeatAnswer::new(&seatless, Ok(()))),
        Err(reason) => return Ok(SeatAnswer::unknown(reason)),
    };
    app.write(move |tx| {
        let mut standing = match standing.reload(tx)? {
            Ok(standing) => standing,
            Err(reason) => return Ok(SeatAnswer::unknown(reason)),
        };
        if let Some(seat) = standing.seat {
            seats::give_back(tx, &standing.license, seat, claim.reason.as_deref())?;
            standing.license.active_count -= 1;
        }
        Ok(SeatAnswer::new(&standing, Ok(())))
    })
    .await
}
