//! `updates_until`, kept as the steps that led to it so that a refund can take one out.

use super::Shift;
use crate::catalog::Terms;
use crate::platform::clock::Time;
use crate::platform::id::OrderRef;

#[derive(Debug, Clone, Default)]
pub(super) struct Updates(Vec<Step>);

#[derive(Debug, Clone, Copy)]
enum Step {
    /// `until` is `None` for no limit.
    Included {
        order_ref: Option<OrderRef>,
        start: Time,
        until: Option<Time>,
    },
    Edited(Shift),
}

impl Updates {
    /// A limit replaces "no limit", but never a later date.
    pub fn until(&self) -> Option<Time> {
        self.0.iter().fold(None, |had, step| match *step {
            Step::Included { until, .. } => until.and(until.max(had)),
            Step::Edited(shift) => shift.applied_to(had),
        })
    }

    pub fn include(&mut self, order_ref: Option<OrderRef>, terms: &Terms, start: Time) {
        self.0.push(Step::Included { order_ref, start, until: terms.updates_from(start) });
    }

    pub fn edit(&mut self, shift: Shift) {
        self.0.push(Step::Edited(shift));
    }

    /// Drops what an order brought. What began at `from` or later moves up by `seconds`.
    pub fn take_out(&mut self, taken: OrderRef, from: Time, seconds: i64) {
        self.0.retain(
            |step| !matches!(step, Step::Included { order_ref: Some(id), .. } if *id == taken),
        );
        for step in &mut self.0 {
            if let Step::Included { start, until, .. } = step
                && *start >= from
            {
                (*start, *until) = (*start - seconds, until.map(|end| end - seconds));
            }
        }
    }
}
