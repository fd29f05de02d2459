//! Numbers and terms as a buyer would say them.

use std::fmt::Display;

use crate::platform::clock::{DAY, HOUR, MINUTE, Time, TimeZone};
use crate::platform::input::typed::duration_text;
use crate::platform::input::{Seats, Seconds};
use crate::platform::money::{Amount, Currency};

pub const FREE: &str = "Free";

pub fn price(amount: Amount, currency: Currency) -> String {
    if amount == Amount::ZERO { FREE.into() } else { sum(amount, currency) }
}

pub fn sum(amount: Amount, currency: Currency) -> String {
    let units = i64::from(amount);
    match currency.sign() {
        _ if currency == Currency::SAT => counted(units, "sat"),
        Some(sign) => format!("{sign}{}", number(units, currency)),
        None => format!("{} {currency}", number(units, currency)),
    }
}

/// Such as `1,299.00`.
pub fn number(units: i64, currency: Currency) -> String {
    let (scale, width) = (currency.scale(), currency.decimals() as usize);
    let whole = grouped(units / scale);
    if width == 0 { whole } else { format!("{whole}.{:0width$}", units % scale) }
}

/// Such as `19.99`.
pub fn decimal(cents: i64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

/// Such as `7.5`, without the sign.
pub fn percent(basis_points: i64) -> String {
    decimal(basis_points).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Three digits of it, since the rate will have moved by the time of paying.
pub fn about_sats(sats: Amount) -> String {
    let sats = i64::from(sats);
    let step = 10_i64.pow(sats.max(1).ilog10().saturating_sub(2));
    format!("about {}", counted((sats + step / 2) / step * step, "sat"))
}

/// Its end, since rising ids all start alike.
pub fn short_id(id: impl Display) -> String {
    let mut id = id.to_string();
    id.split_off(id.floor_char_boundary(id.len().saturating_sub(8)))
}

pub fn lifetime(duration: Seconds) -> String {
    if duration.is_zero() {
        "Never expires".into()
    } else {
        format!("Valid for {}", duration_text(duration.into()))
    }
}

pub fn machines(seats: Seats) -> String {
    match seats {
        Seats::UNLIMITED => "Any number of machines".into(),
        _ => counted(seats.into(), "machine"),
    }
}

pub fn moment(time: Time) -> String {
    written(time, "%-d %b %Y, %H:%M UTC")
}

pub fn moment_in(time: Time, zone: &TimeZone) -> String {
    jiff::Timestamp::from_second(time.unix()).map_or_else(
        |_| time.to_string(),
        |at| at.to_zoned_datetime(zone.rules()).strftime("%-d %b %Y, %H:%M %Z").to_string(),
    )
}

pub fn day(time: Time) -> String {
    written(time, "%-d %b %Y")
}

/// RFC 2822, which RSS uses too.
pub fn as_in_mail(time: Time) -> String {
    written(time, "%a, %d %b %Y %H:%M:%S +0000")
}

fn written(time: Time, format: &str) -> String {
    jiff::Timestamp::from_second(time.unix())
        .map_or_else(|_| time.to_string(), |at| at.strftime(format).to_string())
}

/// In whole days, or in whole hours or minutes if it is less. It rounds down.
pub fn roughly(seconds: i64) -> String {
    match seconds {
        DAY.. => counted(seconds / DAY, "day"),
        HOUR.. => counted(seconds / HOUR, "hour"),
        _ => counted(seconds / MINUTE, "minute"),
    }
}

/// Error messages are written to follow a field's name; on a page they stand alone.
pub fn sentence(message: &str) -> String {
    let mut letters = message.trim_end_matches('.').chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
}

pub fn counted(count: i64, unit: &str) -> String {
    format!("{} {unit}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// Such as `52.4 MB`.
pub fn bytes(count: i64) -> String {
    let units = [(1_000_000_000, "GB"), (1_000_000, "MB"), (1000, "kB")];
    match units.into_iter().find(|(size, _)| count >= *size) {
        Some((size, unit)) => format!("{}.{} {unit}", count / size, count % size * 10 / size),
        None => counted(count, "byte"),
    }
}

pub fn grouped(number: i64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_and_lifetimes_are_exact() {
        let of = |units: i64, currency| price(units.try_into().unwrap(), currency);
        assert_eq!(of(0, Currency::USD), "Free");
        assert_eq!(of(1, Currency::SAT), "1 sat");
        assert_eq!(of(1_000_050, Currency::SAT), "1,000,050 sats");
        assert_eq!(of(123_405, Currency::EUR), "€1,234.05");
        let texts = ["JPY", "GBP", "KWD"].map(|code| of(1500, Currency::named(code).unwrap()));
        assert_eq!(texts, ["¥1,500", "£15.00", "1.500 KWD"]);
        assert_eq!([0, 750, 2000].map(percent), ["0", "7.5", "20"]);
        let lasting = |seconds: i64| lifetime(seconds.try_into().unwrap());
        assert_eq!(lasting(730 * DAY), "Valid for 2 years");
        assert_eq!(lasting(36 * HOUR), "Valid for 36 hours");
    }
}
