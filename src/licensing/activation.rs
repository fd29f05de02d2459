//! An app takes, confirms and gives back its seat.

use serde::Serialize;
use utoipa::ToSchema;

use super::admission::admit;
use super::resolved_key::{Refusal, ResolvedKey};
use super::{Claim, seats};
use crate::licensing::State;
use crate::platform::app::App;
use crate::platform::error::Result;
use crate::platform::id::MachineId;
use crate::platform::input::Seats;
use crate::platform::rendered::Rendered;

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
    fn unknown(reason: Refusal) -> Result<Rendered<Self>> {
        Rendered::of(&Self {
            ok: false,
            reason: Some(reason),
            machine_id: None,
            active_count: 0,
            max_machines: Seats::default(),
        })
    }

    fn about(resolved: &ResolvedKey, verdict: Result<(), Refusal>) -> Result<Rendered<Self>> {
        Rendered::of(&Self {
            ok: verdict.is_ok(),
            reason: verdict.err(),
            machine_id: verdict.ok().and(resolved.seat),
            active_count: resolved.license.active_count,
            max_machines: resolved.license.max_machines,
        })
    }
}

pub async fn activate(app: App, claim: Claim) -> Result<Rendered<SeatAnswer>> {
    let (resolved, verdict) = match claim.resolve_on_machine(&app).await? {
        Ok(resolved) => admit(&app, claim, resolved, app.clock.now()).await?,
        Err(reason) => return SeatAnswer::unknown(reason),
    };
    SeatAnswer::about(&resolved, verdict)
}

/// Never takes a seat, so a machine that the seller freed does not take it back unasked.
pub async fn heartbeat(app: App, claim: Claim) -> Result<Rendered<SeatAnswer>> {
    let now = app.clock.now();
    let resolved = match claim.resolve_on_machine(&app).await? {
        Ok(resolved) => resolved,
        Err(reason) => return SeatAnswer::unknown(reason),
    };
    let verdict = (resolved.check(claim.product_slug.as_deref(), now))
        .and_then(|()| (!resolved.needs_seat()).then_some(()).ok_or(Refusal::NotActivated));
    if verdict.is_ok() {
        State::of(&app).activity.license_used(&resolved.license, resolved.seat, now);
    }
    SeatAnswer::about(&resolved, verdict)
}

/// A seat can always be given back, whatever has become of the license.
pub async fn deactivate(app: App, claim: Claim) -> Result<Rendered<SeatAnswer>> {
    let resolved = match claim.resolve_on_machine(&app).await? {
        Ok(resolved) if resolved.seat.is_some() => resolved,
        Ok(seatless) => return SeatAnswer::about(&seatless, Ok(())),
        Err(reason) => return SeatAnswer::unknown(reason),
    };
    app.write(move |tx| {
        let mut resolved = match resolved.reload(tx)? {
            Ok(resolved) => resolved,
            Err(reason) => return SeatAnswer::unknown(reason),
        };
        if let Some(seat) = resolved.seat {
            seats::give_back(tx, &resolved.license, seat, claim.reason.as_deref())?;
            resolved.license.active_count -= 1;
        }
        SeatAnswer::about(&resolved, Ok(()))
    })
    .await
}
