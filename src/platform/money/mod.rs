//! Money is a whole number of its currency's smallest unit, never a float.

mod currency;
mod network;
mod provider_kind;

use rust_decimal::Decimal;

pub use self::currency::Currency;
pub use self::network::Network;
pub use self::provider_kind::{ProviderKind, ProviderKinds};
use crate::platform::input::{bounded, text_type, tidy};

pub const SATS_A_BITCOIN: i64 = 100_000_000;
const MAX_AMOUNT: i64 = 21_000_000 * SATS_A_BITCOIN;

bounded! {
    /// In the smallest unit of its currency. The limit is all the bitcoin there will ever be.
    Amount, 0, MAX_AMOUNT
}

text_type! {
    /// The price of one bitcoin, in whole units of a currency.
    Rate, rate, {"type": "string", "pattern": "^[0-9]+([.][0-9]+)?$", "examples": ["95000.00"]}
}

fn rate(text: &str) -> Result<String, String> {
    (tidy(text).parse::<Decimal>().ok())
        .filter(|rate| (Decimal::from(1000)..=Decimal::from(10_i64.pow(15))).contains(rate))
        .map(|rate| rate.to_string())
        .ok_or_else(|| "must be one bitcoin's price, from 1000 to 10^15, such as 95000.00".into())
}

impl Rate {
    pub fn to_decimal(&self) -> Decimal {
        self.parse().expect("parsed when it was accepted")
    }
}

impl Amount {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    /// Never past the limit.
    pub fn plus(self, other: Self) -> Self {
        Self((self.0 + other.0).min(MAX_AMOUNT))
    }

    /// Like [`Self::prorated`], but it rounds down and stops at the limit.
    pub fn share(self, part: i64, whole: i64) -> Self {
        let share = (i128::from(self.0) * i128::from(part)).checked_div(whole.into()).unwrap_or(0);
        Self(share.clamp(0, MAX_AMOUNT.into()).try_into().unwrap_or(MAX_AMOUNT))
    }

    /// Never less than nothing.
    pub fn less(self, other: Self) -> Self {
        Self((self.0 - other.0).max(0))
    }

    /// This amount for each `whole`, over `part`. It rounds up, and is `None` past the limit.
    pub fn prorated(self, part: i64, whole: i64) -> Option<Self> {
        let product = u128::try_from(self.0).ok()? * u128::try_from(part).ok()?;
        let whole = u128::try_from(whole).ok().filter(|whole| *whole > 0)?;
        i64::try_from(product.div_ceil(whole)).ok()?.try_into().ok()
    }

    /// Rounds up, so that a price never becomes free. `rate` is whole currency units a bitcoin.
    pub fn in_sats(self, currency: Currency, rate: Decimal) -> Option<Self> {
        let rate = Some(rate).filter(|rate| *rate > Decimal::ZERO)?;
        let scaled = Decimal::from(self.0) * Decimal::from(SATS_A_BITCOIN / currency.scale());
        i64::try_from(scaled.checked_div(rate)?.ceil()).ok()?.try_into().ok()
    }

    /// What these satoshis are worth, to the nearest unit.
    pub fn sats_in(self, currency: Currency, rate: Decimal) -> Option<Self> {
        let scaled = Decimal::from(self.0).checked_mul(rate)?;
        let value = scaled / Decimal::from(SATS_A_BITCOIN / currency.scale());
        i64::try_from(value.round()).ok()?.try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn a_conversion_is_the_least_that_covers_the_price(
            cents in 1..10_000_000_i64,
            rate_cents in 100..10_000_000_000_i64,
            currency in proptest::sample::select(Currency::all().split_off(1)),
        ) {
            let sats = Amount(cents).in_sats(currency, Decimal::new(rate_cents, 2)).unwrap().0;
            let worth = |sats| i128::from(sats) * i128::from(rate_cents * currency.scale());
            let price = i128::from(cents) * 100 * 100_000_000;
            prop_assert!(worth(sats) >= price && worth(sats - 1) < price);
        }

        #[test]
        fn a_share_is_the_least_that_covers_its_part(
            units in 0..=2_100_000_000_000_000_i64,
            whole in 1..4_000_000_000_i64,
            part in 0..4_000_000_000_i64,
        ) {
            let part = part.min(whole);
            let share = Amount(units).prorated(part, whole).unwrap().0;
            let excess =
                i128::from(share) * i128::from(whole) - i128::from(units) * i128::from(part);
            prop_assert!(share <= units && (0..i128::from(whole)).contains(&excess));
        }

        #[test]
        fn no_rate_makes_a_price_free_or_negative(
            cents in 1..=2_100_000_000_000_000_i64,
            digits: i64,
            scale in 0..28_u32,
        ) {
            let sats = Amount(cents).in_sats(Currency::USD, Decimal::new(digits, scale));
            prop_assert!(sats.is_none_or(|sats| sats.0 > 0));
        }
    }
}
