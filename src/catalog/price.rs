//! A product's price can be sent in two spellings. This settles them into one.

use crate::platform::error::{Error, Result};
use crate::platform::money::{Amount, Currency};

/// `None` if neither spelling is present.
pub fn reconcile(
    currency: Currency,
    value: Option<Amount>,
    sats: Option<Amount>,
) -> Result<Option<Amount>> {
    match (value, sats) {
        (Some(value), Some(sats)) if value != sats => {
            Err(Error::invalid("price_sats", "differs from price_value; send only one of them"))
        }
        (None, Some(_)) if currency != Currency::Sat => Err(Error::invalid(
            "price_sats",
            format_args!("the price is in {currency}, so send it in cents as price_value"),
        )),
        _ => Ok(value.or(sats)),
    }
}
