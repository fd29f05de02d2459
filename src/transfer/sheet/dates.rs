//! Dates as shops and spreadsheets write them. One that could be two days is never guessed at.

use jiff::civil::{self, Date};
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use crate::platform::clock::{DAY, Time};
use crate::platform::input::text_enum;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The day that spreadsheets count 1 January 1970 as.
const SPREADSHEET_EPOCH: i64 = 25_569;

text_enum! {
    pub enum DateOrder {
        DayFirst = "day-first",
        MonthFirst = "month-first",
    }
}

/// What a cell means under each order. Most dates mean the same under both.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    day_first: Option<Time>,
    month_first: Option<Time>,
}

impl Reading {
    /// Times without a zone are UTC. A day without a time starts, or with `to_end` ends, then.
    pub fn of(text: &str, to_end: bool) -> Option<Self> {
        let read = |order| {
            read(&text.to_lowercase(), order, to_end)
                .filter(|time| (1..7_258_118_400).contains(&time.unix()))
        };
        let reading =
            Self { day_first: read(DateOrder::DayFirst), month_first: read(DateOrder::MonthFirst) };
        reading.day_first.or(reading.month_first).map(|_| reading)
    }

    /// The order, if only one makes this a date.
    pub fn proves(self) -> Option<DateOrder> {
        match (self.day_first, self.month_first) {
            (Some(_), None) => Some(DateOrder::DayFirst),
            (None, Some(_)) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub fn latest(self) -> Option<Time> {
        self.day_first.max(self.month_first)
    }

    pub fn under(self, order: Option<DateOrder>) -> Option<Time> {
        match order {
            Some(DateOrder::DayFirst) => self.day_first,
            Some(DateOrder::MonthFirst) => self.month_first,
            None => self.day_first.filter(|_| self.day_first == self.month_first),
        }
    }
}

fn read(text: &str, order: DateOrder, to_end: bool) -> Option<Time> {
    let whole_day = |start: i64| Time::from_unix(if to_end { start + DAY - 1 } else { start });
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    if let (Ok(number), Ok(fraction)) =
        (whole.parse::<u64>(), format!("{fraction:0<6.6}").parse::<u32>())
    {
        let number = i64::try_from(number).ok()?;
        return match (whole.len(), i64::from(fraction)) {
            (5, 0) => Some(whole_day((number - SPREADSHEET_EPOCH) * DAY)),
            (5, millionths) => Some(Time::from_unix(
                (number - SPREADSHEET_EPOCH) * DAY + (millionths * DAY + 500_000) / 1_000_000,
            )),
            (8, 0) => read(
                &format!("{}-{}-{}", whole.get(..4)?, whole.get(4..6)?, whole.get(6..)?),
                order,
                to_end,
            ),
            (9 | 10, _) => Some(Time::from_unix(number)),
            (13, _) => Some(Time::from_unix(number / 1000)),
            _ => None,
        };
    }
    let Some((before, _)) = text.split_once(':') else {
        return Some(whole_day(
            TimeZone::UTC.to_timestamp(day(text, order)?.into()).ok()?.as_second(),
        ));
    };
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let (clock, offset) = time_of_day(&text[date.len()..])?;
    let date = day(date.trim_end().trim_end_matches(" at").trim_end_matches('t'), order)?;
    Some(Time::from_unix(offset.to_timestamp(date.to_datetime(clock)).ok()?.as_second()))
}

fn day(text: &str, order: DateOrder) -> Option<Date> {
    let starts = |names: &[&str], word: &str| {
        names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
    };
    let (mut numbers, mut named_month) = (Vec::new(), None);
    for word in text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty() && starts(&WEEKDAYS, word).is_none())
    {
        match starts(&MONTHS, word) {
            // The year 0001 is no day of a month.
            None if word.len() > 2 && word.starts_with("00") => return None,
            Some(index) => named_month = Some(i16::try_from(index).ok()? + 1),
            None => numbers.push(
                (["st", "nd", "rd", "th"]
                    .iter()
                    .fold(word, |word, end| word.trim_end_matches(end)))
                .parse::<i16>()
                .ok()?,
            ),
        }
    }
    // Only those who write the day first write dots.
    let day_first = order == DateOrder::DayFirst || text.contains('.');
    let (year, month, day) = match (&numbers[..], named_month) {
        (&[year @ 1000..=9999, day] | &[day, year], Some(month))
        | (&[year @ 1000..=9999, month, day], None) => (year, month, day),
        (&[day, month, year], None) if day_first => (year, month, day),
        (&[month, day, year], None) => (year, month, day),
        _ => return None,
    };
    Date::new(
        if year < 100 { year + 2000 } else { year },
        month.try_into().ok()?,
        day.try_into().ok()?,
    )
    .ok()
}

fn time_of_day(text: &str) -> Option<(civil::Time, Offset)> {
    let rest =
        text.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, ':' | '.' | ','));
    let mut parts =
        text[..text.len() - rest.len()].split(['.', ',']).next()?.split(':').map(str::parse::<i8>);
    let (hour, minute, second) =
        (parts.next()?.ok()?, parts.next()?.ok()?, parts.next().unwrap_or(Ok(0)).ok()?);
    let rest = rest.trim();
    let (hour, zone) = match (rest.strip_prefix("am"), rest.strip_prefix("pm")) {
        (Some(zone), _) => (hour % 12, zone),
        (_, Some(zone)) => (hour % 12 + 12, zone),
        _ => (hour, rest),
    };
    let zone = ["z", "utc", "gmt"].iter().fold(zone.trim(), |zone, name| {
        zone.trim_start_matches(name).trim_end_matches(name).trim()
    });
    let offset = match zone {
        "" => Offset::UTC,
        _ => Offset::from_seconds(
            -i32::try_from(
                format!("1970-01-01T00:00:00{zone}").parse::<jiff::Timestamp>().ok()?.as_second(),
            )
            .ok()?,
        )
        .ok()?,
    };
    Some((civil::Time::new(hour, minute, second, 0).ok()?, offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_is_the_same_moment() {
        let read = |text| {
            Reading::of(text, false)
                .and_then(|it| it.under(it.proves()))
                .map(|time| time.to_string())
        };
        for text in [
            "2024-03-25",
            "2024/3/25",
            "20240325",
            "25.03.2024",
            "25/03/24",
            "3/25/2024",
            "25-Mar-24",
            "Monday, March 25th, 2024",
            "45376",
            "1711324800",
        ] {
            assert_eq!(read(text).as_deref(), Some("2024-03-25T00:00:00Z"), "{text}");
        }
        for text in [
            "2024-03-25T15:00:00.123Z",
            "2024-03-25 17:00:00 +0200",
            "3/25/2024 3:00 PM",
            "25 Mar 2024 15:00 UTC",
            "45376.625",
            "1711378800000",
        ] {
            assert_eq!(read(text).as_deref(), Some("2024-03-25T15:00:00Z"), "{text}");
        }
        assert_eq!(read("5 Oct 2024 00:00").as_deref(), Some("2024-10-05T00:00:00Z"));
        for text in [
            "03/04/2024",
            "2024-02-30",
            "2024-03-25 15:00 CST",
            "soon",
            "12",
            "1969-01-01",
            "0001-01-01",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
