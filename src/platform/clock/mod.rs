//! The only source of time, so that tests can move it.

mod jumps;
mod time;
mod zone;

use std::time::{Duration, Instant};

use tokio::sync::watch;

pub use jumps::ClockJumps;
pub use time::{CENTURY, DAY, HOUR, MINUTE, Time};
pub use zone::TimeZone;

#[derive(Debug, Clone)]
pub struct Clock(Source);

#[derive(Debug, Clone)]
enum Source {
    System { started: Instant },
    Manual(watch::Sender<Dial>),
}

#[derive(Debug, Clone, Copy)]
struct Dial {
    now: Time,
    /// How far it has jumped, in all.
    set_by: i64,
}

impl Clock {
    pub fn system() -> Self {
        Self(Source::System { started: Instant::now() })
    }

    /// A clock that stands still until [`Clock::advance`] moves it.
    pub fn manual(start: Time) -> Self {
        Self(Source::Manual(watch::Sender::new(Dial { now: start, set_by: 0 })))
    }

    /// Moves a manual clock and wakes whatever sleeps on it.
    pub fn advance(&self, seconds: i64) {
        self.turn(seconds, 0);
    }

    /// Sets a manual clock's date, though no time has passed.
    pub fn jump(&self, seconds: i64) {
        self.turn(seconds, seconds);
    }

    fn turn(&self, seconds: i64, set_by: i64) {
        let Source::Manual(dial) = &self.0 else { panic!("only a manual clock can be moved") };
        dial.send_modify(|dial| {
            *dial = Dial { now: dial.now + seconds, set_by: dial.set_by + set_by }
        });
    }

    pub fn now(&self) -> Time {
        match &self.0 {
            #[expect(clippy::disallowed_methods, reason = "this is the clock")]
            Source::System { .. } => Time::from_unix(jiff::Timestamp::now().as_second()),
            Source::Manual(dial) => dial.borrow().now,
        }
    }

    /// Time since a fixed point. Unlike [`Clock::now`], setting the system's date does not move it.
    pub(crate) fn elapsed(&self) -> Duration {
        match &self.0 {
            Source::System { started } => started.elapsed(),
            Source::Manual(dial) => {
                let Dial { now, set_by } = *dial.borrow();
                Duration::from_secs((now.unix() - set_by).unsigned_abs())
            }
        }
    }

    /// Waits for `deadline`, but a minute at most, so that a caller notices when the date is set.
    pub(crate) async fn sleep_until(&self, deadline: Time) {
        match &self.0 {
            Source::System { .. } => {
                let seconds = (deadline - self.now()).clamp(0, MINUTE);
                tokio::time::sleep(Duration::from_secs(seconds.unsigned_abs())).await;
            }
            Source::Manual(dial) => {
                let before = dial.borrow().set_by;
                let is_due = |dial: &Dial| dial.now >= deadline || dial.set_by != before;
                drop(dial.subscribe().wait_for(is_due).await);
            }
        }
    }
}
