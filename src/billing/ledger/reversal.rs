//! What a refund does to a ledger.

use super::{Effect, Ledger, Reversal, Sale, SaleKind, State};
use crate::platform::clock::Time;
use crate::platform::error::{Error, Result};
use crate::platform::id::OrderRef;
use crate::platform::money::Amount;

/// Money that goes back from one sale, in the unit that was charged.
#[derive(Debug, Clone, Copy)]
pub struct Refunded {
    pub order_ref: OrderRef,
    pub part: i64,
    /// All that was left of the sale's money.
    pub whole: i64,
}

impl Ledger {
    /// As a refund that changes no terms. `None` if the order has no sale here.
    pub fn gift(&self, Refunded { order_ref, part, whole }: Refunded) -> Option<Reversal> {
        let kept = super::outcomes(&self.0).get(&order_ref)?.kept;
        // Until its last money has gone back, a sale is still paid for.
        let left = if part < whole {
            kept.share(whole - part, whole).max(Amount::ONE)
        } else {
            Amount::ZERO
        };
        Some(Reversal { order_ref, value: kept.less(left), effect: Effect::Gift })
    }

    /// A conflict if a later sale rests on this one.
    pub fn reversal(&self, refunded: Refunded, keep_license: bool) -> Result<Option<Reversal>> {
        let Some(gift) = self.gift(refunded) else { return Ok(None) };
        let sales = self.standing_sales();
        let found = sales.iter().position(|(sale, _)| sale.order_ref == refunded.order_ref);
        let Some(index) = found.filter(|_| refunded.part >= refunded.whole && !keep_license) else {
            return Ok(Some(gift));
        };
        let (sale, later) = (sales[index].0, &sales[index + 1..]);
        let last_paid = later.iter().rfind(|(_, outcome)| outcome.kept > Amount::ZERO);
        // A license that was recovered from its key gets its purchase later.
        let is_bought = self.0[0].sale().is_some() || sale.kind == SaleKind::Purchase;
        let effect = match last_paid {
            None if index == 0 && is_bought => Effect::Revoke,
            None => Effect::Strike,
            Some((last, _)) => match entanglement(sale, later.iter().map(|(sale, _)| *sale)) {
                None => Effect::Shorten,
                Some(cause) => {
                    return Err(Error::conflict(format_args!(
                        "{cause}; refund the order {} first, or give this money back as a gift \
                         with keep_license",
                        last.order_ref
                    )));
                }
            },
        };
        Ok(Some(Reversal { effect, ..gift }))
    }
}

/// Why an earlier sale cannot be taken out by itself.
fn entanglement<'a>(sale: &Sale, later: impl Iterator<Item = &'a Sale>) -> Option<&'static str> {
    let mut carried = later.filter_map(|sale| sale.credit.as_ref()).flat_map(|it| &it.sources);
    if carried.any(|source| source.order_ref == Some(sale.order_ref)) {
        Some("some of this order became credit for a later one")
    } else if sale.credit.is_some() {
        Some("this order was paid partly with credit, and a later one rests on it")
    } else {
        sale.ends_at.is_none().then_some("a later order rests on this one")
    }
}

impl State {
    /// Every other effect is settled before the entries are gone through.
    pub(super) fn reverse(&mut self, at: Time, reversal: &Reversal) {
        if reversal.effect != Effect::Shorten {
            return;
        }
        let Some(gap) = self.paid.take_out(reversal.order_ref, at) else {
            return self.updates.take_out(reversal.order_ref, at, 0);
        };
        self.updates.take_out(reversal.order_ref, gap.ended_at, gap.seconds);
        if gap.is_updates {
            return;
        }
        self.expires_at = self.expires_at.map(|end| end - gap.seconds);
        if let Some(end) = self.expires_at {
            self.paid.cut(false, end);
        }
        for (switch_at, _) in self.paid_switches.iter_mut().filter(|it| it.0 >= gap.ended_at) {
            *switch_at = *switch_at - gap.seconds;
        }
    }
}
