//! Notices when the system's date is set. What cannot be undone, such as pruning or charging a
//! card, waits until the new date has stood for a while.

use std::time::Duration;

use parking_lot::Mutex;

use super::{Clock, HOUR, MINUTE, Time};

const SMALLEST_JUMP: i64 = 5 * MINUTE;
const DOUBTED_FOR: i64 = HOUR;

pub struct ClockJumps {
    clock: Clock,
    seen: Mutex<Seen>,
}

#[derive(Clone, Copy)]
struct Seen {
    /// The date less the time that has really passed.
    origin: Time,
    last_jump: Option<Duration>,
}

fn origin(clock: &Clock) -> Time {
    clock.now() - clock.elapsed().as_secs().cast_signed()
}

impl ClockJumps {
    pub fn new(clock: &Clock) -> Self {
        Self {
            clock: clock.clone(),
            seen: Mutex::new(Seen { origin: origin(clock), last_jump: None }),
        }
    }

    /// As [`Clock::elapsed`] was then.
    pub fn last(&self) -> Option<Duration> {
        let mut seen = self.seen.lock();
        let origin = origin(&self.clock);
        let seconds = origin - std::mem::replace(&mut seen.origin, origin);
        if seconds.abs() >= SMALLEST_JUMP {
            tracing::warn!(
                seconds,
                "the system's clock has jumped; renewals and pruning wait for an hour"
            );
            seen.last_jump = Some(self.clock.elapsed());
        }
        seen.last_jump
    }

    /// In the past, unless the date is in doubt.
    pub fn trusted_from(&self) -> Time {
        self.last().map_or(Time::EPOCH, |jump| {
            let since = self.clock.elapsed().saturating_sub(jump).as_secs().cast_signed();
            self.clock.now() + (DOUBTED_FOR - since)
        })
    }
}
