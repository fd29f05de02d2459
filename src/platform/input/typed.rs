//! Numbers and durations as people type them into a form.

use super::tidy;
use crate::platform::clock::{DAY, HOUR, MINUTE};

const UNITS: [(&str, i64); 5] =
    [("year", 365 * DAY), ("day", DAY), ("hour", HOUR), ("minute", MINUTE), ("second", 1)];

/// `50000`, `50,000`, `50.000` or `50 000`.
pub fn whole(text: &str) -> Result<i64, &'static str> {
    let groups: Vec<_> = tidy(text).split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']).collect();
    let grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    Some(groups.concat())
        .filter(|digits| {
            (groups.len() == 1 || grouped) && digits.bytes().all(|byte| byte.is_ascii_digit())
        })
        .and_then(|digits| digits.parse().ok())
        .ok_or("must be a whole number, such as 3 or 50,000")
}

/// `19.99`, `19,99`, `1,299` or `1.299,00`, in the smallest unit of what has so many `decimals`.
pub fn price(text: &str, decimals: u32) -> Result<i64, &'static str> {
    let (text, width) = (tidy(text), decimals as usize);
    let (units, fraction) = match text.rsplit_once([',', '.']) {
        _ if width == 0 => return whole(text),
        Some((units, fraction))
            if width >= 3 && fraction.len() == 3 && !text.contains('.') && units != "0" =>
        {
            return Err("could be read in two ways; write it as 1234 or as 1.234");
        }
        Some((units, fraction)) if (1..=width).contains(&fraction.len()) => (units, fraction),
        Some((units, _)) if text.contains('.') && !units.contains('.') => {
            return Err("could be read in two ways; write it as 1234 or as 1.23");
        }
        _ => (text, "0"),
    };
    (whole(units).ok().zip(whole(&format!("{fraction:0<width$}")).ok()))
        .and_then(|(units, fraction)| {
            units.checked_mul(10_i64.pow(decimals))?.checked_add(fraction)
        })
        .ok_or("must be a price, such as 19.99")
}

/// The same, with two decimals.
pub fn cents(text: &str) -> Result<i64, &'static str> {
    price(text, 2)
}

/// `30`, `30 days` or `1 year`, in seconds. A year is 365 days.
pub fn duration(text: &str) -> Result<i64, &'static str> {
    let text = tidy(text).to_lowercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let size = match &text[number.len()..] {
        "" | "d" => Some(DAY),
        "y" => Some(365 * DAY),
        word => UNITS
            .iter()
            .find(|(unit, _)| *unit == word.trim_end_matches('s'))
            .map(|(_, size)| *size),
    };
    (whole(number).ok().zip(size).and_then(|(number, size)| number.checked_mul(size)))
        .ok_or("must be days or years, such as 30 days or 1 year")
}

/// `1 month` or `12 months`.
pub fn months(text: &str) -> Option<i64> {
    whole(tidy(text).to_lowercase().trim_end_matches('s').strip_suffix("month")?).ok()
}

/// The text that [`duration`] reads back. Empty for none.
pub fn duration_text(seconds: i64) -> String {
    match UNITS
        .iter()
        .find(|(_, size)| seconds % size == 0)
        .map(|(unit, size)| (seconds / size, unit))
    {
        Some((1, unit)) => format!("1 {unit}"),
        Some((count @ 2.., unit)) => format!("{count} {unit}s"),
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::platform::format;
    use crate::platform::money::Currency;

    #[test]
    fn what_people_type_is_read_and_what_is_ambiguous_is_not() {
        for text in ["50000", "50,000", "50.000", " 50 000 "] {
            assert_eq!(whole(text), Ok(50_000));
        }
        for (text, expected) in [
            ("19.99", 1999),
            ("19,99", 1999),
            ("19.9", 1990),
            ("19", 1900),
            ("0,05", 5),
            ("1,299", 129_900),
            ("1.299,00", 129_900),
        ] {
            assert_eq!(cents(text), Ok(expected), "{text}");
        }
        assert!(
            ["19.99", "0,500", "5,00", "-1", "", "1e3"].iter().all(|text| whole(text).is_err())
        );
        assert!(["1.234", "0,001", "1,2,3", "-1.00", "."].iter().all(|text| cents(text).is_err()));
        assert_eq!(
            ["30", "30 Days", "2y"].map(duration),
            [Ok(30 * DAY), Ok(30 * DAY), Ok(730 * DAY)]
        );
        let dinars = ["1.500", "1,5", "0,005", "1,234.500", "15"].map(|text| price(text, 3));
        assert_eq!(dinars, [1500, 1500, 5, 1_234_500, 15_000].map(Ok));
        assert!(price("1,500", 3).is_err() && price("15.00", 0).is_err());
        assert!(["1 month", "1.5 years", "days"].iter().all(|text| duration(text).is_err()));
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn shown_values_read_back_and_no_text_panics(
            number in 1..10_000_000_000_i64,
            text in "[0-9.,é ydDİ-]{0,30}",
            currency in proptest::sample::select(Currency::all()),
        ) {
            let shown = format::number(number, currency);
            prop_assert_eq!(price(&shown, currency.decimals()), Ok(number));
            prop_assert_eq!(cents(&format!("{},{:02}", number / 100, number % 100)), Ok(number));
            prop_assert_eq!(duration(&duration_text(number)), Ok(number));
            let readings = [whole(&text), cents(&text), duration(&text)];
            prop_assert!(readings.iter().flatten().all(|value| *value >= 0));
        }
    }
}
