//! Credit: money that was paid, not refunded and not yet used.

use serde::{Deserialize, Serialize};

use crate::platform::clock::Time;
use crate::platform::id::OrderRef;
use crate::platform::money::{Amount, Currency};

/// The credit that went into a change of tier.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Credit {
    pub value: Amount,
    pub counted_at: Time,
    /// They add up to more than `value` if some was left over.
    pub sources: Vec<Source>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Source {
    /// `None` for what was paid elsewhere.
    pub order_ref: Option<OrderRef>,
    pub paid_at: Time,
    pub value: Amount,
    pub currency: Currency,
}

/// Money, and the time that uses it up evenly.
#[derive(Debug, Clone)]
pub(super) struct PaidTime {
    pub source: Source,
    pub is_updates: bool,
    start: Time,
    /// `None` keeps all of its value.
    end: Option<Time>,
    /// From `start` to the end that was paid for, which a cut does not change.
    length: i64,
}

impl PaidTime {
    pub fn new(source: Source, start: Time, end: Option<Time>) -> Self {
        let length = end.map_or(0, |end| end - start);
        Self { source, is_updates: false, start, end, length }
    }

    pub fn for_updates(self, is_updates: bool) -> Self {
        Self { is_updates, ..self }
    }

    fn unused_seconds(&self, now: Time) -> Option<i64> {
        self.end.map(|end| (end - now.max(self.start)).max(0))
    }

    fn unused(&self, now: Time) -> Source {
        let value = self.source.value;
        let value = self.unused_seconds(now).map_or(value, |left| value.share(left, self.length));
        Source { value, ..self.source }
    }
}

/// All that a license's money has paid for, since its last change of tier.
#[derive(Debug, Clone, Default)]
pub(super) struct PaidTimes(pub Vec<PaidTime>);

/// What taking back an earlier period has moved.
pub(super) struct Gap {
    pub seconds: i64,
    pub ended_at: Time,
    pub is_updates: bool,
}

impl PaidTimes {
    pub fn unused(&self, now: Time) -> Vec<Source> {
        let sources = self.0.iter().map(|paid| paid.unused(now));
        sources.filter(|source| source.value > Amount::ZERO).collect()
    }

    /// The value goes with the time. All of an endless one's lies after any date.
    pub fn cut(&mut self, is_updates: bool, at: Time) {
        self.0.retain(|paid| paid.is_updates != is_updates || paid.end.is_some());
        for paid in self.0.iter_mut().filter(|paid| paid.is_updates == is_updates) {
            paid.end = paid.end.min(Some(at));
        }
    }

    /// Takes an order's unused time out, and moves up what follows it.
    pub fn take_out(&mut self, order_ref: OrderRef, now: Time) -> Option<Gap> {
        let found = self.0.iter().position(|paid| paid.source.order_ref == Some(order_ref))?;
        let taken = self.0.remove(found);
        let (seconds, ended_at) = (taken.unused_seconds(now)?, taken.end?);
        for paid in &mut self.0 {
            if paid.is_updates == taken.is_updates && paid.start >= ended_at {
                (paid.start, paid.end) = (paid.start - seconds, paid.end.map(|end| end - seconds));
            }
        }
        Some(Gap { seconds, ended_at, is_updates: taken.is_updates })
    }
}

pub(super) fn total(sources: &[Source]) -> Amount {
    sources.iter().fold(Amount::ZERO, |sum, source| sum.plus(source.value))
}
