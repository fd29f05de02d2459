//! How long one payment lasts: a fixed time, or calendar months in UTC.

use crate::platform::clock::{DAY, Time};
use crate::platform::input::typed::duration_text;
use crate::platform::input::{Months, Seconds};

const AVERAGE_MONTH: i64 = 36_525 * DAY / 1200;

/// Never of no length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Period {
    Seconds(i64),
    Months(i64),
}

/// `first_day` is where the counting of months began, so that 28 February can lead to 31 March.
impl Period {
    /// As it follows "every": `month`, or `30 days`.
    pub fn each(self) -> String {
        let text = self.to_string();
        text.strip_prefix("1 ").unwrap_or(&text).to_owned()
    }

    /// `None` is for ever.
    pub fn of(months: Months, seconds: Seconds) -> Option<Self> {
        match (months.into(), seconds.into()) {
            (0, 0) => None,
            (0, seconds) => Some(Self::Seconds(seconds)),
            (months, _) => Some(Self::Months(months)),
        }
    }

    /// For comparing prices.
    pub fn average_seconds(self) -> i64 {
        match self {
            Self::Seconds(seconds) => seconds,
            Self::Months(months) => months * AVERAGE_MONTH,
        }
    }

    /// `count` periods after `from`, or before it.
    pub fn step(self, first_day: Option<Time>, from: Time, count: i64) -> Time {
        match self {
            Self::Seconds(seconds) => from + seconds.saturating_mul(count),
            Self::Months(months) => {
                let counted = first_day.and_then(|first| Some((first, from.months_since(first)?)));
                let (first, passed) = counted.unwrap_or((from, 0));
                first.plus_months(months.saturating_mul(count).saturating_add(passed))
            }
        }
    }

    /// How many periods lie between two times, as a fraction. Months are counted back from `end`.
    pub fn count(self, first_day: Option<Time>, start: Time, end: Time) -> (i64, i64) {
        let back = |count: i64| self.step(first_day, end, -count);
        let mut whole = ((end - start) / self.average_seconds() - 1).max(0);
        while back(whole + 1) > start {
            whole += 1;
        }
        let length = back(whole) - back(whole + 1);
        (whole * length + (back(whole) - start).max(0), length)
    }

    /// How long `part` of `whole` periods last from `start` on, rounded down.
    pub fn seconds_of(self, first_day: Option<Time>, start: Time, part: i64, whole: i64) -> i64 {
        let [last, next] = [0, 1].map(|more| self.step(first_day, start, part / whole + more));
        let rest = i128::from(next - last) * i128::from(part % whole) / i128::from(whole);
        (last - start).saturating_add(rest.try_into().unwrap_or(i64::MAX))
    }
}

impl std::fmt::Display for Period {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Seconds(seconds) => f.write_str(&duration_text(seconds)),
            Self::Months(1) => f.write_str("1 month"),
            Self::Months(months) => write!(f, "{months} months"),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn day(text: &str) -> Time {
        format!("{text}T09:30:00Z").parse().unwrap()
    }

    #[test]
    fn months_are_counted_from_the_first_day() {
        let (month, first) = (Period::Months(1), Some(day("2031-01-31")));
        assert_eq!(month.step(first, day("2031-01-31"), 1), day("2031-02-28"));
        assert_eq!(month.step(first, day("2031-02-28"), 1), day("2031-03-31"));
        assert_eq!(month.step(first, day("2031-02-27"), 1), day("2031-03-27"));
        assert_eq!(Period::Months(12).step(first, day("2031-02-28"), 1), day("2032-02-29"));
        assert_eq!(month.count(first, day("2031-02-14"), day("2031-03-31")), (42 * DAY, 28 * DAY));
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn whole_periods_count_as_whole(
            first in 1_500_000_000..2_500_000_000_i64,
            period in prop_oneof![
                (1..40_i64).prop_map(Period::Months), (1..40_000_000_i64).prop_map(Period::Seconds),
            ],
            count in 1..30_i64,
        ) {
            let first = Time::from_unix(first);
            let end = (0..count).fold(first, |from, _| period.step(Some(first), from, 1));
            let (part, whole) = period.count(Some(first), first, end);
            prop_assert_eq!(part, count * whole);
            prop_assert_eq!(period.seconds_of(None, first, count * 7, 7), end - first);
        }
    }
}
