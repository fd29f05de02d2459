//! Money is a whole number of its currency's smallest unit, never a float.

use rust_decimal::Decimal;

use crate::input::{bounded, text_enum};

pub const SATS_A_BITCOIN: i64 = 100_000_000;

text_enum! {
    pub enum Currency {
        Sat = "SAT",
        Usd = "USD",
        Eur = "EUR",
    }
}

bounded! {
    /// Satoshis or cents. The limit is all the bitcoin there will ever be.
    Amount, 0, 2_100_000_000_000_000
}

impl Amount {
    /// Rounds up, so that a price never becomes free. `rate` is whole currency units a bitcoin.
    pub fn cents_in_sats(self, rate: Decimal) -> Option<Self> {
        let rate = Some(rate).filter(|rate| *rate > Decimal::ZERO)?;
        let sats =
            (Decimal::from(self.0) * Decimal::from(SATS_A_BITCOIN / 100)).checked_div(rate)?;
        i64::try_from(sats.ceil()).ok()?.try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_conversion_is_the_least_that_covers_the_price(cents in 1..10_000_000_i64, rate_cents in 100..10_000_000_000_i64) {
            let sats = Amount(cents).cents_in_sats(Decimal::new(rate_cents, 2)).unwrap().0;
            let (worth, price) = (|sats| i128::from(sats) * i128::from(rate_cents), i128::from(cents) * 100_000_000);
            prop_assert!(worth(sats) >= price && worth(sats - 1) < price);
        }

        #[test]
        fn no_rate_makes_a_price_free_or_negative(cents in 1..=2_100_000_000_000_000_i64, digits: i64, scale in 0..28_u32) {
            prop_assert!(Amount(cents).cents_in_sats(Decimal::new(digits, scale)).is_none_or(|sats| sats.0 > 0));
        }
    }
}
