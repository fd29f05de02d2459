//! A product's price can be sent in two spellings. This settles them into one.

use crate::platform::error::{Error, Result};
use crate::platform::input::twins;
use crate::platform::money::{Amount, Currency};

/// `None` if neither spelling is present.
pub fn reconcile(
    currency: Currency,
    value: Option<Amount>,
    sats: Option<Amount>,
) -> Result<Option<Amount>> {
    if value.is_none() && sats.is_some() && currency != Currency::SAT {
        return Err(Error::invalid(
            "price_sats",
            format_args!(
                "the price is in {currency}, so send it in its smallest unit as price_value"
            ),
        ));
    }
    twins((value, "price_value"), (sats, "price_sats"))
}
