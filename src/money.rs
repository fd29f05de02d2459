//! Money is a whole number of its currency's smallest unit, never a float.

use crate::input::{bounded, text_enum};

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
