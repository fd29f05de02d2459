//! A tier's offer, read back as a sentence.

use super::{Product, Terms, Tier};
use crate::platform::format;
use crate::platform::input::typed::duration_text;
use crate::platform::input::{Quantity, Seconds};
use crate::platform::money::Amount;

impl Tier {
    pub fn summary(&self, product: &Product) -> String {
        let (terms, price) = (Terms::of(Some(self)), product.price_of(Some(self)));
        let sum = |amount| match amount {
            Amount::ZERO => "nothing".into(),
            _ => format::sum(amount, product.price_currency),
        };
        let once = if price == Amount::ZERO { "" } else { " once" };
        let (pays, verb) = (sum(price), if self.is_trial { "try" } else { "use" });
        let (name, machines) = (&product.name, format::machines(self.max_machines).to_lowercase());
        let mut text = match terms.period() {
            Some(period) if self.is_recurring => {
                format!("Buyers pay {pays} every {} to use {name} on {machines}", period.each())
            }
            Some(period) => {
                format!("Buyers pay {pays}{once} to {verb} {name} for {period} on {machines}")
            }
            None => format!("Buyers pay {pays}{once} to {verb} {name} for ever on {machines}"),
        };
        let free = Seconds::from(self.free_days());
        if !free.is_zero() {
            text = format!("{text}, after {} for free", duration_text(free.into()));
        }
        if !self.updates_seconds.is_zero() {
            text =
                format!("{text}, with {} of updates", duration_text(self.updates_seconds.into()));
            if terms.period().is_none() {
                text = format!("{text}. More updates cost {}", sum(product.updates_price_of(self)));
            }
        }
        if self.most_quantity() > Quantity::ONE {
            text = format!("{text}. A team can buy up to {} on one key", self.most_quantity());
        }
        text + "."
    }
}
